"""Numbers and truth values as people write them."""

import math
import re
from collections.abc import Sequence

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables.sheet import Cell, Percent, Row, Sheet
from pp_robust_converters.store.frames import label_text

_SPACES = " \u00a0\u202f\u2009'\u2019"
_GROUPING = {".": "," + _SPACES, ",": "." + _SPACES}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=\{mark}?\d)([1-9]\d{{0,2}}([{grouping}])\d{{3}}(\2\d{{3}})*|\d*)"
        rf"(\{mark}\d*)?([eE][+-]?\d+)?"
    )
    for mark, grouping in _GROUPING.items()
}
_PLAIN = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(grouping)})
    for mark, grouping in _GROUPING.items()
}
_NO_VALUE = ("", "-", "\u2013", "\u2014", "na", "n/a", "n/e", "nan", "<na>", "null", "none")
_TRUE = ("true", "t", "yes", "y", "on", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui", "verdadero")
_FALSE = (
    "false",
    "f",
    "no",
    "n",
    "off",
    "0",
    "0.0",
    "0,0",
    "falsch",
    "nein",
    "faux",
    "non",
    "falso",
)


class Numerals:
    """Reads the numbers of a table with the one decimal mark that its cells allow."""

    def __init__(
        self, sheet: Sheet, rows: list[Row], columns: Sequence[int], decimal: str | None
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
        self._sheet = sheet
        self._why = "as the decimal option says"
        self._mark = decimal or self._evident_mark(rows, columns)

    def number(self, row: Row, at: int, column: str) -> float:
        """The cell as a value of the net's `column`, which decides what a percent sign means."""
        cell = row[at]
        if isinstance(cell, str):
            value, percent = self._parse(row, at, cell), cell.endswith("%")
        else:
            value, percent = float(cell), isinstance(cell, Percent)
        if percent and column == "scaling":
            return value / 100
        if percent and not column.endswith("_percent"):
            self._sheet.refuse(row, at, f"is a percentage, but {column} is not. Give its value.")
        return value

    def _parse(self, row: Row, at: int, cell: str) -> float:
        text = _bare(cell)
        if self._mark:
            value = _reading(text, self._mark)
        else:
            value = _reading(text, ".")
            other = _reading(text, ",")
            # Between commas, a point is the decimal mark by every convention.
            if value != other and not (self._sheet.delimiter == "," and "," not in text):
                problem = f"could be {value:g} or {other:g}. Give decimal='.' or decimal=','."
                self._sheet.refuse(row, at, problem)
        if value is None and is_number(cell):
            problem = f"does not have the decimal mark '{self._mark}', {self._why}. Use one mark."
            self._sheet.refuse(row, at, problem)
        if value is None or math.isinf(value):
            self._sheet.refuse(row, at, "is not a finite number. Give one, without a unit.")
        return value

    def _evident_mark(self, rows: list[Row], columns: Sequence[int]) -> str | None:
        """The mark of the first number that can be read in only one way."""
        for row in rows:
            for cell in (row[at] for at in columns):
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    marks = [mark for mark, form in _FORMS.items() if form.fullmatch(_bare(cell))]
                    if len(marks) == 1:
                        self._why = f"as '{cell}' in line {row.line} has"
                        return marks[0]
        return None


def is_gap(cell: Cell) -> bool:
    """Whether the cell says that there is no value."""
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def is_number(cell: object) -> bool:
    return any(form.fullmatch(_bare(str(cell))) for form in _FORMS.values())


def read_flag(sheet: Sheet, row: Row, at: int) -> bool:
    word = label_text(row[at]).casefold()
    if word not in _TRUE + _FALSE:
        sheet.refuse(row, at, "is neither true nor false. Give true or false, yes or no, 1 or 0.")
    return word in _TRUE


def _bare(text: str) -> str:
    text = text.removesuffix("%").rstrip().replace("\u2212", "-")
    # Accounts write a negative number in brackets.
    return f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text


def _reading(text: str, mark: str) -> float | None:
    return float(text.translate(_PLAIN[mark])) if _FORMS[mark].fullmatch(text) else None
