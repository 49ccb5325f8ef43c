"""The leading columns of a profile, which number its periods or give their times."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pp_robust_converters.store.clock import in_zone, iso_day, uneven_at
from pp_robust_converters.store.frames import label_text
from pp_robust_converters.tables.dates import Moment, is_date, read_dates, split_moment
from pp_robust_converters.tables.sheet import Cell, Row, Sheet, slug

_HOUR, _DAY = datetime.timedelta(hours=1), datetime.timedelta(days=1)
# From here on, a number is more likely a date that lost its format than a period's number.
_SERIAL_DATES = 30_000
_HOUR_HEADERS = ("hour", "hr", "h", "he", "stunde", "heure", "hora")


@dataclass(frozen=True)
class TimeOptions:
    day: str | datetime.date | None
    day_first: bool | None
    timezone: str | None


def period_number(cell: Cell) -> int | None:
    found = re.fullmatch(r"(?:[^\W\d]+ ?)?(\d{1,18})(?:[.,]0{1,2})?", label_text(cell))
    return int(found[1]) if found else None


def tells_time(cell: Cell) -> bool:
    moment = split_moment(cell)
    return moment.clock is not None or is_date(moment.date)


def read_timeline(
    sheet: Sheet, header: Row, rows: list[Row], columns: list[int], options: TimeOptions
) -> pd.Index:
    """Timestamps where the columns give them, else positions."""
    dated = bool(columns) and is_date(split_moment(rows[0][columns[0]]).date)
    if dated and options.day is not None:
        sheet.refuse(rows[0], columns[0], "has its own date. Leave day out; start picks a window.")
    stamps = None
    if dated:
        stamps = _dated(sheet, header, rows, columns, options.day_first)
    elif columns and tells_time(rows[0][columns[0]]):
        stamps = _undated(sheet, rows, columns[0], options.day)
    elif options.day is not None:
        sheet.refuse(rows[0], 0, "is not a time of day, such as 00:15. Leave day out.")
    elif columns:
        _check_numbering(sheet, rows, columns[0])
    if stamps is not None:
        return in_zone(stamps, options.timezone, sheet.name)
    if options.timezone is not None:
        sheet.refuse(rows[0], 0, "has no date for timezone to apply to. Give day, or leave it out.")
    return pd.RangeIndex(len(rows))


def check_even(sheet: Sheet, rows: list[Row], at: int, stamps: pd.Index) -> None:
    before = uneven_at(stamps)
    if before is not None:
        problem = (
            f"does not follow {stamps[before]} at the usual step. Sort the rows and fill gaps; "
            "on a daylight-saving day give timezone, such as 'Europe/Berlin'."
        )
        sheet.refuse(rows[before + 1], at, problem)


def _check_numbering(sheet: Sheet, rows: list[Row], at: int) -> None:
    first = period_number(rows[0][at])
    if first is None or first >= _SERIAL_DATES:
        problem = "is no period number or timestamp. Write it as 1, or as 2024-01-31 13:00."
        sheet.refuse(rows[0], at, problem)
    for due, row in enumerate(rows, first):
        if period_number(row[at]) != due:
            problem = (
                f"stands where period {due} is due. Number the rows in steps of 1, or give "
                "timestamps; drop totals and notes."
            )
            sheet.refuse(row, at, problem)


def _undated(sheet: Sheet, rows: list[Row], at: int, day: object) -> pd.Index | None:
    clocks = []
    for row in rows:
        moment = split_moment(row[at])
        if moment.date or moment.zone or moment.clock is None:
            sheet.refuse(row, at, "is not a time. Write it as 13:00, or as 2024-01-31 13:00.")
        clocks.append(moment.clock)
    spans = pd.TimedeltaIndex(clocks)
    midnights = np.r_[0, np.cumsum(spans[1:] - spans[:-1] < -_DAY / 2)]
    spans += pd.to_timedelta(midnights, unit="D")
    if day is not None:
        return iso_day(day, "day") + spans
    for row, step in zip(rows[1:], spans[1:] - spans[:-1], strict=True):
        if step != _HOUR:
            problem = "is not an hour after the row before. Give the date too: day='2024-01-31'."
            sheet.refuse(row, at, problem)
    return None


def _dated(
    sheet: Sheet, header: Row, rows: list[Row], columns: list[int], day_first: bool | None
) -> pd.Index:
    moments = [split_moment(row[columns[0]]) for row in rows]
    dates = read_dates(sheet, rows, columns[0], [moment.date for moment in moments], day_first)
    if len(columns) > 1:
        if any(moment.clock or moment.zone for moment in moments):
            problem = "is no element, and the first column gives the time. Mend or drop it."
            sheet.refuse(header, columns[1], problem)
        moments = _times_of_day(sheet, header, rows, columns[1])
    zones = set()
    for row, moment in zip(rows, moments, strict=True):
        zones.add(moment.zone)
        # A span such as 01:00-02:00 looks like a time with an offset, but each row has another.
        if len(zones) > (1 if None in zones else 2):
            problem = "has another offset than the rows above. Give each period's start alike."
            sheet.refuse(row, columns[-1], problem)
    return pd.Index(
        [
            pd.Timestamp((date + (moment.clock or 0 * _HOUR)).replace(tzinfo=moment.zone))
            for date, moment in zip(dates, moments, strict=True)
        ]
    )


def _times_of_day(sheet: Sheet, header: Row, rows: list[Row], at: int) -> list[Moment]:
    """A column beside the date: times, or hours counted 0 to 23 or 1 to 24."""
    words = slug(header[at]).split("_")
    hours = [period_number(row[at]) for row in rows]
    ending = 24 in hours or words[-1] in ("he", "ending")
    numbered = words[0] in _HOUR_HEADERS and ending != (0 in hours)
    moments = []
    for row, hour in zip(rows, hours, strict=True):
        moment = split_moment(row[at])
        if numbered and hour is not None and hour <= 24:
            moment = Moment("", (hour - ending) * _HOUR, None)
        if moment.date or moment.clock is None:
            problem = (
                f"is no time of day, and its header '{label_text(header[at])}' is no element. "
                "Write times as 13:00, or mend the header."
            )
            sheet.refuse(row, at, problem)
        moments.append(moment)
    return moments
