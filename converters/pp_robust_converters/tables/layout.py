"""Where a profile's header is, and which of its columns are not elements."""

import itertools

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.frames import ElementFinder, label_text
from pp_robust_converters.tables.dates import is_date, split_moment
from pp_robust_converters.tables.numerals import is_number
from pp_robust_converters.tables.sheet import MOST_TITLE_ROWS, Row, Sheet, slug
from pp_robust_converters.tables.timeline import period_number, tells_time

_TIME_HEADERS = ("", "time", "timestamp", "date", "datetime", "hour", "period", "step", "index")


def find_header(sheet: Sheet, finder: ElementFinder) -> Row:
    """The first row that ends in an element, unless it may be data under a mistyped header."""
    width = sheet.usual_width()
    full: list[Row] = []  # rows passed over, though as wide as the table
    for row in sheet.rows[:MOST_TITLE_ROWS]:
        worded = any(str(cell)[:1].isalpha() and not tells_time(cell) for cell in row.cells)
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


def time_columns(
    sheet: Sheet,
    header: Row,
    rows: list[Row],
    columns: list[int],
    finder: ElementFinder,
    time_column: bool | None,
) -> list[int]:
    """None, the first column, or a date column and the one after it."""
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
    counts = numbers[0] in (0, 1) and numbers == list(range(numbers[0] or 0, 10**9)[: len(rows)])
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
