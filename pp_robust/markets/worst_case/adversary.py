"""The worst case of one commitment: searched for from below, and bounded from above."""

from collections.abc import Iterable, Iterator

import numpy as np

from pp_robust.markets.worst_case.moves import Form
from pp_robust.markets.worst_case.plan import Plan
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.markets.worst_case.recourse import Recourse, ScenarioDispatch
from pp_robust.markets.worst_case.rule import LinearCost, Rule
from pp_robust.uncertainty.horizon import HorizonSet
from pp_robust_converters.arrays import Floats

_FEW_VERTICES = 300
_CLIMBS = 6
_NODES = 400
# Running units times deviations, summed over periods: a larger rule must have a simpler form.
_SMALL_RULE, _LARGE_RULE = 600, 5000
_RANDOM_STARTS = 6
_PROGRESS = 0.9


class Adversary:
    """`worst` is the worst response so far. No deviation in the set costs more than `upper`.

    `always_served` says that each is proved to be coverable with no shortage.
    """

    def __init__(self, problem: Problem, plan: Plan, scenarios: list[Floats]) -> None:
        self._problem, self._deviations = problem, problem.deviations
        self.recourse = Recourse(problem, plan, problem.options.reserve_cost)
        self.upper, self.always_served = np.inf, False
        self._tried: dict[bytes, ScenarioDispatch] = {}
        self.worst = self.recourse.respond(scenarios[-1])
        self._tried[scenarios[-1].tobytes()] = self.worst
        self._scenarios, self.strained = scenarios, False

    def examine(self, tolerance: float) -> None:
        """`tolerance` is the money within which a bound is not worth tightening."""
        deviations, clock = self._deviations, self._problem.clock
        clock.show("looking for the worst case")
        if self._try_all(deviations):
            self.always_served = not any(own.short for own in self._tried.values())
            return
        self._climb_from([*self._scenarios, np.zeros(deviations.lower.shape)])
        if self.worst.served:
            clock.show("bounding the worst case")
            self._bound(tolerance)

    def strain(self, points: list[Floats]) -> None:
        """Search on from these points and, where nothing is proved, from many others."""
        if self.worst.served:
            self._climb_from(points)
        if self.worst.served and self.upper == np.inf and not self.strained:
            self._climb_from(map(self._deviations.farthest, self._stresses()))
        self.strained = True

    def equally_bad(self) -> list[Floats]:
        """The worst deviation found, and then the others that cost as much."""
        worst = self.worst
        least = worst.cost - 1e-9 * abs(worst.cost)
        tied = (own for own in self._tried.values() if own is not worst and own.cost >= least)
        return [own.deviation for own in (worst, *tied)]

    def _try_all(self, deviations: HorizonSet) -> bool:
        """The cost is convex in the deviation, so the worst case is at a vertex."""
        if deviations.vertex_count() > _FEW_VERTICES:
            return False
        for point in deviations.vertices():
            self._respond(point)
        self.upper = self.worst.cost if self.worst.served else np.inf
        return True

    def _bound(self, tolerance: float) -> None:
        """A point can beat the worst found only where the rule's cost does. On that smaller set,
        a better rule exists. Restricted rules are used until they stall."""
        deviations, restrict = self._deviations, True
        cost, short = self._rule(deviations, restrict)
        self.always_served, before = cost is not None and not short, np.inf
        while cost is not None:
            most, point = deviations.maximise(cost.gradient, _NODES, tolerance / 4)
            self.upper = min(self.upper, max(cost.constant + most, self.worst.cost))
            self._climb_from([point])
            left = self.upper - self.worst.cost
            if not self.worst.served or left <= tolerance:
                return
            stalled, wider, before = left > _PROGRESS * before, deviations, left
            if not stalled:
                deviations = wider.narrowed(cost.gradient, cost.constant + most - self.worst.cost)
                if self._try_all(deviations):
                    return
            if stalled or _size(deviations) > 0.95 * _size(wider):
                if not cost.restricted:
                    return
                restrict = False
            cost, _ = self._rule(deviations, restrict)

    def _rule(self, deviations: HorizonSet, restrict: bool) -> tuple[LinearCost | None, bool]:
        """The cost of the first rule that exists, and whether that rule may fall short."""
        size = self.recourse.plan.on.sum(axis=1) @ (deviations.upper > deviations.lower).sum(axis=1)
        shapes = [(0, True)]
        if size <= _SMALL_RULE:
            shapes = [(1, False)]
        elif size <= _LARGE_RULE:
            shapes.append((0, False))
        forms = [Form(*shape, False) for shape in shapes if not self.worst.short]
        soft = self._problem.market.network.branches.violation_price is not None
        if soft or self._problem.penalties.reserve_shortage is not None:
            forms.append(Form(*shapes[0], True))
        for form in forms:
            if cost := Rule(self.recourse, self.worst, deviations, form).cost(restrict):
                return cost, form.short
        return None, False

    def _stresses(self) -> Iterator[Floats]:
        """Directions that strain capacity, ramps and branches."""
        market = self._problem.market
        shape, period = self._deviations.lower.shape, np.arange(market.periods)[:, None]
        patterns = [period * 0 + 1.0, (-1.0) ** period]
        patterns += [1.0 * (period % 3 == k) - (period % 3 == (k + 1) % 3) for k in range(3)]
        flow = self.recourse.scenario.grid.flows(self.worst.solution)
        branches = market.network.branches
        limit = np.where(flow > 0, branches.limit, branches.reverse_limit)
        loading = np.abs(flow) / limit.clip(1e-9)
        fullest = np.argsort(-loading.max(axis=0), kind="stable")[:3]
        factors = market.network.factors_at(loading.argmax(axis=0)[fullest], fullest)
        factors = factors[:, market.sources.node]
        patterns += [own - level for own in factors for level in np.unique([np.median(own), 0.0])]
        patterns += list(np.random.default_rng(0).normal(size=(_RANDOM_STARTS, *shape)))
        for pattern in patterns:
            yield from (np.broadcast_to(sign * pattern, shape) for sign in (1, -1))

    def _climb_from(self, starts: Iterable[Floats]) -> None:
        """Alternate between a point's prices and the worst point for those prices."""
        for point in starts:
            response = self._respond(point)
            for _ in range(_CLIMBS):
                point = self._deviations.farthest(response.gradient)
                if np.vdot(response.gradient, point - response.deviation) <= 1e-6 * abs(
                    response.cost
                ):
                    break
                response = self._respond(point)
            if not self.worst.served:
                return

    def _respond(self, point: Floats) -> ScenarioDispatch:
        key = point.tobytes()
        if key not in self._tried:
            self._tried[key] = response = self.recourse.respond(point)
            if (not response.served, response.cost) > (not self.worst.served, self.worst.cost):
                self.worst = response
            if not response.served:  # any rule held only within the solver's tolerance
                self.upper, self.always_served = np.inf, False
        return self._tried[key]


def _size(deviations: HorizonSet) -> float:
    return float((deviations.upper - deviations.lower).sum())
