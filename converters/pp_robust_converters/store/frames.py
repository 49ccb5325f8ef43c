"""Checks on a user's frame of periods by elements."""

import datetime
import numbers
import re
import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing, suggest

_EPOCH_LIKE = 1e8
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")
_TIME_LIKE = re.compile(r"\d:\d\d|\d[-./]\d+[-./]\d")


class ElementFinder:
    """Finds the elements of one table by index or by name; `by` allows only one of the two."""

    def __init__(self, table: pd.DataFrame, et: str, by: str | None = None) -> None:
        if not table.index.is_unique:
            raise InputError(f"The index of net.{et} repeats a value. Give each row its own.")
        self._et, self._by = et, by
        self._indices = set(table.index.tolist())
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        if "name" in table:
            for element, name in table["name"].dropna().items():
                if text := label_text(name):
                    self._exact[text].append(element)
                    self._loose[loosely(text)].append(element)

    @property
    def names(self) -> list[str]:
        return list(self._exact)

    def matches(self, label: object) -> list[int]:
        """Every element that the label could mean. A label that is a number is an index."""
        text = label_text(label)
        found: set[int] = set()
        if self._by != "name" and re.fullmatch(r"-?\d{1,18}", text) and int(text) in self._indices:
            found.add(int(text))
        if self._by == "name" or (self._by is None and isinstance(label, str)):
            found.update(self._exact.get(text) or self._loose.get(loosely(text), []))
        return sorted(found)

    def find(self, label: object, place: str, advice: str = "Give the index as a number.") -> int:
        """The one element meant. `advice` says how to settle a label that fits several."""
        found = self.matches(label)
        if len(found) == 1:
            return found[0]
        shown = f"{place} '{label_text(label)}'"
        if found:
            raise InputError(f"{shown} fits more than one {self._et}: {listing(found)}. {advice}")
        hint = f"Its indices are {listing(sorted(self._indices)) or 'none: it is empty'}."
        if self._exact and self._by != "index" and isinstance(label, str):
            nearest = suggest(label, self._exact)
            hint = nearest if nearest.startswith("Did") else hint
        raise InputError(f"{shown} is no {self._by or 'index or name'} in net.{self._et}. {hint}")


def label_text(label: object) -> str:
    """A label as text. Workbooks and columns with gaps turn 3 into 3.0."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label).strip()


def frame_elements(frame: pd.DataFrame, table: pd.DataFrame, et: str) -> list[int]:
    """The element that each column stands for: its index, or else its name."""
    finder = ElementFinder(table, et)
    elements = [finder.find(label, "The profile's column") for label in frame.columns]
    repeated = pd.Index(elements).duplicated()
    if repeated.any():
        raise InputError(
            f"The profile has two columns for {et} {elements[repeated.argmax()]}. Keep one."
        )
    return elements


def frame_values(frame: pd.DataFrame, place: str) -> Floats:
    """The cells as finite numbers."""
    if frame.empty:
        raise InputError(f"The profile of {place} is empty. Give a row for each period.")
    if all(dtype.kind in "fiu" for dtype in frame.dtypes):
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = np.vectorize(_number, otypes=[float])(frame.to_numpy(object))
    if not np.isfinite(values).all():
        period, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"The profile of {place} has {frame.iat[period, column]} in period {period}, column "
            f"{frame.columns[column]}. Give a finite number for every period."
        )
    return values


def frame_times(index: pd.Index, place: str) -> list[str] | None:
    """The index as ISO 8601 text if it holds timestamps, which must be evenly spaced."""
    stamps = timestamps(index, place)
    if stamps is None:
        if index.dtype.kind in "fiu" and not (index.is_monotonic_increasing and index.is_unique):
            raise InputError(f"The rows of the profile of {place} are out of order. Sort them.")
        return None
    times = [stamp.isoformat() for stamp in stamps]
    step_minutes(times, place)
    return times


def timestamps(index: pd.Index, place: str) -> pd.Index | None:
    """The index as timestamps, or None if its labels say nothing about time.

    Times that cannot be stored are refused: to pass over them would make each period an hour.
    """
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        return index
    if index.dtype.kind in "fiu":
        if (index > _EPOCH_LIKE).any():
            raise InputError(
                f"The rows of {place} have labels such as {index[0]}, which is how JSON saves a "
                "timestamp. Restore them with pd.to_datetime(frame.index, unit='ms'), or number "
                "the rows from 0."
            )
        return None
    if not isinstance(index, pd.MultiIndex) and not any(map(_tells_time, index)):
        return None
    stamps = [_timestamp(label, place) for label in index]
    if len({stamp.tzinfo is None for stamp in stamps}) > 1:
        raise InputError(f"Only some timestamps of {place} have a time zone. Give all or none one.")
    return pd.Index(stamps)


def step_minutes(times: list[str], place: str) -> float | None:
    """The length of a period, or None for a single timestamp."""
    steps = np.diff(instants(times)) / np.timedelta64(1, "m")
    at = first_uneven(steps)
    if at is not None:
        raise InputError(
            f"The timestamps of {place} do not rise evenly: {times[at]} is followed by "
            f"{times[at + 1]}. Sort them and fill gaps; on a daylight-saving day give them "
            "their time zone."
        )
    return float(steps[0]) if len(steps) else None


def first_uneven(steps: Floats) -> int | None:
    """The position of the first step that does not rise by the commonest amount."""
    if not len(steps):
        return None
    sizes, counts = np.unique(steps, return_counts=True)
    uneven = (steps != sizes[np.where(sizes > 0, counts, 0).argmax()]) | (steps <= 0)
    return int(uneven.argmax()) if uneven.any() else None


def instants(times: list[str] | pd.Index) -> np.ndarray:
    """Timestamps on one clock, so that a change of offset is no gap."""
    return pd.to_datetime(times, utc=True, format="ISO8601").tz_localize(None).to_numpy()


def time_index(times: list[str]) -> pd.DatetimeIndex:
    """As they were given, or in UTC where their offset changes."""
    offsets = {pd.Timestamp(time).utcoffset() for time in times}
    return pd.to_datetime(times, utc=len(offsets) > 1, format="ISO8601")


def loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _number(cell: object) -> float:
    if isinstance(cell, bool) or not isinstance(cell, str | numbers.Number):
        return np.nan
    try:
        return float(str(cell))
    except ValueError:
        return np.nan


def _tells_time(label: object) -> bool:
    if isinstance(label, str):
        return bool(_TIME_LIKE.search(label))
    return isinstance(label, datetime.date | datetime.time | datetime.timedelta | np.datetime64)


def _timestamp(label: object, place: str) -> pd.Timestamp:
    iso = isinstance(label, str) and _ISO_DATE.fullmatch(label.strip())
    if iso or isinstance(label, datetime.date | np.datetime64):
        stamp = pd.to_datetime(label, errors="coerce")
        if stamp is not pd.NaT:
            return stamp
    raise InputError(
        f"The profile of {place} has a row labelled {label}, which is not a full timestamp. Give "
        "the frame a DatetimeIndex without gaps, or drop its index and set period_minutes."
    )
