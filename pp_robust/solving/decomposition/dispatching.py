"""A solver for a large program, which hands HiGHS only what a fixed commitment leaves."""

import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition.core import Core, core_of
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.solver import Bounds, Goal, Solver
from pp_robust_converters.arrays import Floats, Ints


class Dispatching:
    """The duals of a unit's own rows are those of another form, except for the rows `kept`.
    `prices` are duals to start from. Whatever fixes no commitment goes to the `whole` solver."""

    def __init__(
        self, program: Program, whole: Solver, switches: Ints, kept: Ints, clock: Clock
    ) -> None:
        self._program, self._whole, self._clock = program, whole, clock
        self._switches, self._kept, self.prices = switches, kept, np.zeros(0)
        self._state: Floats | None = None
        self._core: Core | None = None

    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        lower, upper = self._program.limits()
        if bounds is not None:
            lower[bounds.columns], upper[bounds.columns] = bounds.lower, bounds.upper
        if bounds is None or (upper > lower)[self._switches].any():
            return self._whole.linear(seconds, bounds)
        core = self._core_for(lower[self._switches])
        return core.solve(lower, upper) if core else Solution(self._program, "infeasible")

    def integer(
        self, seconds: float, bounds: Bounds | None, goal: Goal, start: Solution | None
    ) -> Solution:
        return self._whole.integer(seconds, bounds, goal, start)

    def optimum(self, solution: Solution) -> Optimum:
        assert solution.limits is not None
        core = self._core_for(solution.limits[0][self._switches])
        assert core is not None
        return core.optimum(solution)

    def direction(self, optimum: Optimum, shift: Floats) -> Floats | None:
        assert self._core is not None
        return self._core.direction(optimum, shift)

    def _core_for(self, state: Floats) -> Core | None:
        if self._state is None or not np.array_equal(state, self._state):
            lower, upper = self._program.limits()
            lower[self._switches] = upper[self._switches] = state
            core = core_of(self._program, lower, upper, self.prices, self._clock, self._kept)
            self._state, self._core = state, core
        return self._core
