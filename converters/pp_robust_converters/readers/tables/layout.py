"""Where a profile's header is, and which column numbers its periods."""

import itertools

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables.dates import tells_time
from pp_robust_converters.readers.tables.names import Names
from pp_robust_converters.readers.tables.numerals import is_number
from pp_robust_converters.readers.tables.sheet import MOST_TITLE_ROWS, Cell, Row, Sheet, slug
from pp_robust_converters.readers.tables.time_columns import period_number
from pp_robust_converters.readers.tables.time_headers import counter
from pp_robust_converters.readers.tables.units import is_unit_row
from pp_robust_converters.store.frames import ElementFinder

# From here on, a number is more likely a date that lost its format than a period's number.
_SERIAL_DATES = 30_000
_TIME_HEADERS = ("", "time", "timestamp", "date", "datetime", "hour", "period", "step", "index")


def find_header(sheet: Sheet, finder: ElementFinder) -> Row:
    """The row above the times. Failing that, the first row that ends in an element, unless it may
    be data under a mistyped header.
    """
    if header := _above_times(sheet):
        return header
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


def _above_times(sheet: Sheet) -> Row | None:
    """The first full row of words under which one column tells the time, whatever else it names."""
    width = sheet.usual_width()
    for at, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        below = sheet.rows[at + 1 : at + 7]
        below = below[1:] if below and is_unit_row(below[0], timed=True) else below[:5]
        if any(map(tells_time, row.cells)):
            if below and all(any(map(tells_time, own.cells)) for own in below):
                return None  # the data have begun
            continue
        if len(row.cells) < max(width, 2) or not below:
            continue
        for column, cell in enumerate(row.cells):
            if all(tells_time(own[column]) for own in below):
                return row
            worded = len(row.cells) > 2 and not any(map(is_number, row.cells))
            if (
                worded
                and counter(cell)
                and all(period_number(own[column]) is not None for own in below)
            ):
                return row
    return None


def numbering_column(
    sheet: Sheet, header: Row, rows: list[Row], columns: list[int], names: Names, given: bool | None
) -> int | None:
    """The column that numbers the periods of a table without times. `given` is the user's word."""
    if not columns or given is False:
        return None
    first = columns[0]
    if given or _holds_time(sheet, header, rows, first, names):
        return first
    if not names.matches(header[first]):
        return next((at for at in columns if counter(header[at]) in ("hour", "period")), None)
    return None


def check_numbering(sheet: Sheet, rows: list[Row], at: int) -> None:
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


def _holds_time(sheet: Sheet, header: Row, rows: list[Row], at: int, names: Names) -> bool:
    numbers = [period_number(row[at]) for row in rows]
    counts = any(numbers == list(range(first, first + len(rows))) for first in (0, 1))
    if not names.matches(header[at]):
        return slug(header[at]) in _TIME_HEADERS or counts
    if counts and len(rows) > 2 and len(header.cells) > at + 1:
        problem = (
            "is an element, but its column counts like period numbers. "
            "Give time_column=True if they are, or time_column=False if they are its values."
        )
        sheet.refuse(header, at, problem)
    return False


def check_unbroken(sheet: Sheet, rows: list[Row]) -> None:
    """With nothing to number the rows, a blank one could be a period that lacks its values."""
    spacing = min((after.line - row.line for row, after in itertools.pairwise(rows)), default=1)
    for row, after in itertools.pairwise(rows):
        if after.line - row.line > spacing:
            raise InputError(
                f"{sheet.name}, line {row.line + 1} is blank, and may be a period without values. "
                "Fill or delete it, or number the periods in a first column."
            )
