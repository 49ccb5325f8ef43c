"""Copies of a user's net, with its own profiles or with what really happened."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.internals import working_copy
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.profiles import read_profiles, set_profile
from pp_robust_converters.store.schema import PROFILE_COLUMNS
from pp_robust_converters.store.settings import check_net

Frames = Mapping[tuple[str, str], pd.DataFrame]


def inputs_of(net: pandapowerNet) -> pandapowerNet:
    """A copy without market results, as it was before any `apply`."""
    check_net(net)
    own = working_copy(net)
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and not name.startswith("res_"):
            own[name] = restored(table)
    return own


def with_profiles(net: pandapowerNet, frames: Frames, times: list[str] | None) -> pandapowerNet:
    """A copy that has these profiles and no others."""
    own = inputs_of(net)
    own.pop("market_series", None)
    own.pop("market_outage", None)
    for et in set(PROFILE_COLUMNS) & set(own):
        links = [f"{column}_series" for column in PROFILE_COLUMNS[et]]
        own[et] = own[et].drop(columns=links, errors="ignore")
    for (et, column), frame in frames.items():
        set_profile(own, et, column, frame.set_axis(times or range(len(frame))))
    return own


def actual_net(forecast: pandapowerNet, actual: object) -> pandapowerNet:
    """Frames take the place of the forecast's profiles; its other profiles come true."""
    if isinstance(actual, pandapowerNet):
        check_net(actual)
        return actual
    keyed = isinstance(actual, Mapping) and all(
        isinstance(key, tuple) and len(key) == 2 for key in actual
    )
    if not keyed or not isinstance(actual, Mapping) or not actual:
        raise InputError(
            "actual must be a net, or a dict of frames such as {('load', 'p_mw'): frame}."
        )
    probe = with_profiles(forecast, {}, None)
    for (et, column), frame in actual.items():
        set_profile(probe, et, column, frame)
    planned, observed = read_profiles(forecast), read_profiles(probe)
    if observed.periods % planned.periods:
        raise InputError(
            f"The actuals have {observed.periods} rows, and the forecast has {planned.periods} "
            "periods. Give the same whole number of rows for each period."
        )
    held = np.arange(planned.periods).repeat(observed.periods // planned.periods)
    frames = {key: own.iloc[held].reset_index(drop=True) for key, own in planned.frames.items()}
    for key, frame in observed.frames.items():
        frames[key] = frame.combine_first(frames.get(key, frame))
    return with_profiles(forecast, frames, observed.times)
