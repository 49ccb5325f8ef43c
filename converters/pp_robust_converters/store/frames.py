"""Checks on a user's frame of periods by elements."""

import datetime

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError


def frame_elements(frame: pd.DataFrame, table: pd.DataFrame, et: str) -> list[int]:
    """The element that each column stands for: its index, or else its name."""
    elements = [find_element(label, table, et, "The profile's column") for label in frame.columns]
    repeated = pd.Index(elements).duplicated()
    if repeated.any():
        raise InputError(
            f"The profile has two columns for {et} {elements[repeated.argmax()]}. Keep one."
        )
    return elements


def find_element(label: object, table: pd.DataFrame, et: str, place: str) -> int:
    """The index of the element that a label gives by index or by name."""
    text = str(label).strip()
    number = pd.to_numeric(text, errors="coerce")
    found = [int(number)] if number in table.index else []
    if isinstance(label, str) and "name" in table:
        named = table.index[table["name"].astype(str).str.strip() == text]
        found = sorted({*found, *named})
    if len(found) == 1:
        return int(found[0])
    problem = f"fits more than one {et}: {found}" if found else f"is no index or name in net.{et}"
    raise InputError(f"{place} {label!r} {problem}. Label it with the element's index, a number.")


def frame_values(frame: pd.DataFrame, place: str) -> Floats:
    """The cells as finite numbers."""
    if frame.empty:
        raise InputError(f"The profile of {place} is empty. Give a row for each period.")
    numeric = all(dtype.kind in "fiu" for dtype in frame.dtypes)
    cells = frame if numeric else frame.astype(str).apply(pd.to_numeric, errors="coerce")
    values = cells.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(values).all():
        period, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"The profile of {place} has {frame.iat[period, column]} in period {period}, column "
            f"{frame.columns[column]}. Give a finite number for every period."
        )
    return values


def frame_times(index: pd.Index, place: str) -> list[str] | None:
    """The index as ISO 8601 text if it holds timestamps, which must be evenly spaced."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not all(isinstance(label, datetime.date) for label in index):
        if index.dtype.kind in "fiu" and not (index.is_monotonic_increasing and index.is_unique):
            raise InputError(f"The rows of the profile of {place} are out of order. Sort them.")
        return None
    if index.hasnans:
        raise InputError(f"The profile of {place} has a row without a timestamp. Fill or drop it.")
    times = [pd.Timestamp(label).isoformat() for label in index]
    step_minutes(times, place)
    return times


def step_minutes(times: list[str], place: str) -> float | None:
    """The length of a period, or None for a single timestamp."""
    steps = np.diff(instants(times)) / np.timedelta64(1, "m")
    if not len(steps):
        return None
    usual = float(np.median(steps))
    uneven = (steps != usual) | (steps <= 0)
    if uneven.any():
        at = int(uneven.argmax())
        raise InputError(
            f"The timestamps of {place} do not rise evenly: {times[at]} is followed by "
            f"{times[at + 1]}. Sort them and fill gaps; on a daylight-saving day give them "
            "their time zone."
        )
    return usual


def instants(times: list[str]) -> np.ndarray:
    """Timestamps on one clock, so that a change of offset is no gap."""
    return pd.to_datetime(times, utc=True, format="ISO8601").tz_localize(None).to_numpy()
