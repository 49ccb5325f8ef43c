"""One window of all the series on a net, as its profiles."""

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, listing, warn_of
from pp_robust_converters.readers.existing.controllers import find_controlled
from pp_robust_converters.readers.existing.series import Found, Series
from pp_robust_converters.readers.existing.simbench import find_simbench
from pp_robust_converters.readers.existing.windows import Windows
from pp_robust_converters.store.clock import Start
from pp_robust_converters.store.edits import all_or_nothing, is_dispatched
from pp_robust_converters.store.period import length_note
from pp_robust_converters.store.profiles import read_profiles, set_profile
from pp_robust_converters.store.settings import check_net

_UNREAD = "the market chooses the power of a controllable element and does not read its profile"


def import_profiles(
    net: pandapowerNet,
    *,
    start: Start = None,
    periods: int | None = None,
    timezone: str | None = None,
    period_minutes: float | None = None,
    row_minutes: float | None = None,
) -> pd.DataFrame:
    """Turn `ConstControl` with `DFData`, and SimBench's `net.profiles`, into market profiles.

    Parameters
    ----------
    net
        With SimBench profiles or ConstControl controllers. It is changed in place.
    start, periods
        The window: a position from 0 or a timestamp, and a number of periods.
    timezone
        That of timestamps without one.
    period_minutes
        Resample to periods of this length. The sources may then have different steps.
    row_minutes
        How long a row lasts, in series without timestamps.

    Returns
    -------
    DataFrame
        A row for each source. Those left out are also warned of. See docs/files.md.

    Raises
    ------
    InputError
        If the series do not fit each other or the net. The net is then as it was.

    Examples
    --------
    >>> pp_robust.import_profiles(net, start="2016-07-01", periods=24, period_minutes=60)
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
    windows = Windows(found.series, start, periods, period_minutes, row_minutes)
    frames = windows.frames()
    notes = windows.notes
    if period_minutes is not None or row_minutes is not None:
        notes += length_note(net, windows.index, windows.length, "the imported series")
    report = _report(net, found)
    with all_or_nothing(net):
        for (et, column), frame in frames.items():
            set_profile(net, et, column, frame)
        read_profiles(net)  # they must fit the profiles that were there before
        for note, rows in report[report["note"] != ""].groupby("note", sort=False):
            outcome = "Imported" if rows["imported"].all() else "Did not import"
            message = f"{outcome} {listing(rows['source'].unique())}: {note}."
            warn_of(message)
        warn_of(*notes)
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
