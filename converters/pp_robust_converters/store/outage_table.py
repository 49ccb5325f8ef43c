"""The table `net.market_outage`, laid over the periods that the net has now.

An outage keeps its own start and end, so it may be created before the profiles that set the
horizon, and it outlasts a change of them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Flags
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.clock import clock_readings, iso_timestamp
from pp_robust_converters.store.frames import instants
from pp_robust_converters.store.keys import owners
from pp_robust_converters.store.settings import read_options

TABLE = "market_outage"
_COLUMNS = ["outage", "start", "end", "start_time", "end_time", "in_service"]


class Outage(NamedTuple):
    """`owner` is None if the element was dropped, and `out` if the horizon cannot place it."""

    row: int
    owner: tuple[str, int] | None
    out: Flags | None


def read_outages(
    net: pandapowerNet, periods: int, times: list[str] | None, minutes: float | None
) -> list[Outage]:
    """The rows in service. A period is out if any part of it is."""
    if not len(net.get(TABLE, ())):
        return []
    table, known = net[TABLE].reindex(columns=_COLUMNS), owners(net)
    step = pd.Timedelta(minutes=minutes or read_options(net).get("period_minutes") or 60)
    found = []
    for row, cells in table[table["in_service"].ne(False)].iterrows():
        place = f"row {row} of net.{TABLE}"
        out = _numbered(cells, periods, place)
        if _given(cells["start_time"]) or _given(cells["end_time"]):
            timed = _timed(cells, times, step, place)
            found.append(Outage(row, known.get(cells["outage"]), _both(out, timed)))
        else:
            found.append(Outage(row, known.get(cells["outage"]), out))
    return found


def with_outages(
    net: pandapowerNet,
    frames: dict[tuple[str, str], pd.DataFrame],
    outages: list[Outage],
) -> dict[tuple[str, str], pd.DataFrame]:
    """The profiles, in which `in_service` is 0 during each outage."""
    columns: dict[str, dict[int, np.ndarray]] = {}
    cells: dict[str, pd.Series] = {}
    for _, owner, out in outages:
        if owner is None or out is None:
            continue
        et, element = owner
        if et not in columns:
            stored = frames.get((et, "in_service"), pd.DataFrame())
            columns[et] = {own: stored[own].to_numpy() for own in stored}
            cells[et] = restored(net[et])["in_service"]
        if element in columns[et]:
            columns[et][element] = columns[et][element] * ~out
        elif cells[et][element]:
            columns[et][element] = 1.0 * ~out
    changed = {(et, "in_service"): pd.DataFrame(own) for et, own in columns.items() if own}
    return frames | {key: own.sort_index(axis=1) for key, own in changed.items()}


def drop_outages(net: pandapowerNet, et: str, elements: pd.Index) -> None:
    if not len(net.get(TABLE, ())):
        return
    keys = net[et].reindex(columns=["market_key"]).loc[elements, "market_key"].dropna()
    net[TABLE] = net[TABLE][~net[TABLE]["outage"].isin(keys)]


def _both(first: Flags, second: Flags | None) -> Flags | None:
    return None if second is None else first & second


def _given(cell: object) -> bool:
    return not pd.isna(cell) and cell != ""


def _numbered(cells: pd.Series, periods: int, place: str) -> Flags:
    edges = []
    for column, default in (("start", 0.0), ("end", np.inf)):
        cell = cells[column]
        value = pd.to_numeric(cell, errors="coerce") if _given(cell) else default
        if not value >= 0 or value != np.floor(value):
            raise InputError(f"The {column} of {place} is {cell!r}. Give a period, from 0.")
        edges.append(value)
    period = np.arange(periods)
    return np.asarray((period >= edges[0]) & (period < edges[1]))


def _timed(
    cells: pd.Series, times: list[str] | None, step: pd.Timedelta, place: str
) -> Flags | None:
    if not times:
        return None
    out = np.ones(len(times), bool)
    for column in ("start_time", "end_time"):
        if not _given(cells[column]):
            continue
        moment = iso_timestamp(cells[column], f"The {column} of {place}")
        if moment.tzinfo is None:
            begins = clock_readings(pd.Index([pd.Timestamp(own) for own in times]))
        elif pd.Timestamp(times[0]).tzinfo is None:
            return None
        else:
            begins, moment = pd.DatetimeIndex(instants(times)), moment.tz_convert(None)
        out &= begins + step > moment if column == "start_time" else begins < moment
    return out
