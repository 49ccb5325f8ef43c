"""The periods that a stored limit spans."""

import math

import numpy as np
import pandas as pd

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.clock import clock_readings, iso_timestamp
from pp_robust_converters.store.frames import instants


def span_of(
    cells: pd.Series, times: list[str] | None, minutes: float, place: str
) -> tuple[float, float]:
    """The first period and the one after the last, which may lie outside the horizon.

    An end that is not given is NaN. A period counts if any part of it lies between two times.
    """
    ends = []
    for column, rounded in (("start", math.floor), ("end", math.ceil)):
        moment = cells.get(f"{column}_time")
        if pd.isna(moment) or moment == "":
            ends.append(whole_cell(cells, column, 0, place))
        else:
            stamp = iso_timestamp(moment, f"The {column}_time of {place}")
            ends.append(float(rounded(round(_position(stamp, times, minutes, place), 6))))
    if ends[0] >= ends[1]:
        raise InputError(f"The end of {place} does not lie after its start. Correct one of them.")
    return ends[0], ends[1]


def whole_cell(cells: pd.Series, column: str, least: int, place: str) -> float:
    """NaN for an empty one."""
    cell = cells.get(column)
    if pd.isna(cell) or cell == "":
        return math.nan
    value = float(pd.to_numeric(cell, errors="coerce"))
    if not least <= value < math.inf or value % 1:
        raise InputError(f"The {column} of {place} is {cell!r}. Give a whole number from {least}.")
    return value


def cut(start: float, end: float, every: float, periods: int) -> list[tuple[int, int]]:
    """The windows that reach into the horizon, with their whole length."""
    first = 0 if math.isnan(start) else int(start)
    if math.isnan(every):
        spans = [(first, periods if math.isnan(end) else int(end))]
    else:
        last, step = math.inf if math.isnan(end) else end, int(every)
        first += max(-first // step, 0) * step
        starts = range(first, int(min(last, periods)), step)
        spans = [(own, int(min(own + step, last))) for own in starts]
    return [(begin, stop) for begin, stop in spans if begin < periods and stop > max(begin, 0)]


def _position(moment: pd.Timestamp, times: list[str] | None, minutes: float, place: str) -> float:
    if not times or (moment.tzinfo is not None and pd.Timestamp(times[0]).tzinfo is None):
        lacking = "a time zone" if times else "timestamps"
        raise InputError(
            f"The window of {place} is given by times, but the profiles lack {lacking}. Give "
            "them that, or give start and end as periods."
        )
    if moment.tzinfo is None:
        begins = clock_readings(pd.Index([pd.Timestamp(own) for own in times]))
    else:
        begins, moment = pd.DatetimeIndex(instants(times)), moment.tz_convert(None)
    earlier = np.flatnonzero(begins <= moment)
    near = int(earlier[-1]) if len(earlier) else 0
    return near + float((moment - begins[near]) / pd.Timedelta(minutes=minutes))
