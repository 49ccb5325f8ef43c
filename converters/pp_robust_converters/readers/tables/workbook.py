"""Excel workbooks. Formulas are never evaluated: only the results stored with them are read."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import pandas as pd

from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.readers.tables.sheet import Cell, Percent, Sheet, filled_rows, trimmed

MOST_UNPACKED_MB = 50
MOST_CELLS = 2_000_000


def read_workbook(content: bytes, name: str, sheet: str | int | None) -> Sheet:
    uncalculated = _inspect(content, name)
    page = _choose(_load(content, name, results=False), name, sheet)
    name = f"{name}, sheet '{page.title}'"
    cells = _cells(page, name)
    results = None
    if any(cell.data_type == "f" for row in cells for cell in row):
        results = _load(content, name, results=True)[page.title]
    grid = [[_shown(cell, results, uncalculated) for cell in row] for row in cells]
    # A value merged over several rows holds for each of them.
    for merged in page.merged_cells.ranges:
        for row in grid[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = grid[merged.min_row - 1][merged.min_col - 1]
    return Sheet(name, filled_rows(list(enumerate(grid, 1))))


def _inspect(content: bytes, name: str) -> bool:
    """Check the size, and tell whether the writer left the formulas for Excel to calculate."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size_mb = sum(part.file_size for part in archive.infolist()) / 1e6
            if size_mb > MOST_UNPACKED_MB:
                raise InputError(
                    f"{name} unpacks to {size_mb:,.0f} MB; the limit is {MOST_UNPACKED_MB} MB. "
                    "Save the sheet as CSV, or keep only the rows needed."
                )
            return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    except InputError:
        raise
    except Exception as error:  # zipfile has many ways to fail on a damaged file
        raise _unreadable(name) from error


def _load(content: bytes, name: str, results: bool) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"Reading {name} needs openpyxl. Run pip install 'pp_robust[excel]', or save it as CSV."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return openpyxl.load_workbook(io.BytesIO(content), data_only=results, keep_links=False)
    except Exception as error:  # and so has openpyxl
        raise _unreadable(name) from error


def _unreadable(name: str) -> InputError:
    return InputError(f"{name} is damaged or is not an .xlsx workbook. Save it as .xlsx or CSV.")


def _choose(book: Any, name: str, sheet: str | int | None) -> Any:
    pages = {page.title: page for page in book.worksheets}
    if sheet is None:
        shown = [page for page in pages.values() if page.sheet_state == "visible"]
        tables = shown if len(shown) == 1 else [page for page in shown if _holds_data(page, name)]
        if len(tables) != 1:
            raise InputError(f"{name} has the sheets {listing(pages, 20)}. Choose one with sheet=.")
        return tables[0]
    if isinstance(sheet, int) and 0 <= sheet < len(pages):
        return book.worksheets[sheet]
    for title, page in pages.items():
        if isinstance(sheet, str) and title.strip().casefold() == sheet.strip().casefold():
            return page
    raise InputError(f"{name} has no sheet {sheet!r}. {suggest(sheet, pages)}")


def _holds_data(page: Any, name: str) -> bool:
    """False for an empty sheet, and for a single column of notes."""
    rows = [[cell.value for cell in row if cell.value is not None] for row in _cells(page, name)]
    prose = [len(row) == 1 and re.match(r"[^\W\d]", str(row[0])) for row in rows if row]
    return len(prose) > 1 and not all(prose)


def _cells(page: Any, name: str) -> list[Any]:
    if page.max_row * page.max_column > MOST_CELLS:
        raise InputError(
            f"{name} spans {page.dimensions}; the limit is {MOST_CELLS:,} cells. Delete the "
            "unused rows and columns, or save the sheet as CSV."
        )
    return list(page.iter_rows(min_row=1, min_col=1))


def _shown(cell: Any, results: Any, uncalculated: bool) -> Cell:
    """What the user sees in a cell. A formula without a result stays text, to be refused."""
    if cell.data_type == "f":
        formula, cell = cell.value, results[cell.coordinate]
        missing = cell.value is None and cell.data_type not in ("s", "str")
        # Programs that cannot calculate store 0 as the result.
        if missing or (uncalculated and cell.value in (0, None)):
            return formula if isinstance(formula, str) else "={...}"
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else trimmed(str(value))
    if isinstance(value, int | float):
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return Percent(f"{value * 100:.15g}") if percent else float(value)
    return _time_text(value)


def _time_text(value: datetime.date | datetime.time | datetime.timedelta) -> str:
    """To the second, since a workbook's fractions of a day drift."""
    if isinstance(value, datetime.date):
        if value.year > 1900:
            return str(pd.Timestamp(value).round("s"))
        value = pd.Timestamp(value) - pd.Timestamp("1899-12-31")  # 24:00 is its 1 January 1900
    span = pd.Timedelta(str(value) if isinstance(value, datetime.time) else value)
    minutes, seconds = divmod(round(span.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
