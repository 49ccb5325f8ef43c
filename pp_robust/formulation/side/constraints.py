"""Side constraints as plain arrays, in the user's units."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects

# Variables that are no quantity of the market. A `violation` is 0 or more and has a price, and a
# `cost` is what the objective gains in a period.
OWN = ("continuous", "integer", "violation", "cost")
COUNTS = ("on", "start", "stop", "integer", "constant")
# What deviations add to a row at most: a row's `move`s together, and each `rise` alone.
MOVES = ("move", "rise")


class Row(NamedTuple):
    """`period` is the last that it names. `source` is "hook", "objective", "limit" or "curve"."""

    name: str
    source: str
    period: int
    lower: float
    upper: float


class Term(NamedTuple):
    """`coefficient` times a `quantity` in `when`, of the unit, storage, branch or own variable at
    `position`, which `et` and `element` name."""

    row: int
    quantity: str
    when: int
    position: int
    et: str
    element: int
    coefficient: float


@dataclass(frozen=True)
class SideConstraints:
    """lower <= sum of terms <= upper. The arrays are the fields of `Row` and of `Term`.

    `price` is that of each own variable. Rows may be missed at the price `elastic`, unless it is 0.
    """

    name: Objects
    source: Objects
    period: Ints
    lower: Floats
    upper: Floats
    row: Ints
    quantity: Objects
    when: Ints
    position: Ints
    et: Objects
    element: Ints
    coefficient: Floats
    price: Floats
    elastic: float = 0.0

    def __len__(self) -> int:
        return len(self.name)

    def of(self, *quantities: str) -> Ints:
        """The terms of these quantities."""
        return np.flatnonzero(np.isin(self.quantity, quantities))

    def rows_of(self, *sources: str) -> Flags:
        return np.isin(self.source, sources)

    def named_units(self, count: int) -> Flags:
        """Those whose state the constraints use."""
        return np.isin(np.arange(count), self.position[self.of("on", "start", "stop")])


class Draft:
    """Collects rows, terms and own variables."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.terms: list[Term] = []
        self._prices: list[float] = []

    def row(self, name: str, source: str, period: int, lower: float, upper: float) -> int:
        self.rows.append(Row(name, source, period, lower, upper))
        return len(self.rows) - 1

    def variable(self, price: float = 0.0) -> int:
        self._prices.append(price)
        return len(self._prices) - 1

    def finished(self) -> SideConstraints:
        parts = (
            (self.rows, (object, object, np.int64, float, float)),
            (self.terms, (np.int64, object, np.int64, np.int64, object, np.int64, float)),
        )
        arrays: list[Any] = [
            np.array([record[at] for record in records], kind)
            for records, kinds in parts
            for at, kind in enumerate(kinds)
        ]
        arrays.append(np.array(self._prices, float))
        return SideConstraints(*arrays)
