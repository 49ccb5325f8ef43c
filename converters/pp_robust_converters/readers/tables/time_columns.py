"""Which columns of a table give the time of its rows."""

import datetime
import re
from dataclasses import dataclass, field

from pp_robust_converters.readers.tables import time_headers
from pp_robust_converters.readers.tables.dates import (
    is_date,
    split_span,
    undashed_date,
    zone_seconds,
)
from pp_robust_converters.readers.tables.sheet import Cell, Row, Sheet
from pp_robust_converters.readers.tables.time_headers import (
    END,
    START,
    header_zone,
    is_of_issue,
    side,
)
from pp_robust_converters.store.frames import label_text

_SAMPLE_ROWS = 50
_COUNTERS: tuple[str, ...] = ("hour", "minute", "period")


@dataclass(frozen=True)
class TimeOptions:
    day: str | datetime.date | None
    day_first: bool | None
    timezone: str | None
    stamps: str | None
    row_seconds: float | None


@dataclass(frozen=True)
class Stamp:
    """One way in which the rows give their time.

    `date` is one column, or those of year, month and day, or none. `clock` holds the time of day,
    and may be the date's column. `counters` are columns that count hours, minutes or periods.
    """

    date: tuple[int, ...]
    clock: int | None = None
    counters: dict[str, int] = field(default_factory=dict)
    side: str | None = None
    zone: str | None = None

    @property
    def at(self) -> int:
        """The column that a message points to."""
        if self.clock is not None:
            return self.clock
        return max(self.counters.values()) if self.counters else self.date[-1]


@dataclass(frozen=True)
class TimeColumns:
    """`main` gives each row's time. `end` closes its interval, and `local` is `main` on the local
    clock. `zone` names each row's time zone, and `flag` marks the repeated hour.
    """

    columns: list[int]
    main: Stamp
    end: Stamp | None
    local: Stamp | None
    zone: int | None
    flag: int | None


def period_number(cell: Cell) -> int | None:
    found = re.fullmatch(r"(?:[^\W\d]+ ?)?(\d{1,18})(?:[.,]0{1,2})?", label_text(cell))
    return int(found[1]) if found else None


def unmarked(cell: Cell) -> Cell:
    """An hour's number without the mark of a repeated hour, as in 02X, 2* or 3B."""
    return (
        re.sub(r"(?<=\d) ?(?:[XAB*]|DST)$", "", cell, flags=re.I) if isinstance(cell, str) else cell
    )


