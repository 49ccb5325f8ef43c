"""The clock readings that a table's time columns hold, before a time zone is applied."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.readers.tables import time_headers
from pp_robust_converters.readers.tables.counters import count_clocks, whole_numbers
from pp_robust_converters.readers.tables.dates import (
    PLACE_OF,
    Moment,
    read_dates,
    split_moment,
    split_span,
    undashed_date,
    zone_seconds,
)
from pp_robust_converters.readers.tables.numerals import read_flag
from pp_robust_converters.readers.tables.sheet import Row, Sheet
from pp_robust_converters.readers.tables.time_columns import (
    Stamp,
    TimeColumns,
    TimeOptions,
    unmarked,
)
from pp_robust_converters.readers.tables.time_headers import END, START
from pp_robust_converters.store.clock import iso_day
from pp_robust_converters.store.resampling import DAY, HOUR, epoch_seconds


@dataclass(frozen=True)
class Readings:
    """`rows` has a row for each of the table's, with times in seconds, and NaN for the unknown:

    - `midnight` and `clock`: the date and the time of day;
    - `offset` from UTC, and `local`, the offset of the clock on which to show the row;
    - `length`, where the row gives it;
    - `marked` and `flagged`: a pass of the repeated hour, and known to be the second.

    `side` says whether the readings start or end their periods, and `zone` whose clock they read.
    Unless `dated`, all have one date. With `counted`, `clock` is the time elapsed since midnight.
    `usual` is a row's length where the header or an option gives one.
    """

    rows: pd.DataFrame
    side: str | None
    zone: str | None
    dated: bool
    counted: bool
    usual: float


class TimeReader:
    """Reads the time columns of all rows alike, since dates and numbering hold for a whole file."""

    def __init__(
        self, sheet: Sheet, header: Row, rows: list[Row], times: TimeColumns, options: TimeOptions
    ) -> None:
        self._sheet, self._header, self._rows = sheet, header, rows
        self._times, self._options = times, options
        self._starts, self._ends = self._moments(times.main)
        self._zones = [moment.zone for moment in self._starts]
        if times.zone is not None:
            self._zones = [str(row[times.zone]).upper() for row in rows]
        places = [PLACE_OF.get(zone) for zone in dict.fromkeys(self._zones) if zone != "GMT"]
        self._place = next(filter(None, places), None)
        cells = [header[at] for at in times.columns]
        named = [*map(time_headers.header_zone, cells), *map(time_headers.loose_zone, cells)]
        self._customary = time_headers.customary_day_first(header.cells, [self._place, *named])

    def read(self, notes: list[str]) -> Readings:
        main = self._times.main
        midnight = self._midnights(main, self._starts)
        zone = main.zone or self._place
        if not main.date and self._options.day is None:
            zone = None
        length, counted = np.full(len(self._rows), np.nan), False
        if main.counters:
            clock, length[:], counted = count_clocks(
                self._sheet, self._header, self._rows, main, midnight, self._options, notes
            )
            side: str | None = START if counted else END
        else:
            clock = self._clocks(main, self._starts)
            side = self._side()
            length = self._lengths(midnight + clock, clock) if side != END else length
        offset = self._offsets()
        flagged = self._flags()
        columns = {
            "midnight": midnight,
            "clock": clock,
            "offset": offset,
            "local": self._local_offsets(midnight + clock),
            "length": length,
            "marked": self._marks() | flagged,
            "flagged": flagged,
        }
        hourly = "hour" in time_headers.joined(self._header[main.at])
        usual = self._options.row_seconds or (HOUR if hourly else np.nan)
        return Readings(pd.DataFrame(columns), side, zone, bool(main.date), counted, usual)

    def _side(self) -> str | None:
        if self._ends or self._times.end:
            return START
        return self._options.stamps or self._times.main.side

    def _moments(self, stamp: Stamp) -> tuple[list[Moment], list[Moment]]:
        """Those in the stamp's column of times, and their ends if it holds spans."""
        if stamp.clock is None:
            return [Moment("")] * len(self._rows), []
        cells = [row[stamp.clock] for row in self._rows]
        spans = {cell: split_span(undashed_date(cell)) for cell in set(cells)}
        if _are_spans([start for start, _ in spans.values()], [end for _, end in spans.values()]):
            spans = {cell: split_span(cell, offsets=False) for cell in spans}
        ends = [end for cell in cells if (end := spans[cell][1])]
        if 0 < len(ends) < len(cells):
            row = next(row for row in self._rows if spans[row[stamp.clock]][1] is None)
            problem = "is no span of time, as the others are. Write it as 13:00 - 14:00."
            self._sheet.refuse(row, stamp.clock, problem)
        return [spans[cell][0] for cell in cells], ends

    def _midnights(self, stamp: Stamp, moments: list[Moment]) -> Floats:
        sheet, rows, day = self._sheet, self._rows, self._options.day
        if not stamp.date:
            return np.full(len(rows), 0.0 if day is None else iso_day(day, "day").timestamp())
        at = stamp.date[-1]
        if day is not None:
            sheet.refuse(rows[0], at, "has its own date. Leave day out; start picks a window.")
        if len(stamp.date) == 3:
            year, month, number = (whole_numbers(sheet, rows, own) for own in stamp.date)
            texts = [f"{y}-{m:02}-{d:02}" for y, m, d in zip(year, month, number, strict=True)]
        elif at == stamp.clock:
            texts = [moment.date for moment in moments]
        else:
            texts = [split_moment(undashed_date(row[at])).date for row in rows]
        dates = read_dates(sheet, rows, at, texts, self._options.day_first, self._customary)
        return epoch_seconds(pd.DatetimeIndex(dates))

    def _clocks(self, stamp: Stamp, moments: list[Moment]) -> Floats:
        if stamp.clock is not None and stamp.date != (stamp.clock,):
            for row, moment in zip(self._rows, moments, strict=True):
                if moment.date or moment.clock is None or (moment.zone and not stamp.date):
                    problem = "is not a time. Write it as 13:00, or as 2024-01-31 13:00."
                    self._sheet.refuse(row, stamp.clock, problem)
        return np.array([moment.clock or 0 for moment in moments], float)

    def _lengths(self, starts: Floats, clocks: Floats) -> Floats:
        """From each row's end, if it has one."""
        stamp, ends = self._times.main, self._ends
        if not ends and self._times.end:
            stamp, ends = self._times.end, self._moments(self._times.end)[0]
            if stamp.date and stamp.date != (stamp.clock,) and stamp.date != self._times.main.date:
                return self._midnights(stamp, ends) + self._clocks(stamp, ends) - starts
        if not ends:
            return np.full(len(starts), np.nan)
        clock = np.array([end.clock or 0 for end in ends], float)
        if all(end.date for end in ends):
            return self._midnights(Stamp((stamp.at,), stamp.at), ends) + clock - starts
        # An end before its start is on the next day, unless the clocks went back between them.
        return np.where(clock - clocks < -HOUR, DAY, 0) + clock - clocks

    def _offsets(self) -> Floats:
        seconds = {zone: zone_seconds(zone) for zone in set(self._zones)}
        if "CST" in seconds and str(self._options.timezone).startswith("Asia/"):
            seconds["CST"] = 8 * HOUR  # China's has the same letters
        at = self._times.main.at if self._times.zone is None else self._times.zone
        # Names such as CEST may stand only around a change of the clocks; numbers stand in all.
        for row, zone in zip(self._rows, self._zones, strict=True):
            if zone and seconds[zone] is None:
                problem = (
                    "is no known time zone. Write it as +01:00, or skip the column with columns "
                    "and give timezone."
                )
                self._sheet.refuse(row, at, problem)
            if self._place is None and bool(zone) != bool(self._zones[0]):
                problem = "differs from the rows above in having an offset. Give all or none one."
                self._sheet.refuse(row, at, problem)
        return np.array([seconds[zone] for zone in self._zones], float)

    def _local_offsets(self, utc: Floats) -> Floats:
        stamp = self._times.local
        if stamp is None:
            return np.full(len(utc), np.nan)
        moments = self._moments(stamp)[0]
        offsets = self._midnights(stamp, moments) + self._clocks(stamp, moments) - utc
        odd = (abs(offsets) > 14 * HOUR) | (offsets % 900 != 0) | (abs(offsets - offsets[0]) > HOUR)
        if odd.any():
            problem = (
                f"is not the local time of column {self._times.main.at + 1}. Correct it, or skip "
                "one of the two with columns."
            )
            self._sheet.refuse(self._rows[odd.argmax()], stamp.at, problem)
        return offsets

    def _marks(self) -> Flags:
        at = self._times.main.counters.get("hour")
        if at is not None:
            return np.array([unmarked(row[at]) != row[at] for row in self._rows])
        return np.array([moment.marked for moment in self._starts])

    def _flags(self) -> Flags:
        at = self._times.flag
        if at is None:
            return np.zeros(len(self._rows), bool)
        return np.array([row[at] != "" and read_flag(self._sheet, row, at) for row in self._rows])


def _are_spans(starts: list[Moment], ends: list[Moment | None]) -> bool:
    """Whether the -01:00 of '00:00-01:00' is an end. As an offset it could have only two values."""
    tails = [own for own in starts if own.zone.startswith("-") and own.clock is not None]
    if not tails:
        return False
    lengths = {(-(zone_seconds(own.zone) or 0) - (own.clock or 0)) % DAY for own in tails}
    offsets = {own.zone for own in tails}
    return any(ends) or len(offsets) > 2 or (len(offsets) == 2 and len(lengths) == 1)
