"""The cost of running."""

import numpy as np

from pp_robust.solving.program import Program, Solution, is_variable
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import Costs

# The distance between tangents, as a share of the power; a price is right to about that share.
_SPACING = 1e-6
_RELAXED_SPACING = 1e-2  # while the commitment is fractional, only a bound is wanted
_OFF = 1e-6
_FIRST_MW, _GROWTH = 1e4, 10.0
# A new tangent cuts off the square of the spacing. Weighting its row raises that and lowers its
# dual, and both must stay above the solver's tolerances.
_LEAST_CUT, _LEAST_DUAL = 2.5e-7, 1e-3


def add_running_costs(
    program: Program, costs: Costs, hours: float, on: Objects, p: Objects
) -> "Squares":
    """Pay each curve's first line, and an excess that lies above its other lines. Returns the
    exact quadratics, which need tangents.

    Intercepts are multiplied by `on`, which is the tightest form for a unit that is partly on.
    """
    slope, intercept = costs.slope, costs.intercept
    program.pay(hours * slope[0], p)
    program.pay(hours * intercept[0], on)
    rise = np.diff(slope, axis=0)
    bends = rise > 0
    excess = program.variables("excess_cost", 0.0, np.inf, bends.any(axis=0))
    program.pay(hours, excess)
    at = np.nonzero(bends)
    cell = at[1:]
    steeper, lower = (slope[1:] - slope[0])[at], (intercept[1:] - intercept[0])[at]
    bodies = Sums.of((steeper, p[cell]), (lower, on[cell]), (-1, excess[cell]))
    rows = program.at_most("cost_line", at, bodies, 0.0)
    # A line leaves its neighbours only as fast as their slopes differ.
    rise = np.concatenate([np.where(bends, rise, np.inf), np.full((1, *p.shape), np.inf)])
    program.tolerances.scale_rows(rows, np.minimum(rise[:-1], rise[1:])[at])
    program.tolerances.scale_columns(program.positions(excess).ravel(), rise[0].ravel())
    return Squares(program, costs, hours, p, on)


class Squares:
    """Exact quadratic costs in an LP: square >= 2 a p - a^2 on, for each point a that is visited.

    Tangents lie below the curve, so a bound that is proved with them holds for the curve.
    """

    def __init__(
        self, program: Program, costs: Costs, hours: float, p: Objects, on: Objects
    ) -> None:
        self._program, self._curved = program, (costs.quadratic > 0) & is_variable(p)
        fixed = np.where(self._curved | (costs.quadratic == 0), 0.0, p) ** 2
        square = program.variables("square", fixed.astype(float), np.inf, self._curved)
        program.pay(hours * costs.quadratic, square)
        self._p, self._square = p[self._curved], square[self._curved]
        self._on = on[self._curved]
        self.columns = program.positions(np.array([self._p, self._square]))
        program.coupled.append(self.columns)
        self._points = np.zeros((1, len(self._p)))
        most_weight = np.maximum(hours * costs.quadratic[self._curved] / _LEAST_DUAL, 1.0)
        self._finest = np.sqrt(_LEAST_CUT / most_weight)

    def __call__(self, solution: Solution) -> int:
        """Add the tangents at this solution, and count them."""
        if not len(self._p):
            return 0
        power, on = solution.values(self._p), solution.values(self._on)
        p = np.where(on > _OFF, power / on.clip(_OFF), 0.0)
        # Until tangents hold it, a unit may run off to a limit that stands for none.
        farthest = np.maximum(_GROWTH * np.abs(self._points).max(axis=0), _FIRST_MW)
        p = p.clip(-farthest, farthest)
        whole = (np.minimum(on, 1 - on) < _OFF).all()
        spacing = np.maximum((_SPACING if whole else _RELAXED_SPACING) * np.abs(p), self._finest)
        far = np.abs(self._points - p).min(axis=0) > spacing
        if not far.any():
            return 0
        return self._add(p, far)

    def polished(self, plan: Floats) -> Floats:
        """The values of a plan with whole states, with true squares. Adds the tangents there."""
        self(Solution(self._program, "optimal", columns=plan))
        true = plan.copy()
        true[self.columns[1]] = plan[self.columns[0]] ** 2
        return true

    def _add(self, points: Floats, where: Flags) -> int:
        self._points = np.vstack([self._points, np.where(where, points, 0.0)])
        at, a = (np.full(where.sum(), len(self._points)), np.flatnonzero(where)), points[where]
        finest = np.maximum(_SPACING * np.abs(a), self._finest[where])
        weight = np.maximum(_LEAST_CUT / finest**2, 1.0)
        bodies = Sums.of(
            (2 * weight * a, self._p[where]),
            (-weight * a**2, self._on[where]),
            (-weight, self._square[where]),
        )
        with self._program.each_unit_alone():
            rows = self._program.at_most("tangent", at, bodies, 0.0)
        self._program.tangents += rows.tolist()
        return len(rows)
