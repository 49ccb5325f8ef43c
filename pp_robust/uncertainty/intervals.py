"""One source with an interval in each period, and a budget of periods."""

import numpy as np

from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats


class Intervals:
    """Set (20) of Zhao et al., on both sides. Arrays are periods by this one source.

    A period whose interval is one point is settled, and is outside the budget.
    """

    steps = np.inf, np.inf

    def __init__(self, lower: Floats, upper: Floats, budget: int) -> None:
        self.lower, self.upper, self.budget = lower, upper, budget
        self._settled = np.where(lower == upper, upper, 0.0)
        above, below = upper - self._settled, self._settled - lower
        self._open = BudgetSet(above[:, 0], below[:, 0], float(budget))

    def maximise(self, weights: Floats, nodes: int, tolerance: float) -> tuple[float, Floats]:
        most = np.vdot(weights, self._settled) + self._open.largest(weights[:, 0])
        return float(most), self._settled + self._open.worst_point(weights[:, 0])[:, None]

    def narrowed(self, weights: Floats, slack: float) -> "Intervals":
        """Drop each end that would lose more than the slack, and settle a period at its other end
        if staying at the forecast would too."""
        ends = np.array([self.lower, self.upper]) - self._settled
        gain = (weights * ends).max(axis=0)
        ranked = np.r_[np.inf, np.sort(gain[:, 0])[::-1], 0.0]
        last_in, first_out = ranked[self.budget], ranked[self.budget + 1]
        kept = (np.maximum(gain, last_in) - weights * ends <= slack) & (ends != 0)
        settles = (gain - first_out > slack) & (kept.sum(axis=0) == 1)
        ends = np.where(settles, (ends * kept).sum(axis=0), ends * kept) + self._settled
        return Intervals(ends[0], ends[1], self.budget - int(settles.sum()))

    def levels(self, weights: Floats) -> Floats:
        return np.array([self._settled, self.upper, self.lower])

    def vertex_count(self) -> float:
        return float(min(self._open.vertex_count(), 10**12))

    def vertices(self) -> Floats:
        return self._settled + np.unique(list(self._open.vertices()), axis=0)[:, :, None]