def find_time_columns(
    sheet: Sheet, header: Row, rows: list[Row], columns: list[int], notes: list[str]
) -> TimeColumns | None:
    """Those among `columns`, or None if the rows have neither dates nor times of day."""
    sample = rows[:_SAMPLE_ROWS] + rows[_SAMPLE_ROWS :: len(rows) // _SAMPLE_ROWS + 1]
    kinds: dict[str, list[int]] = {}
    for at in columns:
        if kind := _kind(header[at], [row[at] for row in sample]):
            kinds.setdefault(kind, []).append(at)
    stamps = _stamps(header, rows[0], kinds)
    stamps = [own for own in stamps if not is_of_issue(header[own.at])] or stamps
    if not stamps:
        return None
    main = min(stamps, key=lambda own: _rank(own, rows[0]))
    others = [own for own in stamps if own is not main and not own.counters]
    ends = [own for own in others if own.side == END != main.side and own.zone == main.zone]
    twins = [own for own in others if own.side == main.side and own.clock is not None]
    local = next((own for own in twins if main.zone == "UTC" != own.zone and own.date), None)
    if main.zone is None and not main.counters:
        for twin in twins:
            _check_same(sheet, header, sample, main, twin)
    if main.side is None and not ends and not main.counters:
        for own in (own for own in stamps if own.side == END):
            notes.append(
                f"{sheet.name}: '{label_text(header[main.at])}' is read as the start of each "
                f"period, though '{label_text(header[own.at])}' gives ends. Give stamps='start' "
                "or stamps='end'."
            )
    return TimeColumns(
        columns=sorted(at for own in kinds.values() for at in own),
        main=main,
        end=next(iter(ends), None),
        local=local,
        zone=kinds.get("zone", [None])[0] if main.zone is None else None,
        flag=kinds.get("flag", [None])[0],
    )


def _kind(header: Cell, cells: list[Cell]) -> str | None:
    first = cells[0]
    if re.search("date|datum|day|dt$", time_headers.joined(header)):
        first = undashed_date(first)
    moment = split_span(first)[0]
    if is_date(moment.date):
        # A workbook gives every date a time of day.
        timed = any(split_span(cell)[0].clock for cell in cells)
        return "stamp" if timed else "date"
    if moment.clock is not None:
        return "clock"
    if time_headers.is_repeat_flag(header):
        return "flag"
    if period_number(unmarked(first)) is not None:
        kind = time_headers.counter(header)
        return kind or ("hour" if time_headers.begins_with_hour(header) else None)
    # As a cell, WEST or EST may as well name an area.
    name = time_headers.joined(header)
    if name in ("timezone", "tz", "zeitzone") and first != "":
        return "zone"
    return "zone" if "offset" in name and zone_seconds(str(first)) is not None else None


def _stamps(header: Row, first: Row, kinds: dict[str, list[int]]) -> list[Stamp]:
    stamps = [_whole_stamp(header, at, True) for at in kinds.get("stamp", [])]
    dates: list[tuple[int, ...]] = [(at,) for at in kinds.get("date", [])]
    dates = [date for date in dates if not is_of_issue(header[date[0]])] or dates
    if parts := tuple(kinds[part][0] for part in ("year", "month", "day") if part in kinds):
        dates = [parts] if len(parts) == 3 and not dates else dates

    def date_beside(at: int) -> tuple[int, ...]:
        alike = [date for date in dates if header_zone(header[date[0]]) == header_zone(header[at])]
        before = [date for date in alike or dates if date[-1] < at]
        return before[-1] if before else next(iter(alike or dates), ())

    for at in kinds.get("clock", []):
        date = date_beside(at)
        own = f"{header[at]} {header[date[0]]}" if date else header[at]
        stamps.append(Stamp(date, at, side=side(header[at]) or side(own), zone=header_zone(own)))
    counters = {kind: kinds[kind][0] for kind in _COUNTERS if kind in kinds}
    if dates and ("hour" in counters or "period" in counters):
        at = counters.get("hour", min(counters.values()))
        own_side = side(header[at]) if "hour" in counters else None
        stamps.append(Stamp(date_beside(at), None, counters, own_side, header_zone(header[at])))

    # A date that stands alone is a day, or the midnight in a file of one period.
    timed = any(own.date and not is_of_issue(header[own.at]) for own in stamps)
    for date in [date for date in dates if all(own.date != date for own in stamps)]:
        stamp = _whole_stamp(header, date[0], False) if len(date) == 1 else Stamp(date)
        midnight = split_span(first[date[0]])[0].clock == 0 and bool(stamp.side or stamp.zone)
        if midnight or not timed:
            stamps.append(stamp)
    return stamps


def _whole_stamp(header: Row, at: int, timed: bool) -> Stamp:
    if time_headers.is_aemo(header[at], header.cells, timed):
        return Stamp((at,), at, side=END, zone="Australia/Brisbane")
    return Stamp((at,), at, side=side(header[at]), zone=header_zone(header[at]))


def _rank(stamp: Stamp, first: Row) -> tuple[bool, ...]:
    """Lower for a stamp that leaves less open."""
    zoned = stamp.zone == "UTC"
    if stamp.clock is not None:
        zoned = zoned or bool(split_span(first[stamp.clock])[0].zone)
    # NESO puts the unmarked end of each period beside its number.
    beside = stamp.side is None and stamp.clock is not None and stamp.date != (stamp.clock,)
    hours = bool(stamp.counters) and "period" not in stamp.counters
    return (
        not stamp.date,
        hours,
        beside,
        bool(stamp.counters),
        not zoned,
        stamp.side == END,
        stamp.side != START,
    )


def _check_same(sheet: Sheet, header: Row, sample: list[Row], main: Stamp, twin: Stamp) -> None:
    """Two columns with an equal claim to give the time must agree."""
    if twin.zone is not None or any(split_span(sample[0][own.at])[0].zone for own in (main, twin)):
        return
    for row in sample:
        one, other = (split_span(row[own.at])[0].clock or 0 for own in (main, twin))
        if one != other:
            label = label_text(header[twin.at])
            problem = (
                f"is another time than column {main.at + 1} gives. Skip one of the two columns, "
                f"as with columns={{{label!r}: None}}."
            )
            sheet.refuse(row, twin.at, problem)
