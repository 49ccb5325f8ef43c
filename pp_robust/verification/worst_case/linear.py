"""An LP whose columns and rows come in arrays of periods by elements."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pp_robust.solving.matrix import add_columns, quiet_highs, solve
from pp_robust_converters.arrays import Floats, Ints

Term = tuple[Ints, ArrayLike]
_STATUS = highspy.HighsModelStatus


class Linear:
    """A block of columns is an array of their numbers, with -1 where there is none."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._lp = shape, quiet_highs(small_matrix_value=1e-12)
        self._values = np.zeros(0)

    def columns(self, where: ArrayLike, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Ints:
        block = self._number(where, self._lp.getNumCol())
        self._lp.addVars(int((block >= 0).sum()), self._of(block, low), self._of(block, high))
        return block

    def fix(self, column: int, value: float) -> None:
        self._lp.changeColBounds(column, value, value)

    def free_columns(self, high: Floats, cost: Floats) -> Ints:
        """From 0 to `high`, in an array of any shape."""
        numbers = add_columns(self._lp, high.size, 0.0, high.ravel(), cost.ravel())
        return numbers.reshape(high.shape)

    def rows(
        self,
        where: ArrayLike,
        terms: list[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
    ) -> None:
        """low <= the sum of coefficient * column <= high, element by element."""
        block = self._number(where, 0)
        columns = np.column_stack([own[block >= 0] for own, _ in terms])
        values = np.column_stack([self._of(block, coefficient) for _, coefficient in terms])
        self.dense_rows(columns, values, self._of(block, low), self._of(block, high))

    def dense_rows(self, columns: Ints, values: Floats, low: Floats, high: Floats) -> None:
        """A row for each row of `columns` and `values`. A column may occur twice in one."""
        row, at = np.nonzero((columns >= 0) & (np.abs(values) > 1e-11))
        size = (len(low), self._lp.getNumCol())
        own = sparse.csr_matrix((values[row, at], (row, columns[row, at])), size)
        self._lp.addRows(len(low), low, high, own.nnz, own.indptr[:-1], own.indices, own.data)

    def column(self, low: float, high: float, cost: float) -> int:
        """One that belongs to no period or element."""
        self._lp.addCol(cost, low, high, 0, [], [])
        return int(self._lp.getNumCol() - 1)

    def row(self, terms: dict[int, float], low: float, high: float) -> None:
        """One, from coefficients by column. That of column -1 is a constant."""
        if low > -np.inf or high < np.inf:
            sides = (np.array([own - terms.get(-1, 0.0)]) for own in (low, high))
            self.dense_rows(np.array([list(terms)], int), np.array([list(terms.values())]), *sides)

    def bound(self, block: Ints, low: ArrayLike, high: ArrayLike) -> None:
        used = block[block >= 0]
        self._lp.changeColsBounds(len(used), used, self._of(block, low), self._of(block, high))

    def price(self, block: Ints, cost: ArrayLike) -> None:
        used = block[block >= 0]
        self._lp.changeColsCost(len(used), used, self._of(block, cost))

    def solve(self) -> float:
        """The least cost, which is infinite if there is no solution."""
        if not self._lp.getNumCol():
            return 0.0
        for presolve in ("choose", "off"):
            self._lp.setOptionValue("presolve", presolve)
            status = solve(self._lp, _STATUS.kInfeasible)
            if status == _STATUS.kOptimal:
                self._values = np.array(self._lp.getSolution().col_value)
                return float(self._lp.getObjectiveValue())
            self._lp.clearSolver()
        if status == _STATUS.kInfeasible:
            return np.inf
        raise RuntimeError(f"HiGHS ended with {status.name}")

    def value(self, block: Ints) -> Floats:
        return np.append(self._values, 0.0)[block]

    def reduced_cost(self, block: Ints) -> Floats:
        return np.append(self._lp.getSolution().col_dual, 0.0)[block]

    def _number(self, where: ArrayLike, first: int) -> Ints:
        used = np.broadcast_to(where, self._shape).astype(bool)
        return np.where(used, first + used.cumsum().reshape(self._shape) - 1, -1)

    def _of(self, block: Ints, values: ArrayLike) -> Floats:
        return np.broadcast_to(values, self._shape)[block >= 0].astype(float)


def earlier(block: Ints, back: int = 1) -> Ints:
    return np.vstack([np.full_like(block[:back], -1), block[: len(block) - back]])
