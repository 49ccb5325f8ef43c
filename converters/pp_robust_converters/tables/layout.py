"""Where a profile's header is, and which of its columns are not elements."""

import dataclasses
import itertools
from collections.abc import Mapping

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.frames import ElementFinder, label_text
from pp_robust_converters.tables.dates import is_date, split_moment
from pp_robust_converters.tables.numerals import is_number
from pp_robust_converters.tables.sheet import MOST_TITLE_ROWS, Cell, Row, Sheet, slug, used_columns
from pp_robust_converters.tables.timeline import period_number, tells_time

_TIME_HEADERS = ("", "time", "timestamp", "date", "datetime", "hour", "period", "step", "index")


def find_header(sheet: Sheet, finder: ElementFinder) -> Row:
    """The first row that ends in an element, unless it may be data under a mistyped header."""
    width = sheet.usual_width()
    full: list[Row] = []  # rows passed over, though as wide as the table
    for row in sheet.rows[:MOST_TITLE_ROWS]:
        worded = any(_is_word(cell, finder) for cell in row.cells)
        # A title such as "Version, 2" may end in an index by chance.
        titled = len(row.cells) < width and not all(map(finder.matches, row.cells))
        if finder.matches(row.cells[-1]) and not titled and (worded or not full):
            if not worded and row is not sheet.rows[0] and (sheet.delimiter, width) == (",", 2):
                raise InputError(
                    f"{sheet.place(row)} could be a header or a number with a decimal comma. Give "
                    "header_line, and for a single column delimiter=';'."
                )
            return row
        if len(row.cells) >= width:
            full.append(row)
        if sum(is_number(passed.cells[-1]) for passed in full) > 1:
            break
    return full[0] if full else sheet.rows[0]


def _is_word(cell: Cell, finder: ElementFinder) -> bool:
    """Whether the cell could not stand in a row of data, as 5 or HE01 could."""
    if not str(cell)[:1].isalpha():
        return False
    return bool(finder.matches(cell)) or not (tells_time(cell) or period_number(cell) is not None)


def renamed(
    sheet: Sheet, header: Row, rows: list[Row], names: Mapping[str, int | str | None] | None
) -> tuple[Row, list[int]]:
    """The header with the user's own `names` for its cells, and the columns to be read."""
    if not isinstance(names, Mapping | None):
        raise InputError("columns must be a dict, such as {'Zone A': 0, 'Total': None}.")
    cells, used = list(header.cells), used_columns(header, rows)
    own = {at: label_text(header[at]).casefold() for at in used}
    for old, new in (names or {}).items():
        found = [at for at, text in own.items() if text == label_text(old).casefold()]
        if not found:
            hint = suggest(old, (label_text(header[at]) for at in own))
            raise InputError(f"columns names {old!r}, which {sheet.place(header)} lacks. {hint}")
        for at in found:
            cells[at] = label_text(new)
        used = [at for at in used if new is not None or at not in found]
    return dataclasses.replace(header, cells=cells), used


def time_columns(
    sheet: Sheet,
    header: Row,
    rows: list[Row],
    columns: list[int],
    finder: ElementFinder,
    time_column: bool | None,
) -> list[int]:
    """None, one column, or a date column and the one after it."""
    if not columns:
        return []
    if time_column is None and finder.matches(label_text(header[columns[0]])):
        stamped = next((n for n, at in enumerate(columns) if tells_time(rows[0][at])), 0)
        columns = columns[stamped:] + columns[:stamped]
    first = columns[0]
    if time_column is None:
        time_column = _holds_time(sheet, header, rows, first, finder)
    if not time_column:
        _check_unbroken(sheet, rows)
        return []
    dated = is_date(split_moment(rows[0][first]).date)
    if dated and len(columns) > 2 and not finder.matches(label_text(header[columns[1]])):
        second = rows[0][columns[1]]
        if tells_time(second) or period_number(second) is not None:
            return columns[:2]
    return [first]


def _holds_time(sheet: Sheet, header: Row, rows: list[Row], at: int, finder: ElementFinder) -> bool:
    if tells_time(header[at]):
        sheet.refuse(header, at, "is a time, not a header. Add a line that names the elements.")
    numbers = [period_number(row[at]) for row in rows]
    counts = any(numbers == list(range(first, first + len(rows))) for first in (0, 1))
    if not finder.matches(label_text(header[at])):
        return slug(header[at]) in _TIME_HEADERS or counts or tells_time(rows[0][at])
    if counts and len(rows) > 2 and len(header.cells) > at + 1:
        problem = (
            "is an element, but its column counts like period numbers. "
            "Give time_column=True if they are, or time_column=False if they are its values."
        )
        sheet.refuse(header, at, problem)
    return False


def _check_unbroken(sheet: Sheet, rows: list[Row]) -> None:
    """With nothing to number the rows, a blank one could be a period that lacks its values."""
    spacing = min((after.line - row.line for row, after in itertools.pairwise(rows)), default=1)
    for row, after in itertools.pairwise(rows):
        if after.line - row.line > spacing:
            raise InputError(
                f"{sheet.name}, line {row.line + 1} is blank, and may be a period without values. "
                "Fill or delete it, or number the periods in a first column."
            )
