"""The LP of all units together, with most of their commitment fixed."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import padded
from pp_robust.solving.decomposition.reduction import Reduction, reduce, without_fixed
from pp_robust.solving.highs import STATUS, settle, step_from
from pp_robust.solving.matrix import add_columns, add_matrix, loaded, soften
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import TOLERANCE, Program, Solution
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints

_BROKEN = 1e-8


class Core:
    """`reduction` says what is left of the units' own rows. The `whole` rows are the others.

    Costs are counted from `prices`, which are duals of the whole rows. The units first settle alone
    at these, and the simplex then has only to move the prices. A whole row enters once it has a
    price or is broken. It may be `missed` at its `margin` beyond the price, which keeps its dual
    within that margin.
    """

    def __init__(
        self, program: Program, reduction: Reduction, whole: Flags, prices: Floats, clock: Clock
    ) -> None:
        self._program, self._clock, self._known = program, clock, len(program.rows)
        self.lower, self.upper = reduction.lower, reduction.upper
        self._own, self._whole = reduction.rows, np.flatnonzero(whole)
        matrix, self._fixed = program.matrix(), reduction.fixed
        self._rows, self._prices = matrix[whole], padded(prices, len(whole))[whole]
        self._columns = np.flatnonzero(reduction.free)
        self._at = np.arange(len(self._columns))  # the same in HiGHS
        costs = program.costs() - self._rows.entries.T @ self._prices
        own = without_fixed(matrix[self._own], reduction.free, self._fixed)
        self._highs = loaded(
            own, *(each[self._columns] for each in (self.lower, self.upper, costs))
        )
        if len(own) and self._prices.any():
            settle(self._highs, clock.left(), clock, False)
        # For each row that has entered: its level, and by how much it is short and over.
        self._entered, self._extra = np.zeros(0, np.int64), np.zeros((3, 0), np.int64)
        self.missed = np.zeros(len(whole))
        self._enter((self._prices != 0) | (self._rows.lower == self._rows.upper))

    def solve(self, lower: Floats, upper: Floats, margin: Floats | None = None) -> Solution:
        """Within these bounds, which must not be wider than the first. The cost counts what is
        missed; without a `margin` nothing may be."""
        self._catch_up()
        highs, program, columns = self._highs, self._program, self._columns
        lower = np.maximum(padded(lower, len(self.lower)), self.lower)
        upper = np.minimum(padded(upper, len(self.upper), np.inf), self.upper)
        highs.changeColsBounds(len(columns), self._at, lower[columns], upper[columns])
        while True:
            rows = self._whole[self._entered]
            soften(highs, self._extra[1:], np.inf if margin is None else margin[rows])
            status = STATUS[settle(highs, self._clock.left(), self._clock, False)]
            if status == "unbounded" and self._enter(np.ones(len(self._rows), bool)):
                continue
            if status != "optimal":
                return Solution(program, status)
            solved, values = highs.getSolution(), self._fixed.copy()
            found = np.array(solved.col_value)
            values[columns] = found[self._at]
            if not self._enter(self._rows.broken(values) > _BROKEN):
                break
        duals, own = np.zeros(self._known), np.array(solved.row_dual)
        duals[self._own] = own[: len(self._own)]
        duals[rows] = self._prices[self._entered] + own[len(self._own) :]
        # Adding the price back leaves its rounding in a row that does not bind.
        duals[rows] *= np.abs(duals[rows]) > 1e-12 * (1 + np.abs(self._prices[self._entered]))
        short, over = found[self._extra[1:]]
        self.missed = np.zeros(self._known)
        self.missed[rows] = np.where(np.abs(short - over) > TOLERANCE, short - over, 0.0)
        cost = float(program.costs() @ values + program.fixed_cost + duals @ self.missed)
        return Solution(program, status, cost, cost, values, duals, (lower, upper))

    def optimum(self, solution: Solution) -> Optimum:
        """A row that the reduction has dropped or made a bound counts as one that is slack."""
        assert solution.limits and solution.columns is not None and solution.row_duals is not None
        rows, costs = self._program.matrix(), self._program.costs()
        kept = np.isin(np.arange(len(rows)), np.r_[self._own, self._whole])
        sides = np.where(kept, rows.lower, -np.inf), np.where(kept, rows.upper, np.inf)
        rows = Matrix(rows.entries, *sides)
        return Optimum.at(rows, costs, solution.limits, solution.columns, solution.row_duals)

    def direction(self, optimum: Optimum, shift: Floats) -> Floats | None:
        """How the latest optimum moves when the rows' bounds do; None if it cannot."""
        low, high = (own + np.r_[0 * self.lower, shift] for own in optimum.cone())
        first = len(self.lower)
        self._enter((optimum.at_lower | optimum.at_upper)[first + self._whole])
        highs, count = self._highs, self._highs.getNumCol()
        lower, upper = np.zeros((2, count + highs.getNumRow()))
        for at, of_program in (
            (self._at, self._columns),
            (self._extra[0], first + self._whole[self._entered]),
            (count + np.arange(len(self._own)), first + self._own),
        ):
            lower[at], upper[at] = low[of_program], high[of_program]
        found = step_from(highs, lower, upper, self._clock)
        if found is None:
            return None
        return np.bincount(self._columns, found[self._at], first).astype(float)

    def _catch_up(self) -> None:
        """With the columns and rows that the program has gained."""
        program, old = self._program, len(self.lower)
        if new := len(program.columns) - old:
            self._at = np.r_[self._at, add_columns(self._highs, new, 0.0, np.inf)]
            self._columns = np.r_[self._columns, old : old + new]
            self.lower, self._fixed = np.pad(self.lower, (0, new)), np.pad(self._fixed, (0, new))
            self.upper = padded(self.upper, old + new, np.inf)
        if new or len(program.rows) > self._known:
            self._rows = self._rows.joined(program.matrix(self._known))
            self._whole = np.r_[self._whole, self._known : len(program.rows)]
            self._prices, self._known = padded(self._prices, len(self._rows)), len(program.rows)

    def _enter(self, wanted: Flags) -> int:
        new = np.setdiff1d(np.flatnonzero(wanted), self._entered)
        if not len(new):
            return 0
        highs, rows = self._highs, self._rows[new]
        fixed = rows.entries @ self._fixed
        level = add_columns(highs, len(new), rows.lower, rows.upper, self._prices[new])
        extra = np.array([level, *(add_columns(highs, len(new), 0.0, 0.0) for _ in range(2))])
        each = sparse.eye_array(len(new))
        entries = sparse.csr_array(
            sparse.hstack([rows.entries[:, self._columns], -each, each, -each])
        )
        indices = np.r_[self._at, extra.ravel()][entries.indices]
        entries = sparse.csr_array(
            (entries.data, indices, entries.indptr), shape=(len(new), highs.getNumCol())
        )
        add_matrix(highs, Matrix(entries, -fixed, -fixed))
        self._entered, self._extra = np.r_[self._entered, new], np.c_[self._extra, extra]
        return len(new)


def core_of(
    program: Program,
    lower: Floats,
    upper: Floats,
    prices: Floats,
    clock: Clock,
    kept: Ints | None = None,
) -> Core | None:
    """With these bounds, and the rows `kept` as they are. None if a unit's rows are broken."""
    count, whole = len(program.columns), program.rows.ties
    if kept is not None:
        whole[kept] = True
    own = np.flatnonzero(~whole)
    left = reduce(program.matrix()[own], padded(lower, count), padded(upper, count, np.inf))
    if left is None:
        return None
    return Core(program, replace(left, rows=own[left.rows]), whole, prices, clock)
