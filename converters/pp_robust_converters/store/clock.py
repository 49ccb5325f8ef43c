"""Time zones, and the window of periods that a user chooses from a longer series."""

import datetime
import numbers
import zoneinfo

import numpy as np
import pandas as pd

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.arguments import is_whole
from pp_robust_converters.store.frames import first_uneven, instants

Start = int | str | datetime.date | None


def uneven_at(stamps: pd.Index) -> int | None:
    """The position of the first timestamp that the next does not follow at the usual step."""
    return first_uneven(np.diff(instants(stamps)) / np.timedelta64(1, "m"))


def zone_name(timezone: str) -> str:
    try:
        return zoneinfo.ZoneInfo(timezone).key  # pandas is far quicker with the name
    except (KeyError, OSError, TypeError, ValueError):
        raise InputError(
            f"timezone is {timezone!r}. Give a name such as 'Europe/Berlin' or 'UTC'."
        ) from None


def in_zone(stamps: pd.Index, timezone: str | None, place: str) -> pd.Index:
    """Timestamps in a time zone. Those without an offset are readings of its clocks."""
    if timezone is None:
        return stamps
    zone = zone_name(timezone)
    if stamps[0].tzinfo is not None:
        return pd.to_datetime(stamps, utc=True).tz_convert(zone)
    # In the hour that clocks repeat, a reading is summer time until it has been seen before.
    local = stamps.tz_localize(zone, ambiguous=~stamps.duplicated(), nonexistent="NaT")
    if local.hasnans:
        raise InputError(
            f"The timestamp {stamps[local.isna()][0]} of {place} does not exist in {timezone}, "
            "whose clocks skip it. If the data ignores daylight saving, leave timezone out."
        )
    # A series may also begin in the second pass of that hour.
    later = stamps.tz_localize(zone, ambiguous=np.zeros(len(stamps), bool))
    return later if uneven_at(local) is not None and uneven_at(later) is None else local


def window(index: pd.Index, start: Start, periods: int | None, place: str) -> slice:
    """The rows from `start`, a position or a timestamp, for `periods` rows or to the end."""
    first = 0 if start is None else _position(index, start, place)
    if periods is None:
        return slice(first, len(index))
    if not is_whole(periods) or periods < 1:
        raise InputError(f"periods is {periods!r}. Give a whole number, 1 or more.")
    if first + periods > len(index):
        raise InputError(
            f"periods is {periods}, but only {len(index) - first} rows of {place} remain from "
            "the start. Give fewer periods or an earlier start."
        )
    return slice(first, first + periods)


def iso_timestamp(value: object, option: str) -> pd.Timestamp:
    """An option's date. Text must be ISO 8601, the one form that cannot be misread."""
    try:
        moment = datetime.datetime.fromisoformat(value) if isinstance(value, str) else value
        if isinstance(moment, datetime.date | np.datetime64) and not pd.isna(moment):
            return pd.Timestamp(moment)
    except ValueError:
        pass
    raise InputError(f"{option} is {value!r}. Give a date, or text such as '2020-07-15'.")


def iso_day(value: object, option: str) -> pd.Timestamp:
    day = iso_timestamp(value, option)
    if day != day.normalize():
        raise InputError(f"{option} is {value!r}. Give a date without a time of day.")
    return day.tz_localize(None)


def _position(index: pd.Index, start: Start, place: str) -> int:
    if isinstance(start, numbers.Integral) and not isinstance(start, bool):
        if not 0 <= int(start) < len(index):
            raise InputError(f"start is {start}. Give a row of {place}, 0 to {len(index) - 1}.")
        return int(start)
    moment = iso_timestamp(start, "start")
    if not isinstance(index[0], pd.Timestamp):
        raise InputError(f"There are no timestamps in {place}. Give start as a position, from 0.")
    if moment.tzinfo is None:
        found = np.flatnonzero(clock_readings(index) == moment)
    elif index[0].tzinfo is None:
        raise InputError(f"start has a time zone, and {place} has none. Drop it, or give timezone.")
    else:
        found = np.flatnonzero(pd.to_datetime(index, utc=True) == moment)
    if len(found) > 1:
        raise InputError(f"{moment} occurs twice in {place}. Give start its offset or a position.")
    if not len(found):
        raise InputError(
            f"start is {moment}, which is no timestamp of {place}. "
            f"Give one from {index[0]} to {index[-1]}."
        )
    return int(found[0])


def clock_readings(stamps: pd.Index) -> pd.DatetimeIndex:
    """Timestamps without their zone or offsets."""
    if isinstance(stamps, pd.DatetimeIndex):
        return stamps.tz_localize(None)
    return pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
