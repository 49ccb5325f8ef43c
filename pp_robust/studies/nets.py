"""Copies of a user's net that a study may change."""

from collections.abc import Mapping

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.net.internals import working_copy
from pp_robust_converters.schema import PROFILE_COLUMNS
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.profiles import set_profile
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
    for et in set(PROFILE_COLUMNS) & set(own):
        links = [f"{column}_series" for column in PROFILE_COLUMNS[et]]
        own[et] = own[et].drop(columns=links, errors="ignore")
    for (et, column), frame in frames.items():
        set_profile(own, et, column, frame.set_axis(times or range(len(frame))))
    return own
