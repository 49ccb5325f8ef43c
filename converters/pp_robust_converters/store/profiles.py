"""Profiles: the table `net.market_series`, and the element columns that name a series in it.

The name sits in the element's own row, so it follows the element through pandapower's reindex,
drop and merge tools.
"""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.store.applied import forget
from pp_robust_converters.store.frames import (
    frame_elements,
    frame_times,
    frame_values,
    instants,
    step_minutes,
    time_index,
)
from pp_robust_converters.store.outage_table import (
    Outage,
    drop_outages,
    read_outages,
    with_outages,
)
from pp_robust_converters.store.schema import FLAG_COLUMNS, PROFILE_COLUMNS
from pp_robust_converters.store.settings import check_net, stamp

MOST_VALUES = 20_000_000

_TABLE = "market_series"
_SUFFIX = "_series"


@dataclass(frozen=True)
class Profiles:
    """All profiles of a net, as frames of periods by element index under (table, column)."""

    frames: dict[tuple[str, str], pd.DataFrame]
    periods: int = 1
    times: list[str] | None = None
    minutes: float | None = None
    outages: list[Outage] = field(default_factory=list)  # already part of the frames


def set_profile(net: pandapowerNet, et: str, column: str, frame: pd.DataFrame | None) -> None:
    """Make `net[et][column]` vary in time.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    et : str
        The table, such as "load".
    column : str
        The column, such as "p_mw". docs/inputs.md lists those that can vary.
    frame : DataFrame or None
        A row for each period and a column for each element, labelled by its index or name; a row of
        `poly_cost` goes by its unit's name. A DatetimeIndex sets the period length. Elements that
        it leaves out keep what they had. None removes the column's profiles. A profile of
        `in_service` holds True or False, and takes the place of the element's outages.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the column cannot vary, or the frame has an unknown label or a faulty value.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [80.0, 95.0, 110.0]}))
    """
    check_profile_column(net, et, column)
    links = net[et].get(column + _SUFFIX, pd.Series(None, net[et].index, object)).astype(object)
    parts = [net[_TABLE]] if _TABLE in net and len(net[_TABLE]) else []
    if frame is None:
        if column == "in_service":
            drop_outages(net, et, net[et].index)
        else:
            net[et] = forget(net[et], column)
        net[et] = net[et].drop(columns=column + _SUFFIX, errors="ignore")
    else:
        new, names = _series(net, et, column, frame)
        if column == "in_service":
            drop_outages(net, et, names.index)
        links.loc[names.index] = names
        parts = [*(part[~part["series"].isin(names)] for part in parts), new]
        net[et][column + _SUFFIX] = links.where(links.notna(), None)
    if parts:
        net[_TABLE] = _linked(net, pd.concat([part.astype({"time": object}) for part in parts]))
    stamp(net)


def get_profile(net: pandapowerNet, et: str, column: str) -> pd.DataFrame:
    """The profiles of `net[et][column]`, as `set_profile` takes them.

    Parameters
    ----------
    net : pandapowerNet
    et : str
        The table, such as "load".
    column : str
        The column, such as "p_mw".

    Returns
    -------
    DataFrame
        A copy, with a row for each period and a column for each element that has a profile,
        labelled by its index. Timestamps keep their offset, or are in UTC if that changes.
        That of `in_service` holds True or False, and includes the outages.

    Raises
    ------
    InputError
        If the column has no profile, or its profiles differ in length.

    Examples
    --------
    >>> load = pp_robust.get_profile(net, "load", "p_mw")
    >>> pp_robust.set_profile(net, "load", "p_mw", 1.1 * load)
    """
    check_profile_column(net, et, column)
    links = _links(net)
    if column == "in_service" and len(net.get("market_outage", ())):
        profiles = read_profiles(net)
    else:
        profiles = _read(net, [own for own in links if own[:2] == (et, column)])
    if (et, column) not in profiles.frames:
        others = listing(f"{table}.{name}" for table, name, _ in links) or "none"
        raise InputError(f"net.{et}.{column} has no profile. The net's profiles are: {others}.")
    frame = profiles.frames[et, column]
    if profiles.times:
        frame.index = time_index(profiles.times)
    return frame.astype(bool) if column == "in_service" else frame


