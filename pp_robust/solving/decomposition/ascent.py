"""Raising the lower bound: a master proposes prices, and the units answer them."""

import numpy as np

from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.decomposition.master import Master
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import Units
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Flags, Floats

_GROWTH, _DECAY = 2.0, 0.7
_NARROWEST = 1 / 8  # of the first margin
_WIDEST = 1e9  # times a usual price
_WIDE = 30.0  # times a row's price
_NUDGE = 1e-4  # of a usual price


class Ascent:
    """It starts from the solution of an LP, whose duals may move by `margin` at first. That is a
    share of their own size and of a usual `price`.

    `bound` is the best lower bound on the program so far, and `prices` are the duals that gave it.
    `response` is the units' latest, and `value` the bound that it gave.
    """

    def __init__(
        self,
        program: Program,
        split: Split,
        units: Units,
        first: Solution,
        price: float,
        margin: float,
    ) -> None:
        self._program, self.split, self.units = program, split, units
        self._price, self._margin = price, margin
        assert first.columns is not None
        self.prices, self._best, self.bound = self.duals(first), first.columns, -np.inf
        self._margins, self._scale = np.zeros((2, 0))

    @property
    def best(self) -> Solution:
        """The LP's solution whose duals gave the bound."""
        return Solution(self._program, "optimal", columns=self._best, row_duals=self.prices)

    def around(self) -> list[Floats]:
        """The answers to prices a margin lower, a margin higher, and as they are."""
        # A reserve without a price could be anything. It should be offered.
        nudge = _NUDGE * self._program.rows.ties * np.isinf(self._program.matrix().upper)
        step = self._margin * padded(self.prices, len(nudge)) / self._price
        return [self.answer_to(nudge - step), self.answer_to(nudge + step), self.again()]

    def answer_to(self, change: Floats) -> Floats:
        """The answer to prices that differ from the best by so many usual ones."""
        costs = self.costs(padded(self.prices, len(change)) + self._price * change)
        return self.units.respond(costs, padded(self._best, len(costs)))[0]

    def again(self) -> Floats:
        """The answer to the best prices, which may give a better bound once the units are exact."""
        self._answer(self.prices, self._best)
        return self.response

    def learn(self, solution: Solution, missed: Floats) -> Flags:
        """Let the units answer an LP's duals. Returns those that would gain by that."""
        assert solution.columns is not None
        prices, before = self.duals(solution), self.bound
        self._answer(prices, solution.columns)
        self._steer(self.bound > before, missed)
        values = padded(solution.columns, len(self.response))
        gain = self.split.by_unit(self.costs(prices) * (values - self.response))
        return gain > 1e-11 * max(abs(self.value), 1.0)

    def propose(self, master: Master, wider: float = 1.0) -> Solution:
        """The master's solution with duals near the best prices."""
        margins = wider * self.margins()
        return master.solved(self._program.rows.ties, self.prices, margins)

    def worth(self, missed: Floats) -> float:
        """Of what rows miss, at usual prices."""
        return float(self._scale[: len(missed)] @ np.abs(missed))

    def costs(self, prices: Floats) -> Floats:
        """The columns' costs, less what they earn."""
        rows = self._program.matrix()
        return self._program.costs() - rows.entries.T @ padded(prices, len(rows))

    def duals(self, solution: Solution) -> Floats:
        """Of the tying rows, without a sign that only rounding can have given."""
        assert solution.row_duals is not None
        rows = self._program.matrix()
        prices = padded(solution.row_duals, len(rows)) * self._program.rows.ties
        return np.where(np.isinf(np.where(prices > 0, rows.lower, rows.upper)), 0.0, prices)

    def margins(self) -> Floats:
        """By row. One that has just come has a margin that suits its coefficients."""
        program, known = self._program, len(self._margins)
        if known < len(program.rows):
            entries, ties = program.matrix(known).entries, program.rows.ties[known:]
            largest = np.maximum.reduceat(np.abs(entries.data), entries.indptr[:-1])
            scale = self._price / largest + np.abs(padded(self.prices, len(program.rows))[known:])
            self._scale = np.r_[self._scale, scale]
            self._margins = np.r_[self._margins, np.where(ties, self._margin * scale, np.inf)]
        return self._margins

    def wide_margins(self) -> Floats:
        """For an LP that should miss a row only if it must. Each change of them costs it much."""
        margins = self.margins()
        shortage = self._program.costs()[self._program.penalised].max(initial=0.0)
        return _WIDE * np.maximum(np.maximum(margins / self._margin, self._scale), shortage)

    def widen(self, rows: Flags, times: float = _GROWTH) -> None:
        at = np.flatnonzero(rows)
        self.margins()[at] *= times
        if (self._margins[at] > _WIDEST * self._scale[at]).any():
            raise GiveUp

    def _answer(self, prices: Floats, values: Floats) -> None:
        """The Lagrangian. What belongs to no unit is at its best in the LP that gave the prices."""
        rows, priced, costs = self._program.matrix(), np.flatnonzero(prices), self.costs(prices)
        self.response, doubt = self.units.respond(costs, padded(values, len(costs)))
        sides = np.where(prices[priced] > 0, rows.lower[priced], rows.upper[priced])
        fixed = self._program.fixed_cost + prices[priced] @ sides
        self.value = float(fixed + costs @ self.response - doubt.sum())
        if self.value > self.bound:
            self.bound, self.prices, self._best = self.value, prices, values

    def _steer(self, better: bool, missed: Floats) -> None:
        """A margin grows while even the units' answer misses the row that way."""
        rows, margins = self._program.matrix(), self.margins()
        level, missed = rows.entries @ self.response, padded(missed, len(rows))
        self.widen(np.where(missed > 0, level < rows.lower, (missed < 0) & (level > rows.upper)))
        if better:
            least = _NARROWEST * self._margin * self._scale
            margins[:] = np.where(missed == 0, np.maximum(_DECAY * margins, least), margins)
