"""A profile from a file."""

import datetime
import os
from collections.abc import Mapping

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.clock import Start, window
from pp_robust_converters.store.frames import ElementFinder, label_text
from pp_robust_converters.store.profiles import check_profile_column, set_profile
from pp_robust_converters.tables.layout import find_header, renamed, time_columns
from pp_robust_converters.tables.numerals import Numerals
from pp_robust_converters.tables.sheet import Row, Sheet
from pp_robust_converters.tables.source import read_sheet
from pp_robust_converters.tables.timeline import TimeOptions, check_even, read_timeline


def read_profile(
    net: pandapowerNet,
    et: str,
    column: str,
    path: str | os.PathLike[str],
    *,
    start: Start = None,
    periods: int | None = None,
    columns: Mapping[str, int | str | None] | None = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    match: str | None = None,
    time_column: bool | None = None,
    day: str | datetime.date | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Make `net[et][column]` vary in time as a CSV file or workbook says, and return the frame.

    The file has a row for each period and a column for each element, headed by its index or name.
    A first column may hold timestamps or period numbers. `start` (a position or a timestamp) and
    `periods` choose a window. `columns` maps the file's own headers to elements, or to None to
    skip them. The other options settle what the file leaves open; an error names the one that is
    needed. See docs/files.md.
    """
    check_profile_column(net, et, column)
    if match not in (None, "index", "name"):
        raise InputError(f"match is {match!r}. Give 'index' or 'name'.")
    table = read_sheet(path, sheet, delimiter)
    finder = ElementFinder(net[et], et, match)
    header = find_header(table, finder) if header_line is None else table.row_at(header_line)
    rows = table.below(header)
    header, used = renamed(table, header, rows, columns)
    leading = time_columns(table, header, rows, used, finder, time_column)
    used = [at for at in used if at not in leading]
    elements = _elements(table, header, used, finder)
    index = read_timeline(table, header, rows, leading, TimeOptions(day, day_first, timezone))
    numerals = Numerals(table, rows, used, decimal)
    chosen = window(index, start, periods, table.name)
    index, rows = index[chosen], rows[chosen]
    if isinstance(index, pd.RangeIndex):
        index = pd.RangeIndex(len(rows))
    else:
        check_even(table, rows, leading[-1], index)
    values = [[numerals.number(row, at, column) for at in used] for row in rows]
    frame = pd.DataFrame(values, index, elements)
    set_profile(net, et, column, frame)
    return frame


def _elements(table: Sheet, header: Row, columns: list[int], finder: ElementFinder) -> list[int]:
    if not columns:
        raise InputError(
            f"{table.place(header)} names no element. Add a column for each, or give delimiter."
        )
    seen: dict[int, int] = {}
    for at in columns:
        place = f"{table.place(header)}, column {at + 1}: the header"
        label = label_text(header[at])
        try:
            element = finder.find(label, place, "Give match='index' or match='name'.")
        except InputError as error:
            raise InputError(f"{error} To skip it, give columns={{{label!r}: None}}.") from None
        if seen.setdefault(element, at) != at:
            table.refuse(header, at, f"is the element of column {seen[element] + 1}. Keep one.")
    return list(seen)
