"""A table's cells as its file holds them, before they are given a meaning."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NoReturn

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.frames import label_text

# Text is trimmed, and an empty cell is "". Only a workbook has floats.
Cell = str | float

MOST_TITLE_ROWS = 50

# East Asian keyboards type full-width forms of digits and letters.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class Percent(float):
    """A workbook's number as shown before a percent sign: 10 for a stored 0.1."""


@dataclass(frozen=True)
class Row:
    """The cells up to the last that is filled. `written` also counts the empty ones after it."""

    line: int
    cells: list[Cell]
    written: int

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. `delimiter` is empty for a workbook or a single column.

    `code_page` is the encoding that had to be guessed, if any.
    """

    name: str
    rows: list[Row]
    delimiter: str = ""
    code_page: str | None = None

    def place(self, row: Row) -> str:
        return f"{self.name}, line {row.line}"

    def refuse(self, row: Row, column: int, problem: str) -> NoReturn:
        cell = label_text(row[column])
        if cell.startswith("="):
            problem = "is a formula with no stored result. Recalculate and save the workbook."
        elif re.fullmatch(r"#[A-Z/0_]+[!?]?", cell):
            problem = "is a spreadsheet's error value. Correct its formula."
        shown = f"'{cell[:60]}'" if cell else "the empty cell"
        raise InputError(f"{self.place(row)}, column {column + 1}: {shown} {problem}")

    def encoding_hint(self, text: object) -> str:
        """A sentence on the code page, if it may have garbled the text."""
        if self.code_page is None or str(text).isascii():
            return ""
        return f" The file is not UTF-8 and was read as {self.code_page}; encoding names another."

    def usual_width(self) -> int:
        widths = Counter(len(row.cells) for row in self.rows)
        return max(widths, key=lambda width: (widths[width], width))

    def row_at(self, line: int) -> Row:
        for row in self.rows:
            if row.line == line:
                return row
        raise InputError(f"header_line is {line!r}. Give a line of {self.name} that is not blank.")

    def below(self, header: Row) -> list[Row]:
        """The rows of data, checked to lie under the header."""
        rows = [row for row in self.rows if row.line > header.line]
        for row in rows:
            if len(row.cells) > len(header.cells):
                problem = (
                    f"has no header in line {header.line}. Add one, or give header_line. If a "
                    "comma is part of a number or name, quote the cell or give delimiter=';'."
                )
                self.refuse(row, len(row.cells) - 1, problem)
        if not rows:
            raise InputError(f"{self.place(header)} is a header with no rows below. Add the data.")
        return rows


def filled_rows(lines: list[tuple[int, list[Cell]]]) -> list[Row]:
    rows = []
    for line, cells in lines:
        written = len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells, written))
    return rows


def used_columns(header: Row, rows: list[Row]) -> list[int]:
    """The columns that hold a header or a value."""
    columns = range(len(header.cells))
    return [at for at in columns if header[at] != "" or any(row[at] != "" for row in rows)]


def trimmed(text: str) -> str:
    """Without the spaces around it, nor the invisible marks that pasting leaves."""
    if text.isascii():
        return text.strip()
    return text.translate(_NARROW).strip().strip("\u200b\u200e\u200f\ufeff").strip()


def slug(header: object) -> str:
    """A header in the spelling of a column's name: 'Max P (MW)' is max_p_mw."""
    return "_".join(re.findall(r"[^\W_]+", label_text(header).lower().replace("%", " percent")))
