"""The cost of running."""

import numpy as np

from pp_robust.formulation.program import Program, Solution
from pp_robust_converters.arrays import Objects
from pp_robust_converters.model import Costs


def add_running_costs(
    program: Program, costs: Costs, hours: float, on: Objects, p: Objects
) -> None:
    """Pay each curve's first line, and an excess that lies above its other lines.

    Intercepts are multiplied by `on`, which is the tightest form for a unit that is partly on.
    """
    slope, intercept = costs.slope, costs.intercept
    program.pay(hours * slope[0], p)
    program.pay(hours * intercept[0], on)
    bends = np.diff(slope, axis=0) > 0
    excess = program.variables("excess_cost", 0.0, np.inf, bends.any(axis=0))
    program.pay(hours, excess)
    at = np.nonzero(bends)
    cell = at[1:]
    steeper, lower = (slope[1:] - slope[0])[at], (intercept[1:] - intercept[0])[at]
    program.at_most("cost_line", at, steeper * p[cell] + lower * on[cell] - excess[cell], 0.0)


class Squares:
    """Exact quadratic costs in an LP: square >= 2 q p - q^2, for each point q that is visited."""

    def __init__(self, program: Program, costs: Costs, hours: float, p: Objects) -> None:
        self._program = program
        curved = costs.quadratic > 0
        square = program.variables("square", 0.0, np.inf, curved)
        program.pay(hours * costs.quadratic, square)
        self._p, self._square = p[curved], square[curved]
        self._points = np.zeros((1, curved.sum()))

    def add_tangents(self, solution: Solution) -> int:
        p = solution.values(self._p)
        far = np.abs(self._points - p).min(axis=0) > 5e-4
        if not far.any():
            return 0
        self._points = np.vstack([self._points, np.where(far, p, 0.0)])
        at = np.full(far.sum(), len(self._points)), np.flatnonzero(far)
        bodies = 2 * p[far] * self._p[far] - self._square[far]
        rows = self._program.at_most("tangent", at, bodies, p[far] ** 2)
        self._program.tangents += rows.tolist()
        return len(rows)