def drop_profiles(net: pandapowerNet, et: str, column: str, elements: pd.Index) -> None:
    """Remove the profiles of these elements only."""
    varies = has_profile(net[et], column)
    if varies[elements].any():
        net[et].loc[elements, column + _SUFFIX] = None
        net[_TABLE] = _linked(net, net[_TABLE])


def orphaned_profiles(net: pandapowerNet) -> list[str]:
    """The places for which series were stored that no element names any more."""
    if _TABLE not in net or "series" not in net[_TABLE]:
        return []
    used = _linked_names(net)
    names = (str(name).split(".") for name in net[_TABLE]["series"].unique() if name not in used)
    return [f"{own[2]} of {own[0]} {own[1]}" if len(own) == 4 else ".".join(own) for own in names]


def named_table(net: pandapowerNet, et: str) -> pd.DataFrame:
    """The table, in which a cost row without a name of its own has that of its unit."""
    table = net[et]
    if et != "poly_cost":
        return table
    names = {
        (own, element): name
        for own in set(table["et"]) & set(net)
        for element, name in net[own].get("name", pd.Series()).items()
    }
    of_units = [names.get(key) for key in zip(table["et"], table["element"], strict=True)]
    own = table.get("name", pd.Series(None, table.index, object)).astype(object)
    return table.assign(name=own.where(own.notna(), pd.Series(of_units, table.index, object)))


def read_profiles(net: pandapowerNet) -> Profiles:
    """The net's profiles, checked to cover the same periods, with its outages laid over them."""
    stored = stored_profiles(net)
    outages = read_outages(net, stored.periods, stored.times, stored.minutes)
    return replace(stored, frames=with_outages(net, stored.frames, outages), outages=outages)


def stored_profiles(net: pandapowerNet) -> Profiles:
    """Without the outages, which have no length of their own."""
    return _read(net, _links(net))


def _read(net: pandapowerNet, links: list[tuple[str, str, pd.Series]]) -> Profiles:
    if not links:
        return Profiles({})
    stored = _StoredSeries(net)
    frames = {}
    first_place, periods = "", 0
    timed_place, times = "", None
    for et, column, names in links:
        values = []
        for element, name in names.items():
            place = f"net.{et}.{column} of {et} {element}"
            series, own_times = stored.get(name, place)
            values.append(series)
            if not first_place:
                first_place, periods = place, len(series)
            if len(series) != periods:
                raise InputError(
                    f"The profile of {place} has {len(series)} periods, and that of {first_place} "
                    f"has {periods}. Give all the same length, or remove one with "
                    "set_profile(net, et, column, None)."
                )
            if times is None:
                timed_place, times = place, own_times
            elif own_times not in (None, times) and (instants(own_times) != instants(times)).any():
                raise InputError(
                    f"The profiles of {place} and {timed_place} have different timestamps. "
                    "Give all profiles the same index."
                )
        frames[et, column] = pd.DataFrame(np.column_stack(values), columns=names.index)
    return Profiles(frames, periods, times, step_minutes(times, timed_place) if times else None)


