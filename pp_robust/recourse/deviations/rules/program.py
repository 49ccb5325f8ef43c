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
from pp_robust_converters.arrays import Flags, Floats, Ints

_DUAL, _PRIMAL = 1, 4  # the simplex after new rows, and after new columns
_DEVEX = 1
_EXCESS_COST = 1e5
_MOVE_COST = 1e-3


class RuleProgram:
    """`moves` are levers by terms: the base, then the gain for each signal. `excess` is the most
    MW by which they pass a limit that has a row. Only the levers that `respond` have gains.

    A move costs more, the less room its lever has that way. That keeps most limits out of the LP.
    """

    moves: Floats
    excess: float

    def __init__(self, limits: Limits, signals: Signals, deviations: BudgetSet) -> None:
        self._limits, self._signals, self._deviations = limits, signals, deviations
        self._highs = quiet_highs(
            presolve="off", small_matrix_value=1e-12, simplex_dual_edge_weight_strategy=_DEVEX
        )
        self.respond: Flags = limits.first_to_respond()
        self._points = np.zeros((0, len(deviations.above)))
        self._numbers: dict[bytes, int] = {}
        self._kept: set[tuple[int, int]] = set()
        self._rows, self._limit, self._point = np.zeros((3, 0), np.int64)
        self._bounds = np.zeros(0)
        self._excess: dict[int, int] = {}
        self._balance = np.zeros((0, len(limits.islands)), np.int64)
        # The column of each move's positive part, or -1. The next is that of its negative part.
        self._columns = np.zeros((len(limits.node), 0), np.int64)
        self._add_moves()

    def restrict(self, part: Part) -> None:
        """Only the points of this part count. The forecast may not be among them."""
        upper = np.where(part.holds(self._points)[self._point], self._bounds, np.inf)
        self._highs.changeRowsBounds(len(upper), self._rows, np.full(len(upper), -np.inf), upper)
        if part.fixed.any():
            base = (self._columns[self.respond, :1] + [0, 1]).ravel()
            self._highs.changeColsBounds(len(base), base, 0.0 * base, np.inf + base)

    def solve(self) -> bool:
        self._highs.setOptionValue("simplex_strategy", _PRIMAL if self._add_moves() else _DUAL)
        if solve(self._highs) != highspy.HighsModelStatus.kOptimal:
            return False
        values = np.array(self._highs.getSolution().col_value)
        self.moves = (values[self._columns] - values[self._columns + 1]) * (self._columns >= 0)
        self.excess = values[list(self._excess.values())].max(initial=0.0)
        return True

    def conflict(self) -> tuple[Ints, Floats, Floats]:
        """The limits and points of the rows that cause the excess, and their weights."""
        weights = self._weights()[self._rows]
        at = np.flatnonzero(weights > 1e-8)
        return self._limit[at], self._points[self._point[at]], weights[at]

    def slopes(self) -> Floats:
        """Levers by terms: how each move, in the LP or not, would change the excess."""
        weights = self._weights()
        of_rows = (self._limits.on_levers[self._limit].T * weights[self._rows]) @ self._terms()
        return np.asarray(of_rows + (weights[self._balance] @ self._limits.inside).T)

    def keep(self, limits: Ints, points: Iterable[Floats]) -> int:
        """Keep each limit at its point. Returns how many of these rows are new."""
        pairs = list(zip(limits.tolist(), map(self._number, points), strict=True))
        new = [pair for pair in pairs if pair not in self._kept]
        if not new:
            return 0
        self._kept.update(new)
        highs, count, (limits, numbers) = self._highs, len(new), np.array(new).T
        first = np.setdiff1d(limits, list(self._excess)).tolist()
        added = add_columns(highs, len(first), 0.0, np.inf, _EXCESS_COST)
        self._excess |= zip(first, added.tolist(), strict=True)
        self._rows = np.r_[self._rows, highs.getNumRow() + np.arange(count)]
        self._limit, self._point = np.r_[self._limit, limits], np.r_[self._point, numbers]
        direct = np.einsum("ij,ij->i", self._limits.on_sources[limits], self._points[numbers])
        bounds = self._limits.margin[limits] - direct
        self._bounds = np.r_[self._bounds, bounds]
        levers, terms = np.nonzero(self._columns >= 0)
        entries = self._entries(levers, terms, slice(-count, None))
        rows = sparse.csr_array(np.hstack([entries, -entries, -np.eye(count)]))
        own = self._columns[levers, terms]
        at = np.r_[own, own + 1, [self._excess[at] for at in limits.tolist()]][rows.indices]
        lower = np.full(count, -np.inf)
        highs.addRows(count, lower, bounds, rows.nnz, rows.indptr[:-1], at, rows.data)
        return count

    def _weights(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual) / -_EXCESS_COST

    def _number(self, point: Floats) -> int:
        number = self._numbers.setdefault(point.tobytes(), len(self._points))
        if number == len(self._points):
            self._points = np.vstack([self._points, point])
        return number

    def _terms(self, rows: slice = slice(None)) -> Floats:
        """At these rows' points: 1, and the MW of each signal."""
        distinct, which = np.unique(self._point[rows], return_inverse=True)
        mw = by_side(self._points[distinct]) @ self._signals.weights.T
        return np.asarray(np.c_[np.ones(len(mw)), mw][which])

    def _entries(self, levers: Ints, terms: Ints, rows: slice = slice(None)) -> Floats:
        on_levers = self._limits.on_levers[self._limit[rows]][:, levers]
        return on_levers * (np.abs(on_levers) > 1e-11) * self._terms(rows)[:, terms]

    def _add_moves(self) -> bool:
        """The columns that new signals and newly responding levers lack. Whether there are any."""
        highs, limits, count = self._highs, self._limits, 1 + len(self._signals)
        known = self._columns.shape[1]
        self._columns = np.pad(self._columns, ((0, 0), (0, count - known)), constant_values=-1)
        wanted = self.respond[:, None] | (np.arange(count) == 0)
        levers, terms = np.nonzero(wanted & (self._columns < 0))
        if not len(levers) and count == known:
            return False
        sides = np.array([self._deviations.above, self._deviations.below])
        sizes = np.abs(self._signals.weights).reshape(count - 1, *sides.shape) * sides
        self._add_balance(sizes.any(axis=(1, 2)))
        total = self._deviations.spend(sides.max(axis=0))
        mw = np.r_[1.0, self._deviations.spend(sizes.max(axis=1)) + 1e-3 * total]
        price = _MOVE_COST * total / limits.room.T[levers].clip(total / 100, 10 * total)
        falls = np.r_[False, sizes[:, 1].any(axis=1)]
        cost = (mw[terms, None] * np.where(falls[terms, None], price[:, ::-1], price)).ravel()
        upper = np.where(terms[:, None] == 0, limits.reserve.T[levers], np.inf).ravel()
        entries = np.zeros((len(levers), highs.getNumRow()))
        entries[:, self._rows] = self._entries(levers, terms).T
        island = limits.inside.argmax(axis=0)[levers]
        entries[np.arange(len(levers)), self._balance[terms, island]] = 1.0
        own = sparse.csr_array(np.kron(entries, [[1.0], [-1.0]]))
        self._columns[levers, terms] = highs.getNumCol() + 2 * np.arange(len(levers))
        entered = own.nnz, own.indptr[:-1], own.indices, own.data
        highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, *entered)
        return True

    def _add_balance(self, deviates: Flags) -> None:
        """In its island, a total's gains sum to 1. All other moves sum to 0."""
        signals, islands = self._signals, self._limits.islands
        owed = np.zeros((1 + len(signals), len(islands)))
        owed[1 : 1 + signals.totals] = signals.island[:, None] == islands
        owed[1:][~deviates] = 0.0
        sums, none = owed[len(self._balance) :].ravel(), np.zeros(0, np.int32)
        rows = self._highs.getNumRow() + np.arange(len(sums)).reshape(-1, len(islands))
        self._balance = np.vstack([self._balance, rows])
        self._highs.addRows(len(sums), sums, sums, 0, np.zeros(len(sums), np.int32), none, none)
