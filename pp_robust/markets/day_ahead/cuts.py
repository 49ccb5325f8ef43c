"""Robustness as rows of the master problem, and the prices that their duals give."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.markets.day_ahead.settlement import source_prices
from pp_robust.outcome import WorstPoint
from pp_robust.recourse.deviations.adversary import Adversary
from pp_robust.recourse.deviations.headroom import Certificate, Following, Headroom, layouts
from pp_robust.solving.clock import Clock
from pp_robust.solving.price_rule import NO_PRICE, Demand, Term
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Separator
from pp_robust.solving.sums import Sums
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats, Ints

_NEARLY_ALL = 1 - 1e-4


@dataclass(frozen=True)
class _Cut:
    period: int
    row: int
    point: Floats
    node_price: Floats
    branches: Ints
    branch_price: Floats
    load_weights: Floats


class RobustCuts:
    """Each cut says: at these prices, the headroom of a period is worth at least its worst point.

    With a `penalty`, `uncovered` MW of a period's worst point may stay uncovered at that cost.
    `relaxed` cuts are exact for a commitment that is not whole. If the set `shrinks`, a share of it
    may be `given_up`.
    """

    def __init__(
        self,
        schedule: Schedule,
        budget: float,
        penalty: float | None,
        clock: Clock,
        relaxed: bool = False,
        shrinks: bool = False,
    ) -> None:
        self._schedule, self._clock, self._relaxed = schedule, clock, relaxed
        market, sources = schedule.market, schedule.market.sources
        sets = (
            BudgetSet(*sides, budget) for sides in zip(sources.above, sources.below, strict=True)
        )
        self._sets = {period: own for period, own in enumerate(sets) if own.spent}
        allowed = np.isin(np.arange(market.periods), list(self._sets)) & (penalty is not None)
        self.uncovered = schedule.program.variables("uncovered", 0.0, np.inf, allowed)
        schedule.program.penalise(penalty or 0.0, self.uncovered)
        self.given_up = schedule.program.variables("given_up", np.zeros(1), 1.0, shrinks)
        schedule.program.pay(1.0, self.given_up)
        ranges = schedule.ranges
        self._follows = np.zeros(market.periods, bool) if ranges is None else ranges.follows
        self._cuts: dict[tuple[int, bytes], _Cut] = {}
        self._proved: dict[int, list[Headroom]] = {period: [] for period in self._sets}
        self._searched: dict[int, Headroom] = {}
        if self._sets:
            self._layouts = layouts(market)
            shared = {own: Adversary(own, clock) for own in dict.fromkeys(self._layouts)}
            self._adversaries = [shared[own] for own in self._layouts]
            self._add_system_reserve()

    def add_heuristic(self, solution: Solution) -> int:
        return self._separate(solution, self._quick)

    def add_any(self, solution: Solution) -> int:
        return self._separate(solution, lambda t, headroom: self._adversaries[t].prove(headroom))

    def proved(self, solution: Solution) -> bool:
        return not self._open_headrooms(solution)

    def near(self, solution: Solution) -> Separator | None:
        """What adds the cuts that a small step breaks. Only a period without margin has any."""
        headrooms = self._headrooms(solution, self._sets)
        tight = [
            t
            for t, headroom in headrooms.items()
            if self._adversaries[t].look(headroom.times(_NEARLY_ALL))
        ]

        def separate(moved: Solution) -> int:
            count, wider = len(self._cuts), moved.step.get("uncertainty")
            for period, headroom in self._headrooms(moved, tight).items():
                self._clock.left()
                if wider is not None:
                    headroom = headroom.times(1 - wider[period, 0] / self._width(period))
                for certificate in self._adversaries[period].look(headroom):
                    self._add(period, certificate, headroom)
            return len(self._cuts) - count

        return separate if tight else None

    @property
    def rows(self) -> Ints:
        return np.array([cut.row for cut in self._cuts.values()], np.int64)

    def load_terms(self) -> list[Term]:
        return [Term(cut.row, cut.period, cut.load_weights) for cut in self._cuts.values()]

    def uncertainty(self) -> Demand:
        """All intervals of a period grow in proportion, by one MW in all."""
        terms = []
        for cut in self._cuts.values():
            worth = self._worth(cut.node_price, cut.point)
            terms.append(Term(cut.row, cut.period, np.array([worth / self._width(cut.period)])))
        uncertain = np.isin(np.arange(self._schedule.market.periods), list(self._sets))
        return Demand(terms, np.where(uncertain, 0, NO_PRICE)[:, None])

    def worst_points(self, solution: Solution) -> list[WorstPoint]:
        """The priced points. Their cuts' duals are duals of problem (RED), with these points."""
        cuts = list(self._cuts.values())
        weights = solution.duals(self.rows)
        by_point: dict[tuple[int, bytes], list[tuple[float, _Cut]]] = {}
        for weight, cut in zip(weights / self._schedule.market.hours, cuts, strict=True):
            if weight > 1e-9:
                by_point.setdefault((cut.period, cut.point.tobytes()), []).append((weight, cut))
        points = []
        for (period, _), own in sorted(by_point.items()):
            node = np.sum([weight * cut.node_price for weight, cut in own], axis=0)
            branch = np.zeros(len(self._schedule.market.network.branches))
            for weight, cut in own:
                branch[cut.branches] += weight * cut.branch_price
            points.append(
                WorstPoint(period, own[0][1].point, node * (abs(node) > 1e-9) + 0.0, branch)
            )
        return points

    def _add_system_reserve(self) -> None:
        """The cuts that need no branch: each island's reserve covers its total deviation."""
        for period in self._sets:
            network = self._layouts[period].network
            for island in self._layouts[period].islands:
                for sign in (1.0, -1.0):
                    node = sign * (network.island == island)
                    self._add(period, Certificate(node, np.zeros(len(network.branches))), None)

    def _quick(self, period: int, headroom: Headroom) -> list[Certificate] | None:
        if period in self._searched and headroom.holds(self._searched[period]):
            return []
        found = self._adversaries[period].search(headroom)
        if not found:
            self._searched[period] = headroom
        return found

    def _separate(
        self, solution: Solution, search: Callable[[int, Headroom], list[Certificate] | None]
    ) -> int:
        count = len(self._cuts)
        for period, headroom in self._open_headrooms(solution).items():
            self._clock.left()
            found = search(period, headroom)
            if found is None:
                self._proved[period].append(headroom)
            for certificate in found or ():
                self._add(period, certificate, headroom)
        return len(self._cuts) - count

    def _open_headrooms(self, solution: Solution) -> dict[int, Headroom]:
        """The headroom of each period that no earlier proof covers."""
        headrooms = self._headrooms(solution, self._sets)
        return {
            t: headroom
            for t, headroom in headrooms.items()
            if not any(map(headroom.holds, self._proved[t]))
        }

    def _worth(self, node_price: Floats, point: Floats) -> float:
        return float(source_prices(self._schedule.market, node_price) @ point)

    def _width(self, period: int) -> float:
        return float(np.maximum(self._sets[period].above, self._sets[period].below).sum())

    def _headrooms(self, solution: Solution, periods: Collection[int]) -> dict[int, Headroom]:
        kept = 1 - solution.values(self.given_up).item()
        if not periods or kept < 1e-7:
            return {}
        dispatch = self._schedule.dispatch(solution, exact=self._relaxed)
        branches = self._schedule.market.network.branches
        forward, backward = (own.clip(0) / kept for own in dispatch.margins(branches))
        ranges = self._schedule.ranges
        reserves = np.array([dispatch.reserve_up, dispatch.reserve_down]) / kept
        shares = 0 * dispatch.p if ranges is None else ranges.shares(solution) / kept
        reserves = reserves if ranges is None else ranges.free(reserves, shares)
        excused = solution.values(self.uncovered)
        excused[excused < 1e-9] = 0.0
        headrooms = {}
        for t in periods:
            layout, following = self._layouts[t], None
            if ranges is not None and shares[t].any():
                own = layout.by_provider(shares[t])
                following = Following.of(layout, own, ranges.followed.sources)
            up, down = (layout.by_provider(own[t]) for own in reserves)
            margins = forward[t], backward[t]
            headrooms[t] = Headroom(self._sets[t], up, down, *margins, excused[t], following)
        return headrooms

    def _add(self, period: int, prices: Certificate, headroom: Headroom | None) -> None:
        """up price . reserve up + down price . reserve down + branch price . margin >= worth."""
        schedule, layout, node = self._schedule, self._layouts[period], prices.node.copy()
        if headroom is not None:
            # Rounding must not leave a price on a reserve that has no limit.
            at = node[layout.provider_node]
            node[layout.provider_node[np.isinf(np.where(at > 0, headroom.up, headroom.down))]] = 0.0
        asked = node[layout.source_node] if headroom is None else headroom.weights(layout, node)
        point = self._sets[period].worst_point(asked)
        priced = np.flatnonzero(prices.branch)
        rounded = prices.branch[priced].round(9)
        signature = np.r_[node.round(9), priced[rounded != 0], rounded[rounded != 0]] + 0.0
        key = period, signature.tobytes() + point.tobytes() * int(self._follows[period])
        if key in self._cuts or not point.any():
            return
        at_units, label = node[schedule.market.units.node], (np.array([period]),)
        body = Sums.weighted(at_units.clip(0)[None], schedule.output.up, *label)
        body += Sums.weighted((-at_units).clip(0)[None], schedule.output.down, *label)
        if schedule.ranges is not None and self._follows[period]:
            withheld = schedule.ranges.followed.withheld(period, at_units, point)
            body += Sums.weighted(-withheld[None], schedule.ranges.participation, *label)
        worth = self._worth(node, point)
        weights = -layout.network.weighted_factors(prices.branch)
        body += schedule.supply.sums(*label, weights[None])
        capacity, relief = schedule.grid.limits.capacity(period, priced, prices.branch[priced])
        body += Sums.of((worth, self.given_up), (1, self.uncovered[label]))
        body += Sums.of_bodies([relief])
        worth = worth - capacity + prices.branch @ schedule.grid.loop_flow[period]
        row = schedule.program.at_least("robust", label, body, worth)
        self._cuts[key] = _Cut(
            period, int(row[0]), point, node, priced, prices.branch[priced], weights
        )
