"""The LP of all units together, with most or all of their commitment fixed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import padded
from pp_robust.solving.decomposition.master import Columns, Master
from pp_robust.solving.decomposition.reduction import Reduction, reduce, without_fixed
from pp_robust.solving.highs import step_from
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints


class Core:
    """`reduction` says what is left of the units' own rows. The `whole` rows, and all that come
    later, are kept as they are. `prices` are a guess at their duals."""

    def __init__(
        self, program: Program, reduction: Reduction, whole: Flags, prices: Floats, clock: Clock
    ) -> None:
        self._program, self._clock, self._whole = program, clock, whole
        self.lower, self.upper, self._own = reduction.lower, reduction.upper, reduction.rows
        self._prices, free = padded(prices, len(whole)) * whole, np.flatnonzero(reduction.free)
        own = without_fixed(program.matrix()[self._own], reduction.free, reduction.fixed)
        self._columns = Columns(reduction.fixed, free, own, self.lower[free], self.upper[free])

    @cached_property
    def master(self) -> Master:
        """Making it takes a solve, for which a run that is priced at its deadline has no time."""
        return Master(self._program, self._columns, self._clock, self._prices)

    def solve(
        self, lower: Floats, upper: Floats, margins: Floats | float = np.inf, cutoff: float = np.inf
    ) -> Solution:
        """Within these bounds, as far as they are narrower than the first. A row may be missed at
        its margin beyond the price."""
        master, count = self.master, len(self._program.columns)
        lower = np.maximum(padded(lower, count), padded(self.lower, count))
        upper = np.minimum(padded(upper, count, np.inf), padded(self.upper, count, np.inf))
        at = np.flatnonzero(master.plain >= 0)
        master.highs.changeColsBounds(len(at), at, lower[master.plain[at]], upper[master.plain[at]])
        solution = master.solve(self._kept(), self._prices, margins, cutoff)
        if solution.row_duals is None:
            return solution
        solution.row_duals[self._own] = master.own_duals
        return replace(solution, bound=solution.cost, limits=(lower, upper))

    def optimum(self, solution: Solution) -> Optimum:
        """A row that the reduction has dropped or made a bound counts as one that is slack."""
        assert solution.limits and solution.columns is not None and solution.row_duals is not None
        rows, kept = self._program.matrix(), self._kept()
        kept[self._own] = True
        sides = np.where(kept, rows.lower, -np.inf), np.where(kept, rows.upper, np.inf)
        found = solution.limits, solution.columns, solution.row_duals
        costs, tolerances = self._program.costs(), self._program.tolerances
        return Optimum.at(Matrix(rows.entries, *sides), costs, tolerances, *found)

    def direction(self, optimum: Optimum, shift: Floats) -> Floats | None:
        """How the latest optimum moves when the rows' bounds do; None if it cannot."""
        master, count = self.master, len(optimum.reduced_costs)
        master.catch_up()
        master.enter((optimum.at_lower | optimum.at_upper)[count:] & self._kept())
        master.wake(np.flatnonzero(optimum.reduced_costs < self._program.costs() / 2))
        cone = np.array(optimum.cone()) + np.r_[np.zeros(count), shift]
        found = self._step(cone, count)
        return self._step(cone, count) if found is None and master.wake(np.arange(count)) else found

    def _step(self, cone: Floats, count: int) -> Floats | None:
        master = self.master
        plain, columns = np.flatnonzero(master.plain >= 0), len(master.plain)
        limits = np.zeros((2, columns + master.highs.getNumRow()))
        limits[:, plain] = cone[:, master.plain[plain]]
        limits[:, master.extra[0]] = cone[:, count + master.entered]
        limits[:, columns : columns + len(self._own)] = cone[:, count + self._own]
        found = step_from(master.highs, limits[0], limits[1], self._clock)
        return None if found is None else np.asarray(master.steps @ found)

    def _kept(self) -> Flags:
        return padded(self._whole, len(self._program.rows), True).copy()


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
