"""Dates and times of day as people write them."""

import datetime
import re
from typing import NamedTuple

from pp_robust_converters.tables.sheet import Cell, Row, Sheet

_CLOCK = re.compile(
    r"(?:^|[\sT,]+)(?P<h>\d{1,2}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d)(?:[.,]0+)?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|GMT|[+-](?:0\d|1[0-4])(?::?[0-5]\d)?)?$",
    re.IGNORECASE,
)
_PLAIN_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d")
_NAMED_FORMS = tuple(
    form.replace("%b", month)
    for form in ("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%b %d %Y")
    for month in ("%b", "%B")
)
_DAY_FIRST = ("%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y", "%d.%m.%Y", "%d.%m.%y")
_MONTH_FIRST = ("%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y")


class Moment(NamedTuple):
    """A cell split into the text of its date, its time of day and its offset from UTC."""

    date: str
    clock: datetime.timedelta | None
    zone: datetime.tzinfo | None


def split_moment(cell: Cell) -> Moment:
    text = str(cell)
    found = _CLOCK.search(text)
    if not found or int(found["h"]) > (12 if found["half"] else 24):
        return Moment(text, None, None)
    hour = int(found["h"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"][0] in "pP" else 0)
    clock = datetime.timedelta(hours=hour, minutes=int(found["m"]), seconds=int(found["s"] or 0))
    return Moment(text[: found.start()], clock, _zone(found["zone"]) if found["zone"] else None)


def is_date(text: str) -> bool:
    return any(_date(text, day_first) for day_first in (True, False))


def read_dates(
    sheet: Sheet, rows: list[Row], at: int, texts: list[str], day_first: bool | None
) -> list[datetime.datetime]:
    """One order of day and month must fit all rows, and the other must not fit differently."""
    orders = (True, False) if day_first is None else (bool(day_first),)
    distinct = set(texts)
    readings = [{text: _date(text, order) for text in distinct} for order in orders]
    whole = [reading for reading in readings if all(reading.values())]
    if not whole:
        last = max(next(i for i, text in enumerate(texts) if not dates[text]) for dates in readings)
        problem = "is not a date in the form of the others. Write it as 2024-01-31 13:00."
        sheet.refuse(rows[last], at, problem)
    for row, text in zip(rows, texts, strict=True):
        one, other = whole[0][text], whole[-1][text]
        if one != other:
            problem = f"could be {one:%d %B} or {other:%d %B}. Give day_first=True or False."
            sheet.refuse(row, at, problem)
    return [date for text in texts if (date := whole[0][text])]


def _date(text: str, day_first: bool) -> datetime.datetime | None:
    for form in (*_PLAIN_FORMS, *(_DAY_FIRST if day_first else _MONTH_FIRST), *_NAMED_FORMS):
        try:
            date = datetime.datetime.strptime(text, form)
        except ValueError:
            continue
        if 1900 < date.year < 2200:
            return date
    return None


def _zone(text: str) -> datetime.tzinfo:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = datetime.timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return datetime.timezone(-offset if text[0] == "-" else offset)
