"""The bodies of a family of constraints, term by term.

An expression for each row costs Pyomo some 30 microseconds to build and to take apart again. A
family with a row for each unit and period, or a term for each unit, is therefore given this way.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats, Ints, Objects

NEGLIGIBLE = 1e-9  # a coefficient that solvers drop


@dataclass(frozen=True)
class Sums:
    """Each entry adds coefficient times cell to its row. A cell is a Pyomo variable, a linear
    expression or a number."""

    row: Ints
    coefficient: Floats
    cell: Objects

    @classmethod
    def of(cls, *terms: tuple[Any, Objects]) -> "Sums":
        """Each term is a coefficient, or one for each row, and a cell for each row."""
        count = len(terms[0][1])
        coefficients = np.empty((len(terms), count))
        for own, (coefficient, _) in zip(coefficients, terms, strict=True):
            own[:] = coefficient
        cells = np.concatenate([cells for _, cells in terms], dtype=object)
        return cls(np.tile(np.arange(count), len(terms)), coefficients.ravel(), cells)

    @classmethod
    def of_bodies(cls, bodies: Iterable[Any]) -> "Sums":
        return cls.of((1.0, np.fromiter(bodies, object)))

    @classmethod
    def weighted(cls, weights: Floats, grid: Objects, periods: Ints) -> "Sums":
        """Each row of weights times the grid's cells in that row's period."""
        row, column = np.nonzero(np.abs(weights) > NEGLIGIBLE)
        return cls(row, weights[row, column], grid[periods[row], column])

    @classmethod
    def windows(cls, grid: Objects, last: Ints, column: Ints, length: Ints) -> "Sums":
        """For each row, the sum of a column's cells in so many periods up to the `last`."""
        length = np.minimum(length, last + 1).clip(0).astype(np.int64)
        row = np.repeat(np.arange(len(last)), length)
        ago = np.arange(len(row)) - (np.cumsum(length) - length)[row]
        return cls(row, np.ones(len(row)), grid[last[row] - ago, column[row]])

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )
