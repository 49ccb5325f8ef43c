"""Robustness as rows of the master problem, and the prices that their duals give."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.markets.day_ahead.settlement import source_prices
from pp_robust.outcome import WorstPoint
from pp_robust.recourse.deviations.adversary import Adversary
from pp_robust.recourse.deviations.headroom import Certificate, Following, Headroom, layouts
from pp_robust.recourse.deviations.unlisted import Unlisted
from pp_robust.solving.clock import Clock
from pp_robust.solving.cores import in_parallel
from pp_robust.solving.price_rule import NO_PRICE, Demand, Term
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Separator
from pp_robust.solving.sums import Sums
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.secured import unlisted_pairs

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
        count = len(self._cuts)
        for period, headroom in self._open_headrooms(solution).items():
            self._clock.left()
            self._take(period, headroom, self._quick(period, headroom))
        return len(self._cuts) - count

    def add_any(self, solution: Solution) -> int:
        """A period whose proof meets unlisted limits is tried again, once they are listed."""
        count = len(self._cuts)
        while headrooms := self._open_headrooms(solution):
            found = self._proofs(headrooms)
            for period, headroom in headrooms.items():
                self._take(period, headroom, found[period])
            wanted = [
                at for own in headrooms.values() if own.unlisted for at in own.unlisted.wanted
            ]
            if not wanted or not self._schedule.grid.list_pairs(wanted):
                break
            if self.add_heuristic(solution) or len(self._cuts) > count:
                break  # the dispatch will change
        return len(self._cuts) - count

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
        last = self._searched.get(period)
        if last and len(last.forward) == len(headroom.forward) and headroom.holds(last):
            return []
        found = self._adversaries[period].search(headroom)
        if not found:
            self._searched[period] = headroom
        return found

    def _proofs(self, headrooms: dict[int, Headroom]) -> dict[int, list[Certificate] | None]:
        """Periods are independent, so the long proofs run side by side."""

        def prove(period: int) -> list[Certificate] | None:
            self._clock.left()
            return self._adversaries[period].prove(headrooms[period])

        apart = [t for t, own in headrooms.items() if self._adversaries[t].works_apart(own)]
        found = dict(zip(apart, in_parallel(prove, apart), strict=True))
        for period, certificates in found.items():
            for certificate in certificates or ():
                self._adversaries[period].remember(certificate)
        return found | {t: prove(t) for t in headrooms if t not in found}

    def _take(self, period: int, headroom: Headroom, found: list[Certificate] | None) -> None:
        if found is None:
            self._proved[period].append(headroom)
        for certificate in found or ():
            self._add(period, certificate, headroom)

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
        headrooms, pairs = {}, unlisted_pairs(self._schedule.market.network)
        for t in periods:
            layout, following = self._layouts[t], None
            if ranges is not None and shares[t].any():
                own = layout.by_provider(shares[t])
                following = Following.of(layout, own, ranges.followed.sources)
            up, down = (layout.by_provider(own[t]) for own in reserves)
            layout.read_limits()
            unlisted = None
            if pairs is not None:
                unlisted = Unlisted(pairs, t, dispatch.flow[t, : len(pairs.branches)], 1 / kept)
            rest = forward[t], backward[t], excused[t], following, unlisted
            headrooms[t] = Headroom(self._sets[t], up, down, *rest)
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
