"""A region of ellipsoids in which each source is adverse in only so many periods."""

import heapq
import itertools

import numpy as np
from scipy import sparse

from pp_robust.clock import Clock
from pp_robust.uncertainty.ellipsoids import ConeProgram, Extreme, Region
from pp_robust_converters.arrays import Flags, Floats

_SMALL = 1e-6


class BudgetedRegion:
    """Set (19) of Zhao et al.: a source exceeds its `calm` level in at most `budget` periods.

    Calm is no deviation, or that of the point `nearest` to the forecast if that is greater. So the
    set is not empty where the forecast lies outside the region.
    """

    def __init__(self, region: Region, nearest: Floats, budget: int) -> None:
        self._region, self._budget, self._nearest = region, budget, nearest
        self.calm = np.minimum(nearest.clip(0), region.upper)
        self._span = region.upper - self.calm
        self.binds = bool(((self._span > _SMALL).sum(axis=0) > budget).any())
        periods, sources = nearest.shape
        each = sparse.eye(nearest.size)
        # The second half of the columns is the share of the budget that each period uses.
        rows = [
            [each, None],
            [-each, None],
            [each, -sparse.diags(self._span.ravel())],
            [None, -each],
            [None, sparse.kron(np.ones((1, periods)), sparse.eye(sources))],
        ]
        self._program = ConeProgram(nearest.shape, region.ellipsoids, sparse.bmat(rows))

    def maximise(self, weights: Floats, nodes: int, tolerance: float, clock: Clock) -> Extreme:
        """Branch on the periods, until the bound is within the tolerance or the nodes are spent."""
        if not self.binds or not weights.any():
            bound, point = self._region.maximise(weights)
            return Extreme(bound, self._nearest if point is None or self.binds else point)
        best, order = self._nearest, itertools.count()
        none = np.zeros(weights.shape, bool)
        root = self._relaxed(weights, none, self._span <= _SMALL)
        if root.point is None:
            return Extreme(self._region.maximise(weights).bound, best)
        heap = [(-root.bound, next(order), root.point, none, self._span <= _SMALL)]
        settled = -np.inf  # the greatest bound among the nodes that are left unbranched
        for node in range(nodes + 1):
            clock.left()
            bound, _, point, adverse, calm = heap[0]
            share = np.where(adverse | calm, 0.0, point - self.calm) / self._span.clip(_SMALL)
            over = ((share > _SMALL) | adverse).sum(axis=0) > self._budget
            found = point if not over.any() else None
            if found is None and node & (node - 1) == 0:
                found = self._rounded(weights, np.where(adverse, np.inf, share))
            if found is not None and np.vdot(weights, found) > np.vdot(weights, best):
                best = found
            if node == nodes or not over.any() or -bound <= np.vdot(weights, best) + tolerance:
                break
            heapq.heappop(heap)
            doubt = np.minimum(share, 1.01 - share) * self._span * over
            chosen = np.arange(doubt.size).reshape(doubt.shape) == doubt.argmax()
            for child in ((adverse | chosen, calm), (adverse, calm | chosen)):
                own = self._relaxed(weights, *child)
                if own.point is not None:
                    heapq.heappush(heap, (max(-own.bound, bound), next(order), own.point, *child))
                else:
                    settled = max(settled, min(own.bound, -bound))
            if not heap:
                break
        open_bound = -heap[0][0] if heap else -np.inf
        return Extreme(max(settled, open_bound, float(np.vdot(weights, best))), best)

    def _rounded(self, weights: Floats, share: Floats) -> Floats | None:
        adverse = np.argsort(np.argsort(-share, axis=0, kind="stable"), axis=0) < self._budget
        return self._relaxed(weights, adverse, ~adverse).point

    def _relaxed(self, weights: Floats, adverse: Flags, calm: Flags) -> Extreme:
        """Some periods are decided. The others share what is left of the budget."""
        region, left = self._region, self._budget - adverse.sum(axis=0)
        calm = calm | (~adverse & (left == 0))
        # Rows that no longer matter get slack: an interior-point solver needs an interior.
        upper = np.where(calm, self.calm, region.upper)
        free_to = np.where(adverse | calm, region.upper + 1, self.calm)
        sides = upper, -region.lower, free_to, np.zeros(upper.shape), np.maximum(left, 1)
        size = np.abs(weights).max()
        bound, point = self._program.maximise(
            np.r_[weights.ravel() / size, np.zeros(weights.size)],
            np.concatenate([side.ravel() for side in sides]),
        )
        if point is not None:
            point = point[: upper.size].reshape(upper.shape).clip(region.lower, upper)
        return Extreme(bound * size, point)