class _StoredSeries:
    def __init__(self, net: pandapowerNet) -> None:
        columns = ["series", "period", "time", "value"]
        table = net.get(_TABLE, pd.DataFrame()).reindex(columns=columns)
        # Merging two nets repeats the series that both had.
        table = table.drop_duplicates(["series", "period", "value"]).sort_values("period")
        self._rows = table.groupby("series").indices
        self._periods = table["period"].to_numpy()
        self._values = pd.to_numeric(table["value"], errors="coerce").to_numpy(float)
        self._times = table["time"].to_numpy(object)

    def get(self, name: str, place: str) -> tuple[Floats, list[str] | None]:
        if name not in self._rows:
            raise InputError(
                f"The profile of {place} is missing from net.{_TABLE}. Set it again with "
                "set_profile; select_subnet keeps it with keep_everything_else=True."
            )
        rows = self._rows[name]
        values = self._values[rows]
        if (self._periods[rows] != np.arange(len(rows))).any() or not np.isfinite(values).all():
            raise InputError(
                f"The profile of {place} has a gap or a repeated period in net.{_TABLE}. "
                "Set it again with set_profile."
            )
        return values, list(self._times[rows]) if isinstance(self._times[rows[0]], str) else None


def check_profile_column(net: pandapowerNet, et: str, column: str) -> None:
    check_net(net)
    if not isinstance(et, str) or et not in PROFILE_COLUMNS:
        raise InputError(f"The table '{et}' takes no profiles. {suggest(et, PROFILE_COLUMNS)}")
    if column not in PROFILE_COLUMNS[et]:
        raise InputError(
            f"net.{et}.{column} cannot vary in time. {suggest(column, PROFILE_COLUMNS[et])}"
        )
    if et not in net:
        raise InputError(f"The net has no table '{et}'. Create its rows before their profiles.")


def has_profile(table: pd.DataFrame, column: str) -> pd.Series:
    """Whether the column varies in time, for each element."""
    names = table.get(column + _SUFFIX, pd.Series(None, table.index, object))
    return names.notna() & (names != "")


def check_profile_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"These profiles have {values:,} values; the limit is {MOST_VALUES:,}. "
            "Take fewer periods at a time."
        )


def _linked(net: pandapowerNet, series: pd.DataFrame) -> pd.DataFrame:
    return series[series["series"].isin(_linked_names(net))].reset_index(drop=True)


def _linked_names(net: pandapowerNet) -> set[str]:
    return {name for _, _, names in _links(net) for name in names.tolist()}


def _links(net: pandapowerNet) -> list[tuple[str, str, pd.Series]]:
    """Table, column and the series' names by element, for each column that has profiles."""
    found = [
        (et, column, net[et][column + _SUFFIX].dropna())
        for et, columns in PROFILE_COLUMNS.items()
        for column in columns
        if column + _SUFFIX in net.get(et, ())
    ]
    return [(et, column, names[names != ""]) for et, column, names in found if (names != "").any()]


def _series(
    net: pandapowerNet, et: str, column: str, frame: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series]:
    """The frame as rows of the stored table, and each element's series name."""
    place = f"net.{et}.{column}"
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"The profile of {place} must be a DataFrame of periods by element index, not a "
            f"{type(frame).__name__}. For one element, pass pd.DataFrame({{index: values}})."
        )
    check_profile_size(frame.size)
    values = frame_values(frame * 1 if column in FLAG_COLUMNS else frame, place)
    if column == "in_service" and not np.isin(values, (0, 1)).all():
        period, at = np.argwhere(~np.isin(values, (0, 1)))[0]
        raise InputError(
            f"The profile of {place} has {values[period, at]:g} in period {period}, column "
            f"{frame.columns[at]}. Give True or False; a derating is a profile of the limit."
        )
    elements = frame_elements(frame, named_table(net, et), et)
    times = frame_times(frame.index, place)
    # Named by content, so that the series of two merged nets cannot collide.
    clock = repr(times).encode()
    names = [
        f"{et}.{element}.{column}.{hashlib.sha256(clock + series.tobytes()).hexdigest()[:10]}"
        for element, series in zip(elements, values.T, strict=True)
    ]
    rows = pd.DataFrame(
        {
            "series": np.repeat(np.array(names, object), len(values)),
            "period": np.tile(np.arange(len(values)), len(names)),
            "time": np.tile(
                np.array(times, object) if times else np.full(len(values), None), len(names)
            ),
            "value": values.T.ravel(),
        }
    )
    return rows, pd.Series(names, elements, object)
