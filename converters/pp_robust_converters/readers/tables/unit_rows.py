"""The element that each row of unit data describes."""

import re

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.readers.tables.numerals import is_gap
from pp_robust_converters.readers.tables.sheet import Cell, Row, Sheet, slug
from pp_robust_converters.readers.tables.unit_columns import WRITABLE
from pp_robust_converters.store.frames import ElementFinder, label_text

_CHECKED = ("element", "name", "bus")


def row_elements(
    net: pandapowerNet, sheet: Sheet, rows: list[Row], positions: dict[str, int], et: str | None
) -> list[tuple[str, int]]:
    """Table and index for each row. A name or bus beside the index must agree with the net."""
    if et is None and "et" not in positions:
        raise InputError(
            f"{sheet.name} does not say which table it describes. Give et='gen', or another "
            "table, or add a column 'et'."
        )
    tables: dict[str, _Table] = {}
    lines: dict[tuple[str, int], int] = {}
    for row in rows:
        kind = _kind(sheet, row, positions["et"], et) if "et" in positions else str(et)
        if kind not in tables:
            tables[kind] = _Table(net[kind], kind, sheet, positions)
        key = kind, tables[kind].element(row)
        if lines.setdefault(key, row.line) != row.line:
            raise InputError(
                f"{sheet.place(row)} repeats {kind} {key[1]} of line {lines[key]}. Keep one."
            )
    return list(lines)


def _kind(sheet: Sheet, row: Row, at: int, et: str | None) -> str:
    kind = slug(row[at]) or et
    if kind is None or kind not in WRITABLE:
        sheet.refuse(row, at, f"is no table that takes unit data. {suggest(kind, WRITABLE)}")
    if et not in (None, kind):
        sheet.refuse(row, at, f"differs from et='{et}'. Leave the argument out.")
    return kind


class _Table:
    def __init__(self, table: pd.DataFrame, et: str, sheet: Sheet, at: dict[str, int]) -> None:
        self._table, self._et, self._sheet, self._at = table, et, sheet, at
        self._by_index = ElementFinder(table, et, "index")
        self._by_name = ElementFinder(table, et, "name")

    def element(self, row: Row) -> int:
        index, name, bus = (row[self._at[key]] if key in self._at else "" for key in _CHECKED)
        place = f"{self._sheet.place(row)}:"
        if is_gap(index):
            try:
                element = self._by_name.find(name, place, "Add a column 'index'.")
            except InputError as error:
                raise InputError(f"{error}{self._sheet.encoding_hint(name)}") from None
        else:
            element = self._by_index.find(_whole(index), place)
            own = self._own(element, "name")
            if own and not is_gap(name) and element not in self._by_name.matches(name):
                self._disagree(row, element, "name")
        if not is_gap(bus) and _whole(bus) != self._own(element, "bus"):
            self._disagree(row, element, "bus")
        return element

    def _own(self, element: int, column: str) -> str:
        value = self._table.at[element, column] if column in self._table else None
        return "" if pd.isna(value) else label_text(value)

    def _disagree(self, row: Row, element: int, column: str) -> None:
        problem = (
            f"is not the {column} of {self._et} {element}, which is '{self._own(element, column)}'."
            f" Check the row, or skip the column with columns={{'{column}': None}}."
        )
        self._sheet.refuse(row, self._at[column], problem)


def _whole(cell: Cell) -> str:
    """An index without the zero decimals that a column with gaps gives it."""
    return re.sub(r"(?<=\d)[.,]0{1,2}$", "", label_text(cell))
