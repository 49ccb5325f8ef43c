"""The values in a `.m` file: tables, text, and arithmetic on numbers that are already known."""

from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.readers.matpower.tokens import Tokens

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_CONSTANTS |= {"true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")
} | {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OPERATORS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


class Arithmetic:
    """Reads one value from the tokens: a 2-D array of numbers or of text, or a string."""

    def __init__(self, tokens: Tokens, known: dict[str, Any]) -> None:
        self._tokens, self._known = tokens, known

    def value(self) -> Any:
        value = self._product()
        while operator := self._tokens.accept("+", "-"):
            value = self._combine(operator.kind, value, self._product())
        return value

    def numbers(self, value: Any) -> Floats:
        if not isinstance(value, np.ndarray) or value.dtype != float:
            self._tokens.refuse_code()
        return value

    def cells(self, table: Floats) -> tuple[Ints, ...]:
        """The index for `(rows, columns)`, whose opening bracket has been taken."""
        rows = self._positions(table.shape[0], "row")
        self._tokens.expect(",")
        columns = self._positions(table.shape[1], "column")
        self._tokens.expect(")")
        return np.ix_(rows, columns)

    def _positions(self, count: int, what: str) -> Ints:
        if self._tokens.accept(":"):
            return np.arange(count)
        chosen = self._position_list(count, what)
        if self._tokens.accept(":"):
            last = self._position_list(count, what)
            if chosen.size != 1 or last.size != 1:
                self._tokens.refuse_code()
            return np.arange(chosen[0], last[0] + 1)
        return chosen

    def _position_list(self, count: int, what: str) -> Ints:
        chosen = self.numbers(self.value()).ravel()
        if len(chosen) > count or not ((chosen >= 1) & (chosen <= count) & (chosen % 1 == 0)).all():
            self._tokens.refuse(f"The table has no such {what}. Give 1 to {count}.")
        return chosen.astype(np.int64) - 1

    def _product(self) -> Any:
        value = self._signed(powers=True)
        while operator := self._tokens.accept("*", "/", ".*", "./"):
            value = self._combine(operator.kind, value, self._signed(powers=True))
        return value

    def _signed(self, powers: bool) -> Any:
        """As in MATLAB, -2^2 is -4, and 2^3^2 is 64."""
        if sign := self._tokens.accept("+", "-"):
            value = self.numbers(self._signed(powers))
            return -value if sign.kind == "-" else value
        value = self._operand()
        while powers and (operator := self._tokens.accept("^", ".^", "'")):
            if operator.kind != "'":
                value = self._combine(operator.kind, value, self._signed(powers=False))
            elif isinstance(value, np.ndarray):
                value = value.T
        return value

    def _combine(self, operator: str, left: Any, right: Any) -> Floats:
        left, right = self.numbers(left), self.numbers(right)
        single = left.size == 1, right.size == 1
        # Between two tables, "*", "/" and "^" would be matrix algebra.
        by_cell = {"*": any(single), "/": single[1], "^": all(single)}
        if not by_cell.get(operator, any(single) or left.shape == right.shape):
            self._tokens.refuse_code()
        return self._apply(_OPERATORS[operator[-1]], left, right)

    def _apply(self, function: np.ufunc, *arguments: Floats) -> Floats:
        try:
            with np.errstate(all="raise", under="ignore"):
                return function(*arguments)
        except FloatingPointError:
            self._tokens.refuse("This arithmetic has no finite, real result. Give the number.")

    def _operand(self) -> Any:
        token = self._tokens.expect("number", "text", "name", "(", "[", "{")
        if token.kind == "number":
            return np.array([[token.value]])
        if token.kind == "text":
            return token.value
        if token.kind == "name":
            return self._named(token.value, token.line)
        if token.kind == "(":
            return self._bracketed()
        return self._table("]" if token.kind == "[" else "}")

    def _bracketed(self) -> Any:
        value = self.value()
        self._tokens.expect(")")
        return value

    def _named(self, name: str, line: int) -> Any:
        if name in self._known:
            if not self._tokens.accept("("):
                return self._known[name]
            table = self.numbers(self._known[name])
            return table[self.cells(table)]
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        if name in _FUNCTIONS and self._tokens.accept("("):
            return self._apply(_FUNCTIONS[name], self.numbers(self._bracketed()))
        self._tokens.refuse_code(line)

    def _table(self, closing: str) -> Any:
        rows: list[list[Any]] = []
        has_text = False
        while not self._tokens.accept(closing):
            line = self._tokens.next.line
            if plain := self._tokens.accept("row"):
                row = plain.value
            else:
                row = self._row(closing)
                has_text = has_text or any(isinstance(cell, str) for cell in row)
            if row and rows and len(row) != len(rows[0]):
                self._tokens.refuse(
                    f"This row has {len(row)} cells, and the table's first has {len(rows[0])}. "
                    "Give all rows the same number; pad shorter cost rows with zeros.",
                    line,
                )
            if row:
                rows.append(row)
        return np.array(rows, object if has_text else float) if rows else np.empty((0, 0))

    def _row(self, closing: str) -> list[Any]:
        cells = []
        while self._tokens.next.kind != closing and not self._tokens.accept(";", "\n"):
            cell = self.value()
            if not isinstance(cell, str) and cell.size != 1:
                self._tokens.refuse_code()
            cells.append(cell if isinstance(cell, str) else cell.item())
            if self._tokens.next.kind not in (closing, ";", "\n"):
                self._tokens.expect(",")
        return cells
