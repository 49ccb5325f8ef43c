"""Sources whose deviations are tied together by ellipsoids."""

import math

import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budgeted_region import BudgetedRegion
from pp_robust.uncertainty.ellipsoids import Extreme, Region
from pp_robust_converters.arrays import Floats


class Tied:
    """A region with its budget and, if `optional`, the forecast, which may lie outside it.

    `nearest` is the region's point nearest to the forecast.
    """

    def __init__(
        self, region: Region, nearest: Floats, budget: int, clock: Clock, optional: bool = True
    ) -> None:
        self.budget, self._clock, self._optional, self._nearest = budget, clock, optional, nearest
        reach = np.full((4, *nearest.shape), np.inf)
        for t, source in np.ndindex(nearest.shape):
            clock.left()
            alone = np.zeros(nearest.shape)
            alone[t, source] = 1.0
            step = alone - np.roll(alone, -1, axis=0)
            for way, weights in enumerate((alone, -alone, step, -step) if t else (alone, -alone)):
                reach[way, t, source] = region.maximise(weights).bound
        reach = reach.clip(0) if optional else reach
        self.upper, self.lower, self.steps = reach[0], np.minimum(-reach[1], reach[0]), reach[2:]
        self._region = Region(self.lower, self.upper, region.ellipsoids)
        self._budgeted = BudgetedRegion(self._region, nearest, budget)
        self._found: dict[tuple[bytes, int, float], Extreme] = {}

    def maximise(self, weights: Floats, nodes: int, tolerance: float) -> tuple[float, Floats]:
        # A search meets the same prices again and again.
        key = weights.tobytes(), nodes, tolerance
        if key not in self._found:
            self._found[key] = self._budgeted.maximise(weights, nodes, tolerance, self._clock)
        most, point = self._found[key]
        point = self._nearest if point is None else point
        if not self._optional:
            return most, point
        return max(most, 0.0), point * (np.vdot(weights, point) > 0)

    def narrowed(self, weights: Floats, slack: float) -> "Tied":
        """Where the budget binds, the best periods are too many to narrow anything."""
        point = self._region.maximise(weights).point
        if self._budgeted.binds or point is None or not weights.any():
            return self
        least = float(np.vdot(weights, point)) - slack
        if self._optional and least <= 0:
            return self
        cap = Region(self.lower, self.upper, self._region.ellipsoids, (weights, least))
        return Tied(cap, point, len(point), self._clock, optional=False)

    def levels(self, weights: Floats) -> Floats:
        found = self._region.maximise(weights).point
        adverse = self.upper if found is None else found
        calm = np.minimum(adverse, self._budgeted.calm if self._budgeted.binds else np.inf)
        return np.array([calm, adverse, adverse])

    def vertex_count(self) -> float:
        return math.inf
