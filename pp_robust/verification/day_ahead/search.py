"""A deterministic search for the worst vertex of a set that has too many to try."""

from collections.abc import Iterator

import numpy as np

from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.redispatch import Redispatch
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.sources import BudgetSet
from pp_robust_converters.arrays import Floats

_BRANCHES = 12
_STEPS = 6
_SOURCES_AT_ONCE = 64
# A coverable point has no prices, so it is stretched until it shows the nearest bottleneck.
_STRETCHES = (1.1, 1.5, 4.0)


class Search:
    def __init__(self, case: DayAhead, lp: Redispatch, period: int) -> None:
        self._case, self._lp, self._period = case, lp, period
        self._node = case.grid.node[case.source_bus]
        self._response = self._shared_response()
        self._swing = self._largest_swing()

    def worst(self, period: int) -> float:
        """The most slack at any point tried. The LP must have entered the period."""
        deviations, worst = self._case.set_of(period), 0.0
        seen: set[bytes] = set()
        for point in self._starts(period, deviations):
            for _ in range(_STEPS):
                if point.tobytes() in seen:
                    break
                seen.add(point.tobytes())
                slack = self._lp.uncovered(point)
                worst = max(worst, slack)
                if slack < 1e-7 and not any(
                    self._lp.uncovered(s * point, listed_only=True) > 1e-7 for s in _STRETCHES
                ):
                    break
                point = deviations.farthest(self._lp.gradient())
        return worst

    def _starts(self, period: int, deviations: BudgetSet) -> Iterator[Floats]:
        case = self._case
        to_demand, island = case.sources.to_demand, case.topology.node_island[period, self._node]
        yield from map(deviations.inside, case.points.deviation[case.points.period == period])
        for inside in [island >= 0, *(island == number for number in np.unique(island))]:
            yield deviations.farthest(to_demand * inside)
            yield deviations.farthest(-to_demand * inside)
        # Then the vertices that push hardest on the branches with the least headroom for it.
        headroom = np.concatenate([self._lp.forward, self._lp.backward]) / np.tile(self._swing, 2)
        tight = np.argsort(headroom, kind="stable")
        real = np.r_[case.limits.branch, case.limits.branch + case.limits.intact]
        tight = tight[np.sort(np.unique(real[tight], return_index=True)[1])[:_BRANCHES]]
        side, branches = np.divmod(tight[np.isfinite(headroom[tight])], len(self._swing))
        for backward, factors in zip(
            side, case.limits.shift_factors(period, branches), strict=True
        ):
            push = -factors if backward else factors
            own = push[self._node]
            for response in (push @ self._response, own.min(), own.max()):
                yield deviations.farthest((response - own) * to_demand)

    def _shared_response(self) -> Floats:
        """Each node's share of a re-dispatch in proportion to reserve."""
        case, grid = self._case, self._case.grid
        held = np.minimum(case.reach["up"] + case.reach["down"], 1e6).mean(axis=0)
        by_node = totals(held, grid.node[case.elements.bus], len(grid.node_island))
        return by_node / max(by_node.sum(), 1e-9)

    def _largest_swing(self) -> Floats:
        """A measure of how far the sources can move each branch's flow."""
        case = self._case
        width = np.maximum(case.sources.up, case.sources.down).max(axis=0)
        by_node = totals(width, self._node, case.topology.nodes)
        nodes, swing = np.flatnonzero(by_node), np.zeros(len(case.limits.branch))
        for some in np.array_split(nodes, len(nodes) // _SOURCES_AT_ONCE + 1):
            injection = np.tile(self._response, (len(some), 1))
            injection[np.arange(len(some)), some] -= 1
            swing += by_node[some] @ np.abs(case.limits.flows(self._period, injection))
        return np.where(swing > 1e-9, swing, np.nan)
