"""The LP of a rule, which keeps some limits at some points."""

from collections.abc import Iterable

import highspy
import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.part import Part, by_side
from pp_robust.recourse.deviations.rules.limits import Limits
from pp_robust.recourse.deviations.rules.signals import Signals
from pp_robust.solving.matrix import add_columns, quiet_highs, solve
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats, Ints

_DUAL, _PRIMAL = 1, 4
_EXCESS_COST = 1e5
_MOVE_COST = 1e-3


class RuleProgram:
    """`moves` are levers by terms: the base, then the gain for each signal. `excess` is the most
    MW by which they pass a limit that has a row.

    A move costs more, the less room its lever has that way. That keeps most limits out of the LP.
    """

    moves: Floats
    excess: float

    def __init__(self, limits: Limits, signals: Signals, deviations: BudgetSet) -> None:
        self._limits, self._signals, self._deviations = limits, signals, deviations
        self._highs = quiet_highs(presolve="off", small_matrix_value=1e-12)
        self._points = np.zeros((0, len(deviations.above)))
        self._numbers: dict[bytes, int] = {}
        self._kept: set[tuple[int, int]] = set()
        self._rows, self._limit, self._point = np.zeros((3, 0), np.int64)
        self._bounds = np.zeros(0)
        self._excess: dict[int, int] = {}
        # For each term, the columns of the levers' positive parts and then of their negative ones.
        self._columns = np.zeros((0, 2 * len(limits.node)), np.int64)
        self._add_terms()

    def restrict(self, part: Part) -> None:
        """Only the points of this part count."""
        upper = np.where(part.holds(self._points)[self._point], self._bounds, np.inf)
        self._highs.changeRowsBounds(len(upper), self._rows, np.full(len(upper), -np.inf), upper)

    def solve(self) -> bool:
        wider = len(self._columns) <= len(self._signals)
        if wider:
            self._add_terms()
        self._highs.setOptionValue("simplex_strategy", _PRIMAL if wider else _DUAL)
        if solve(self._highs) != highspy.HighsModelStatus.kOptimal:
            return False
        values = np.array(self._highs.getSolution().col_value)
        more, less = np.hsplit(values[self._columns], 2)
        self.moves = (more - less).T
        self.excess = values[list(self._excess.values())].max(initial=0.0)
        return True

    def conflict(self) -> tuple[Ints, Floats, Floats]:
        """The limits and points of the rows that cause the excess, and their weights."""
        weights = -np.array(self._highs.getSolution().row_dual)[self._rows] / _EXCESS_COST
        at = np.flatnonzero(weights > 1e-8)
        return self._limit[at], self._points[self._point[at]], weights[at]

    def keep(self, limits: Ints, points: Iterable[Floats]) -> int:
        """Keep each limit at its point. Returns how many of these rows are new."""
        pairs = list(zip(limits.tolist(), map(self._number, points), strict=True))
        new = [at for at, pair in enumerate(pairs) if pair not in self._kept]
        if not new:
            return 0
        self._kept.update(pairs)
        highs, count = self._highs, len(new)
        limits, numbers = np.array(pairs)[new].T
        first = np.setdiff1d(limits, list(self._excess)).tolist()
        added = add_columns(highs, len(first), 0.0, np.inf, _EXCESS_COST)
        self._excess |= zip(first, added.tolist(), strict=True)
        row, column, value = self._entries(limits, numbers, 0)
        row, value = np.r_[row, np.arange(count)], np.r_[value, -np.ones(count)]
        excess = [self._excess[at] for at in limits.tolist()]
        column = np.r_[self._columns.ravel()[column], excess]
        rows = sparse.csr_array((value, (row, column)), shape=(count, highs.getNumCol()))
        direct = np.einsum("ij,ij->i", self._limits.on_sources[limits], self._points[numbers])
        bounds = self._limits.margin[limits] - direct
        self._rows = np.r_[self._rows, highs.getNumRow() + np.arange(count)]
        self._limit, self._point = np.r_[self._limit, limits], np.r_[self._point, numbers]
        self._bounds = np.r_[self._bounds, bounds]
        lower = np.full(count, -np.inf)
        highs.addRows(count, lower, bounds, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        return count

    def _number(self, point: Floats) -> int:
        number = self._numbers.setdefault(point.tobytes(), len(self._points))
        if number == len(self._points):
            self._points = np.vstack([self._points, point])
        return number

    def _entries(self, limits: Ints, numbers: Ints, first: int) -> tuple[Ints, Ints, Floats]:
        """Their rows, columns and values, for the terms from `first` on."""
        distinct, which = np.unique(numbers, return_inverse=True)
        mw = by_side(self._points[distinct]) @ self._signals.weights.T
        mw = np.c_[np.ones(len(mw)), mw][which, first:]
        on_levers = self._limits.on_levers[limits]
        row, lever = np.nonzero(np.abs(on_levers) > 1e-11)
        values = on_levers[row, lever, None] * mw[row]
        at, term = np.nonzero(values)
        count = on_levers.shape[1]
        columns, own = 2 * count * term + lever[at], values[at, term]
        return np.tile(row[at], 2), np.r_[columns, columns + count], np.r_[own, -own]

    def _add_terms(self) -> None:
        """The columns of the base and of each new signal, and their rows of balance."""
        highs, signals, limits, first = self._highs, self._signals, self._limits, len(self._columns)
        sides = np.array([self._deviations.above, self._deviations.below])
        total = self._deviations.spend(sides.max(axis=0))
        sizes = np.abs(signals.weights).reshape(len(signals), *sides.shape) * sides
        mw = np.r_[1.0, self._deviations.spend(sizes.max(axis=1)) + 1e-3 * total]
        price = _MOVE_COST * total / limits.room.clip(total / 100, 10 * total)
        falls = np.r_[False, sizes[:, 1].any(axis=1)]
        cost = (mw[:, None] * np.where(falls[:, None], price[::-1].ravel(), price.ravel()))[first:]
        columns = highs.getNumCol() + np.arange(cost.size).reshape(cost.shape)
        self._columns = np.vstack([self._columns, columns])
        row, column, value = self._entries(self._limit, self._point, first)
        shape = highs.getNumRow(), cost.size
        own = sparse.csc_array((value, (self._rows[row], column)), shape=shape)
        bounds = np.zeros(cost.size), np.full(cost.size, np.inf)
        highs.addCols(
            cost.size, cost.ravel(), *bounds, own.nnz, own.indptr[:-1], own.indices, own.data
        )
        owed = np.zeros((1 + len(signals), len(limits.islands)))
        owed[1 : 1 + signals.totals] = signals.island[:, None] == limits.islands
        owed[1:][~sizes.any(axis=(1, 2))] = 0.0
        sums = owed[first:].ravel()
        rows = sparse.csr_array(np.kron(np.eye(len(cost)), np.c_[limits.inside, -limits.inside]))
        at = columns.ravel()[rows.indices]
        highs.addRows(len(sums), sums, sums, rows.nnz, rows.indptr[:-1], at, rows.data)
