"""Columns that count the hours or the settlement periods of a day."""

import zoneinfo

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.readers.tables.sheet import Row, Sheet
from pp_robust_converters.readers.tables.time_columns import (
    Stamp,
    TimeOptions,
    period_number,
    unmarked,
)
from pp_robust_converters.readers.tables.time_headers import END, joined
from pp_robust_converters.store.frames import label_text
from pp_robust_converters.store.resampling import DAY, HOUR

_STEPS = (3600, 1800, 900, 600, 300)


def whole_numbers(sheet: Sheet, rows: list[Row], at: int) -> Ints:
    numbers = {cell: period_number(unmarked(cell)) for cell in {row[at] for row in rows}}
    for row in rows:
        if numbers[row[at]] is None:
            sheet.refuse(row, at, "is no whole number, as those above are. Drop totals and notes.")
    return np.array([numbers[row[at]] for row in rows], np.int64)


def count_clocks(
    sheet: Sheet,
    header: Row,
    rows: list[Row],
    stamp: Stamp,
    midnight: Floats,
    options: TimeOptions,
    notes: list[str],
) -> tuple[Floats, float, bool]:
    """Each row's time of day, the length of a row, and whether the rows are counted from midnight.

    A counted row has the time elapsed at its start. Others have the clock's reading at their end.
    """
    at = stamp.counters
    numbers = {kind: whole_numbers(sheet, rows, own) for kind, own in at.items()}
    if "period" in numbers and not numbers["period"].any() and "hour" in numbers:
        del numbers["period"]  # CAISO's mark of hourly rows
    if "period" in numbers and ("hour" not in numbers or numbers["period"].max() > 12):
        periods = numbers["period"] + (numbers["period"].min() == 0)
        step = _period_length(sheet, header, rows, at["period"], periods, midnight, options, notes)
        _require(sheet, rows, at["period"], periods * step <= DAY + HOUR, "lies beyond its day.")
        return (periods - 1.0) * step, step, True

    hours = numbers["hour"]
    own_side = options.stamps or stamp.side
    ending = own_side == END if own_side else bool(hours.max() >= 24)
    if own_side is None and ending == (0 in hours) and "minute" not in numbers:
        problem = (
            "could be the start or the end of an hour, since the hours count neither 0 to 23 nor "
            "1 to 24. Give stamps='start' or stamps='end'."
        )
        sheet.refuse(rows[0], at["hour"], problem)
    starts: Floats = HOUR * (hours - ending).astype(float)
    fits = (starts >= 0) & (hours <= 24 + ending)
    _require(sheet, rows, at["hour"], fits, "is no hour of a day. Count 0 to 23, or 1 to 24.")
    step = float(HOUR)
    if "period" in numbers:
        parts = numbers["period"] + (numbers["period"].min() == 0)
        step = _part_length(sheet, header, rows, at["period"], parts, midnight + starts, options)
        _require(sheet, rows, at["period"], parts * step <= HOUR, "lies beyond its hour.")
        starts += (parts - 1) * step
    elif "minute" in numbers:
        minutes = numbers["minute"]
        _require(sheet, rows, at["minute"], minutes <= 60, "is no minute. Count 0 to 59.")
        step = 60.0 * np.gcd.reduce([60, *np.unique(minutes)])
        starts += 60 * minutes - step * (60 in minutes)
    if ending and _counts_through(hours, midnight, options.timezone or stamp.zone):
        # Some operators number the repeated hour 25, though it comes early in the day.
        early = (hours[1:] == 25) & (hours[:-1] < 24) & (hours[:-1] > 1)
        problem = "follows no hour 24. Number the day's hours in order, or give timestamps."
        _require(sheet, rows, at["hour"], np.r_[True, ~early], problem)
        return starts, step, True
    return starts + step, step, False


def _counts_through(hours: Ints, midnight: Floats, zone: str | None) -> bool:
    """Whether the hours run on through a change of the clocks: to 25, or without a gap to 23."""
    if 25 in hours:
        return True
    if zone is None:
        return False
    for day, own in pd.Series(hours).groupby(midnight):
        if set(own) == set(range(1, 24)):
            ends = (pd.Timestamp(day + more, unit="s").to_pydatetime() for more in (0, DAY))
            first, last = (zoneinfo.ZoneInfo(zone).utcoffset(end) for end in ends)
            if first != last:
                return True
    return False


def _period_length(
    sheet: Sheet,
    header: Row,
    rows: list[Row],
    at: int,
    periods: Ints,
    midnight: Floats,
    options: TimeOptions,
    notes: list[str],
) -> float:
    if options.row_seconds:
        return options.row_seconds
    last = pd.Series(periods).groupby(midnight).max()
    whole = last[np.isin(last.index + DAY, last.index)]  # the days that another follows
    count = int((whole if len(whole) else last).max())
    step = next((own for own in _STEPS if count * own in (DAY - HOUR, DAY, DAY + HOUR)), None)
    if not len(whole) and joined(header[at]) in ("settlementperiod", "sp") and count <= 50:
        if step == HOUR:
            notes.append(
                f"{sheet.name} has {count} settlement periods, which are read as half hours. If "
                "they are hours, give row_minutes=60."
            )
        return 1800.0
    if step is None:
        problem = (
            f"is the last '{label_text(header[at])}' of its day, which does not show how long a "
            "period is. Give row_minutes."
        )
        sheet.refuse(rows[int(np.argmax(periods == count))], at, problem)
    return float(step)


def _part_length(
    sheet: Sheet,
    header: Row,
    rows: list[Row],
    at: int,
    parts: Ints,
    hours: Floats,
    options: TimeOptions,
) -> float:
    """That of the intervals which are counted within each hour."""
    if options.row_seconds:
        return options.row_seconds
    if joined(header[at]) == "deliveryinterval" and parts.max() <= 4:
        return 900.0  # ERCOT's, whose files may hold a single interval
    count = int(parts.max())
    if 12 % count or (count < 12 and len(np.unique(hours)) == 1):
        problem = "does not show how many intervals an hour has. Give row_minutes."
        sheet.refuse(rows[int(parts.argmax())], at, problem)
    return HOUR / count


def _require(sheet: Sheet, rows: list[Row], at: int, ok: np.ndarray, problem: str) -> None:
    if not ok.all():
        sheet.refuse(rows[int(ok.argmin())], at, problem)
