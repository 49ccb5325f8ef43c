"""Dates and times of day as people write them."""

import datetime
import functools
import re
from typing import NamedTuple

from pp_robust_converters.readers.tables.sheet import Cell, Row, Sheet

# For each place, the abbreviations of its standard and summer time, and the former's hours off UTC.
_PLACES = {
    "Europe/London": ("GMT", "BST", 0),
    "Europe/Lisbon": ("WET", "WEST", 0),
    "Europe/Brussels": ("CET", "CEST", 1),
    "Europe/Berlin": ("MEZ", "MESZ", 1),
    "Europe/Helsinki": ("EET", "EEST", 2),
    "America/New_York": ("EST", "EDT", -5),
    "America/Chicago": ("CST", "CDT", -6),
    "America/Denver": ("MST", "MDT", -7),
    "America/Los_Angeles": ("PST", "PDT", -8),
    "Australia/Sydney": ("AEST", "AEDT", 10),
}
PLACE_OF = {name: place for place, (*names, _) in _PLACES.items() for name in map(str, names)}
_HOURS_OFF = {
    name: hours + summer
    for standard, daylight, hours in _PLACES.values()
    for summer, name in enumerate((standard, daylight))
}
_OFFSET = r"[+-](?:0\d|1[0-4])(?::?[0-5]\d)?"
_ZONE = rf"(?:UTC|GMT) ?[+-]\d\d?(?::?[0-5]\d)?|Z|UTC|{'|'.join(_HOURS_OFF)}|{_OFFSET}"
_CLOCK = re.compile(
    r"(?:^|[\sT,]+(?:- )?)(?P<h>\d{1,2})(?P<pass>[AB])?:(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d)(?:[.,]0+)?)?\s*(?P<half>[ap]\.?m\.?)?"
    rf"\s*\(?(?:(?P<zone>{_ZONE})|(?P<mark>DST|X|\*))?\)?$",
    re.IGNORECASE,
)
_SPAN = re.compile(r"\s+(?:-|to|bis)\s+|\s*[\u2013\u2014]\s*|(?<=:\d\d)[-/]|(?<=Z)/", re.IGNORECASE)
_PLAIN_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d")
_NAMED_FORMS = tuple(
    form.replace("%b", month)
    for form in ("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%b %d %Y")
    for month in ("%b", "%B")
)
_DAY_FIRST = ("%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y", "%d.%m.%Y", "%d.%m.%y")
_MONTH_FIRST = ("%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y")


class Moment(NamedTuple):
    """A cell split into the text of its date, its time of day in seconds, and that of its zone.

    `marked` says that the cell is marked as a pass of the hour that clocks repeat.
    """

    date: str
    clock: int | None = None
    zone: str = ""
    marked: bool = False


def split_moment(cell: Cell) -> Moment:
    text = str(cell)
    found = _CLOCK.search(text)
    if not found or int(found["h"]) > (12 if found["half"] else 24):
        return Moment(text)
    hour = int(found["h"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"][0] in "pP" else 0)
    clock = 3600 * hour + 60 * int(found["m"]) + int(found["s"] or 0)
    marked = bool(found["mark"] or found["pass"])
    return Moment(text[: found.start()], clock, (found["zone"] or "").upper(), marked)


def split_span(cell: Cell, offsets: bool = True) -> tuple[Moment, Moment | None]:
    """A cell's moment, and that of its end if it is a span.

    '2024-01-31 04:00-05:00' is a time with an offset, unless `offsets` is False.
    """
    text, whole = str(cell), split_moment(cell)
    if offsets and whole.clock is not None and is_date(whole.date):
        return whole, None
    for dash in _SPAN.finditer(text):
        start, end = split_moment(text[: dash.start()]), split_moment(text[dash.end() :])
        if _is_time(start) and _is_time(end) and (start.clock is None) == (end.clock is None):
            return start, end
    return whole, None


def tells_time(cell: Cell) -> bool:
    moment = split_span(cell)[0]
    return moment.clock is not None or is_date(moment.date)


def zone_seconds(text: str) -> int | None:
    """How far a zone such as EST, UTC+1 or -05:00 is ahead of UTC."""
    text = text.upper()
    if not re.fullmatch(_ZONE, text):
        return None
    if text in _HOURS_OFF:
        return 3600 * _HOURS_OFF[text]
    found = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    if found is None:
        return 0
    return int(found[1] + "1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))


def _is_time(moment: Moment) -> bool:
    return is_date(moment.date) if moment.date else moment.clock is not None


def is_date(text: str) -> bool:
    return any(_date(text, day_first) for day_first in (True, False))


def undashed_date(cell: Cell) -> Cell:
    """20240131 as a date. Only a header tells it from a number."""
    found = re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?", str(cell))
    return "-".join(found.groups()) if found else cell


def read_dates(
    sheet: Sheet,
    rows: list[Row],
    at: int,
    texts: list[str],
    day_first: bool | None,
    customary: bool | None = None,
) -> list[datetime.datetime]:
    """One order of day and month must fit all rows, and the other must not fit differently.

    Where both fit, `customary` is the order in which the file's publisher writes dates.
    """
    orders = (True, False) if day_first is None else (bool(day_first),)
    distinct = set(texts)
    readings = [{text: _date(text, order) for text in distinct} for order in orders]
    whole = [reading for reading in readings if all(reading.values())]
    if not whole:
        last = max(next(i for i, text in enumerate(texts) if not dates[text]) for dates in readings)
        problem = "is not a date in the form of the others. Write it as 2024-01-31 13:00."
        sheet.refuse(rows[last], at, problem)
    if len(whole) > 1 and customary is not None:
        whole = [whole[orders.index(customary)]]
    for row, text in zip(rows, texts, strict=True):
        one, other = whole[0][text], whole[-1][text]
        if one != other:
            problem = f"could be {one:%d %B} or {other:%d %B}. Give day_first=True or False."
            sheet.refuse(row, at, problem)
    return [date for text in texts if (date := whole[0][text])]


@functools.lru_cache(4096)
def _date(text: str, day_first: bool) -> datetime.datetime | None:
    if not 6 <= len(text) <= 20:
        return None
    for form in (*_PLAIN_FORMS, *(_DAY_FIRST if day_first else _MONTH_FIRST), *_NAMED_FORMS):
        try:
            date = datetime.datetime.strptime(text, form)
        except ValueError:
            continue
        if 1900 < date.year < 2200:
            return date
    return None
