"""One window of all the series on a net, as its profiles."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, MarketWarning, listing
from pp_robust_converters.existing.controllers import find_controlled
from pp_robust_converters.existing.series import Found, Series
from pp_robust_converters.existing.simbench import find_simbench
from pp_robust_converters.store.clock import Start, window
from pp_robust_converters.store.edits import all_or_nothing, is_dispatched
from pp_robust_converters.store.profiles import check_profile_size, read_profiles, set_profile
from pp_robust_converters.store.settings import check_net

_UNREAD = "the market chooses the power of a controllable element and does not read its profile"


def import_profiles(
    net: pandapowerNet,
    *,
    start: Start = None,
    periods: int | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Turn `ConstControl` with `DFData`, and SimBench's `net.profiles`, into market profiles.

    `start` (a position or a timestamp) and `periods` choose the window. `timezone` is that of
    timestamps without one. Returns a row for each source, and warns of those left out. After an
    error the net is as it was. See docs/files.md.
    """
    check_net(net)
    simbench, controlled = find_simbench(net, timezone), find_controlled(net, timezone)
    _check_one_controller_each(controlled.series)
    # Controllers come last and so win, as they do in run_timeseries.
    found = Found(simbench.series + controlled.series, simbench.left_out + controlled.left_out)
    if not found.series:
        reasons = "".join(f" {source} is left out: {why}." for source, why in found.left_out[:6])
        raise InputError(
            f"The net has no ConstControl with DFData and no SimBench profiles to import.{reasons} "
            "Use set_profile or read_profile."
        )
    frames = _frames(found.series, start, periods)
    report = _report(net, found)
    with all_or_nothing(net):
        for (et, column), frame in frames.items():
            set_profile(net, et, column, frame)
        read_profiles(net)  # they must fit the profiles that were there before
        for note, rows in report[report["note"] != ""].groupby("note", sort=False):
            outcome = "Imported" if rows["imported"].all() else "Did not import"
            message = f"{outcome} {listing(rows['source'].unique())}: {note}."
            warnings.warn(message, MarketWarning, stacklevel=2)
    return report


def _check_one_controller_each(all_series: list[Series]) -> None:
    seen: dict[tuple[str, str, int], str] = {}
    for series in all_series:
        for element in series.elements:
            key = series.et, series.column, element
            if key in seen:
                raise InputError(
                    f"net.{series.et}.{series.column} of {series.et} {element} is set by both "
                    f"{seen[key]} and {series.source}. Take one out of service."
                )
            seen[key] = series.source


def _frames(
    all_series: list[Series], start: Start, periods: int | None
) -> dict[tuple[str, str], pd.DataFrame]:
    leader = next(filter(_is_timed, all_series), all_series[0])
    chosen = window(leader.steps, start, periods, leader.source)
    steps = leader.steps[chosen]
    check_profile_size(
        len(steps) * len({(s.et, s.column, e) for s in all_series for e in s.elements})
    )
    columns: dict[tuple[str, str], dict[int, Floats]] = defaultdict(dict)
    for series in all_series:
        values = series.values(_rows(series, leader, chosen, to_end=periods is None))
        columns[series.et, series.column].update(zip(series.elements, values.T, strict=True))
    return {key: pd.DataFrame(values, steps) for key, values in columns.items()}


def _rows(series: Series, leader: Series, chosen: slice, to_end: bool) -> slice | np.ndarray:
    """The rows of a series that have the leader's chosen time steps, as DFData finds them."""
    own, wanted = series.steps, leader.steps
    if own.equals(wanted):
        return chosen
    if _is_timed(leader) and not _is_timed(series):
        wanted = pd.RangeIndex(len(wanted))  # numbered steps count the timestamps from 0
    if own.is_unique and not (to_end and len(own) != len(wanted)):
        rows = own.get_indexer(wanted[chosen])
        if (rows >= 0).all():
            return rows
    raise InputError(
        f"{series.source} has {len(own)} time steps from {own[0]}, and {leader.source} has "
        f"{len(wanted)} from {leader.steps[0]}. Give them one index, or choose a window that both "
        "cover with start and periods."
    )


def _is_timed(series: Series) -> bool:
    return isinstance(series.steps[0], pd.Timestamp)


def _report(net: pandapowerNet, found: Found) -> pd.DataFrame:
    powers = {series.et for series in found.series if series.column in ("p_mw", "scaling")}
    dispatched = {et: set(net[et].index[is_dispatched(net[et], et)]) for et in powers}
    rows: list[tuple[object, ...]] = []
    for series in found.series:
        unread = series.column in ("p_mw", "scaling") and dispatched[series.et] & {*series.elements}
        note = f"{_UNREAD} of {series.et}.{series.column}" if unread else ""
        rows.append((series.source, series.et, series.column, len(series.elements), True, note))
    rows += [(source, None, None, 0, False, reason) for source, reason in found.left_out]
    return pd.DataFrame(rows, columns=["source", "et", "column", "elements", "imported", "note"])
