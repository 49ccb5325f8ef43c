"""A region of ellipsoids in which each source is adverse in only so many periods."""

import heapq
import itertools
import math

import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.ellipsoids import ConeProgram, Extreme, Region
from pp_robust.uncertainty.runs import best_runs
from pp_robust_converters.arrays import Flags, Floats

_SMALL = 1e-6
_MOST_RUNS = 5000
_WINDOWS = 13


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
        # Once every period is decided, the shares are not needed.
        self._decided = ConeProgram(nearest.shape, region.ellipsoids, sparse.vstack([each, -each]))

    def maximise(self, weights: Floats, nodes: int, tolerance: float, clock: Clock) -> Extreme:
        """With no `nodes`, a quick point and a loose bound."""
        if not self.binds or not weights.any():
            bound, point = self._region.maximise(weights)
            return Extreme(bound, self._nearest if point is None or self.binds else point)
        (periods, sources), budget = weights.shape, self._budget
        patterns = math.comb(periods, budget)
        if nodes and sources == 1 and nodes < patterns and periods * budget <= _MOST_RUNS:
            bound, adverse = self._by_runs(weights, clock)
            found = [self._relaxed(weights, adverse, ~adverse).point]
        else:
            bound, point = self._branch(weights, nodes, tolerance, clock)
            found = [point]
        # Errors persist, so the worst day tends to have one long run.
        if sources == 1 and np.count_nonzero(weights) > 1:
            time = np.arange(periods)[:, None]
            for first in np.unique(np.linspace(0, periods - budget, _WINDOWS).round()):
                adverse = (time >= first) & (time < first + budget)
                found.append(self._relaxed(weights, adverse, ~adverse).point)
        best = _best(weights, self._nearest, *found)
        return Extreme(max(bound, float(np.vdot(weights, best))), best)

    def _by_runs(self, weights: Floats, clock: Clock) -> tuple[float, Flags]:
        """A bound: each run of adverse periods at its own best, between two calm periods."""
        region, time = self._region, np.arange(len(weights))[:, None]
        quiet, most = (
            np.maximum(weights * top, weights * region.lower) for top in (self.calm, region.upper)
        )

        def gain(first: int, end: int) -> float:
            clock.left()
            inside, calm = (time >= first) & (time < end), (time == first - 1) | (time == end)
            bound = self._relaxed(weights * inside, ~calm, calm).bound
            least = np.vdot(weights * inside, self._nearest)
            return float(np.clip(bound, least, most[inside].sum()) - quiet[inside].sum())

        total, adverse = best_runs(len(weights), self._budget, gain)
        return total + float(quiet.sum()), adverse[:, None]

    def _branch(self, weights: Floats, nodes: int, tolerance: float, clock: Clock) -> Extreme:
        """On the periods, until the bound is within the tolerance or the nodes are spent."""
        best, order = self._nearest, itertools.count()
        decided = np.zeros(weights.shape, bool), self._span <= _SMALL
        root = self._relaxed(weights, *decided)
        if root.point is None:
            return Extreme(self._region.maximise(weights).bound, best)
        heap = [(-root.bound, next(order), root.point, *decided)]
        unsolved = -np.inf  # the greatest bound among the nodes on which the solver failed
        for node in range(nodes + 1):
            clock.left()
            bound, _, point, adverse, calm = heap[0]
            share = np.where(adverse | calm, 0.0, point - self.calm) / self._span.clip(_SMALL)
            over = ((share > _SMALL) | adverse).sum(axis=0) > self._budget
            if not over.any() or node & (node - 1) == 0:  # ever more rarely
                best = _best(
                    weights, best, self._rounded(weights, np.where(adverse, np.inf, share))
                )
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
                    unsolved = max(unsolved, min(own.bound, -bound))
            if not heap:
                break
        return Extreme(max(unsolved, -heap[0][0] if heap else -np.inf), best)

    def _rounded(self, weights: Floats, share: Floats) -> Floats | None:
        adverse = np.argsort(np.argsort(-share, axis=0, kind="stable"), axis=0) < self._budget
        return self._relaxed(weights, adverse, ~adverse).point

    def _relaxed(self, weights: Floats, adverse: Flags, calm: Flags) -> Extreme:
        """Some periods are decided. The others share what is left of the budget."""
        region, left = self._region, self._budget - adverse.sum(axis=0)
        calm = calm | (~adverse & (left == 0))
        # Rows that no longer matter get slack: an interior-point solver needs an interior.
        upper = np.where(calm, self.calm, region.upper)
        size = np.abs(weights).max() or 1.0
        program, worth, sides = self._decided, weights.ravel() / size, [upper, -region.lower]
        if not (adverse | calm).all():
            free_to = np.where(adverse | calm, region.upper + 1, self.calm)
            program, worth = self._program, np.r_[worth, np.zeros(weights.size)]
            sides += [free_to, np.zeros(upper.shape), np.maximum(left, 1)]
        bound, point = program.maximise(worth, np.concatenate([side.ravel() for side in sides]))
        if point is not None:
            point = point[: upper.size].reshape(upper.shape).clip(region.lower, upper)
        return Extreme(bound * size, point)


def _best(weights: Floats, *points: Floats | None) -> Floats:
    found = (point for point in points if point is not None)
    return max(found, key=lambda point: float(np.vdot(weights, point)))
