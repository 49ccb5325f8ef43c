"""The values of a table over time, as a frame of periods by elements."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables.body import Body
from pp_robust_converters.readers.tables.layout import check_numbering, check_unbroken
from pp_robust_converters.readers.tables.numerals import Numerals, is_gap
from pp_robust_converters.readers.tables.readings import TimeReader
from pp_robust_converters.readers.tables.scales import Scales
from pp_robust_converters.readers.tables.series import Series
from pp_robust_converters.readers.tables.sheet import Row
from pp_robust_converters.readers.tables.time_columns import TimeOptions
from pp_robust_converters.readers.tables.time_headers import END, START, counter, loose_zone
from pp_robust_converters.readers.tables.timeline import Timeline
from pp_robust_converters.store.clock import Start, clock_readings, uneven_at, zone_name
from pp_robust_converters.store.frames import label_text
from pp_robust_converters.store.resampling import HOUR, Intervals, Window, uneven_note


@dataclass(frozen=True)
class Wanted:
    """The periods to read, for the net's `column`.

    `usual_seconds` gives the length of rows that do not show theirs. With `gaps`, rows may be
    missing and cells empty.
    """

    column: str
    start: Start
    periods: int | None
    minutes: float | None
    usual_seconds: Callable[[], float]
    gaps: bool


class Values:
    """After `frame`, `length` is that of a period in seconds, or NaN if the file does not say."""

    def __init__(
        self, body: Body, scales: Scales, decimal: str | None, time: TimeOptions, wanted: Wanted
    ) -> None:
        self._body, self._scales, self._decimal = body, scales, decimal
        self._time, self._wanted = time, wanted
        self._usual_seconds = functools.cache(wanted.usual_seconds)
        self.length = math.nan
        if time.stamps not in (None, START, END):
            raise InputError(f"stamps is {time.stamps!r}. Give 'start' or 'end'.")
        if time.timezone is not None:
            zone_name(time.timezone)
        sheet, first, times = body.sheet, body.rows[0], body.times
        if times is None and time.day is not None:
            sheet.refuse(first, 0, "is not a time of day, such as 00:15. Leave day out.")
        self._dated = times is not None and (bool(times.main.date) or time.day is not None)
        if time.timezone is not None and not self._dated:
            sheet.refuse(
                first, 0, "has no date for timezone to apply to. Give day, or leave it out."
            )
        self._timeline, self._bare = None, False
        if times is not None:
            readings = TimeReader(sheet, body.header, body.rows, times, time).read(body.notes)
            guessed_zone = loose_zone(body.header[times.main.at])
            self._timeline = Timeline(readings, time.timezone, guessed_zone, sheet.name)
            self._bare = readings.side is None and times.local is None and times.zone is None
            self._bare &= bool(readings.rows["offset"].isna().all())

    def frame(self, all_series: list[Series]) -> pd.DataFrame:
        body = self._body
        columns = sorted({at for series in all_series for at in series.columns.values()})
        numerals = Numerals(body.sheet, body.rows, columns, self._decimal)
        frames = [self._frame(series, numerals) for series in all_series]
        first = frames[0].index
        for series, frame in zip(all_series[1:], frames[1:], strict=True):
            if not self._wanted.gaps and not frame.index.equals(first):
                raise InputError(
                    f"{body.sheet.name} has {len(frame)} periods from {frame.index[0]} for "
                    f"'{series.name}', and {len(first)} from {first[0]} for "
                    f"'{all_series[0].name}'. Add the missing rows, or choose periods that both "
                    "have with start and periods."
                )
        return pd.concat(frames, axis=1, sort=True) if len(frames) > 1 else frames[0]

    def _frame(self, series: Series, numerals: Numerals) -> pd.DataFrame:
        body, wanted = self._body, self._wanted
        intervals, rows = self._intervals(series)
        window = Window(intervals, wanted.start, wanted.periods, wanted.minutes, body.sheet.name)
        misplaced = window.backwards() if wanted.gaps else window.misplaced()
        if misplaced is not None:
            self._refuse_time(rows[misplaced - 1], rows[misplaced], intervals.labels[misplaced - 1])
        rows, lengths = [rows[at] for at in window.rows], intervals.lengths[window.rows]
        self.length = window.length
        if wanted.minutes is None and not wanted.gaps and len(rows) > 1:
            lengths = self._even_lengths(rows, lengths, window.length)
        elif not (self._timeline and self._timeline.states_lengths):
            units = (self._scales.units(rows, at)[0] for at in series.columns.values())
            if wanted.minutes is not None or any(unit and unit.per_period for unit in units):
                body.notes += uneven_note(lengths, body.sheet.name)
        self._check_apart(rows, intervals.starts[window.rows], lengths)
        cells = [self._numbers(rows, at, lengths, numerals) for at in series.columns.values()]
        values = window.values(np.column_stack(cells), wanted.column, body.notes)
        if wanted.gaps:
            values[~window.whole()] = np.nan
        body.notes += window.notes(partial=not wanted.gaps)
        return pd.DataFrame(values, self._shown(window.index), list(series.columns))

    def _intervals(self, series: Series) -> tuple[Intervals, list[Row]]:
        body, given = self._body, self._time.row_seconds
        rows = [body.rows[at] for at in series.positions]
        if self._timeline is None or body.times is None:
            if body.numbering is None:
                check_unbroken(body.sheet, body.rows)
            else:
                check_numbering(body.sheet, rows, body.numbering)
            hours = body.numbering is not None and counter(body.header[body.numbering]) == "hour"
            hours = hours and self._wanted.minutes is not None
            return Intervals.counted(len(rows), given or (HOUR if hours else math.nan)), rows
        blank = np.array([all(is_gap(row[at]) for at in series.columns.values()) for row in rows])
        intervals, order = self._timeline.intervals(series.positions, blank, body.notes)
        rows = [body.rows[at] for at in order]
        if given and given not in intervals.lengths:
            raise InputError(
                f"row_minutes is {given / 60:g}, but the rows of {body.sheet.name} last "
                f"{intervals.lengths[0] / 60:g} minutes. Leave it out; period_minutes resamples."
            )
        if self._dated:
            return intervals, rows
        for row, step in zip(rows[1:], np.diff(intervals.starts), strict=True):
            if step != (given or HOUR):
                problem = (
                    "is not an hour after the row before. Give the date too: day='2024-01-31'."
                )
                body.sheet.refuse(row, body.times.main.at, problem)
        return Intervals(pd.RangeIndex(len(rows)), intervals.starts, intervals.lengths), rows

    def _shown(self, index: pd.Index) -> pd.Index:
        """Bare timestamps take their header's zone only if asked to, or if the clocks change."""
        if not self._bare or self._wanted.gaps or self._time.timezone is not None:
            return index
        if isinstance(index, pd.DatetimeIndex) and uneven_at(clock_readings(index)) is None:
            return clock_readings(index)
        return index

    def _even_lengths(self, rows: list[Row], lengths: Floats, step: float) -> Floats:
        """Rows that state their ends must last from one start to the next."""
        times = self._body.times
        if times is None or self._timeline is None or not self._timeline.states_lengths:
            return np.full(len(rows), step)
        if (odd := lengths != step).any():
            problem = (
                f"lasts {lengths[odd][0] / 60:g} minutes, but the rows are {step / 60:g} apart. "
                "Fill the gaps, or resample with period_minutes."
            )
            self._body.sheet.refuse(rows[odd.argmax()], times.main.at, problem)
        return lengths

    def _check_apart(self, rows: list[Row], starts: Floats, lengths: Floats) -> None:
        overlaps = np.diff(starts) < lengths[:-1]
        if self._body.times is not None and overlaps.any():
            problem = "begins before the row above ends. Keep rows of one length, as with where."
            self._body.sheet.refuse(rows[overlaps.argmax() + 1], self._body.times.main.at, problem)

    def _numbers(self, rows: list[Row], at: int, lengths: Floats, numerals: Numerals) -> Floats:
        values = np.full(len(rows), np.nan)
        for position, (row, unit) in enumerate(
            zip(rows, self._scales.units(rows, at), strict=True)
        ):
            if self._wanted.gaps and is_gap(row[at]):
                continue
            value = numerals.number(row, at, self._wanted.column)
            if unit is not None and unit.per_period:
                value *= HOUR / self._seconds(lengths[position], unit.text)
            values[position] = value if unit is None else unit.scaled(value)
        return values

    def _seconds(self, length: float, unit: str) -> float:
        if not math.isnan(length):
            return length
        usual, body = self._usual_seconds(), self._body
        hours = body.numbering is not None and counter(body.header[body.numbering]) == "hour"
        note = (
            f"{body.sheet.name} does not show how long its rows last, so each is read as the "
            f"{unit} of {usual / 60:g} minutes. Give row_minutes."
        )
        if not (hours and usual == HOUR) and note not in body.notes:
            body.notes.append(note)
        return usual

    def _refuse_time(self, before: Row, row: Row, label: pd.Timestamp) -> None:
        body = self._body
        assert body.times is not None
        problem = (
            f"does not follow {label} at the usual step. Sort the rows and fill gaps; on a "
            "daylight-saving day give timezone, such as 'Europe/Berlin'; for uneven steps give "
            "period_minutes."
        )
        labels = [at for at in body.others if not body.has_values(at) and row[at] != before[at]]
        if body.time_of(before) == body.time_of(row) and labels:
            header, cell = (label_text(own[labels[0]]) for own in (body.header, before))
            problem = (
                f"is also the time of line {before.line}. Choose some rows, as with "
                f"where={{{header!r}: {cell!r}}}."
            )
        body.sheet.refuse(row, body.times.main.at, problem)
