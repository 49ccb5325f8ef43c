"""The cheapest pair of dispatches for a day. Branches enter the LP when they are overloaded."""

import numpy as np

from pp_robust.verification.checks.costs import switching_costs
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.choices import Choices
from pp_robust.verification.worst_case.linear import Term
from pp_robust.verification.worst_case.side import add_side_rows
from pp_robust_converters.arrays import Floats, Ints

_OVERLOAD_MW = 1e-6
_ROWS_AT_ONCE = 200


class Serving(Choices):
    def __init__(self, case: WorstCase, with_reserve: bool, either_way: bool = False) -> None:
        super().__init__(case, with_reserve, either_way)
        grid, ends = case.grid, case.elements.terminals
        self._node = grid.node[ends.bus]
        self._offset = case.elements.injections(np.zeros(case.p.shape))
        topology, self._loop = case.topology, case.limits.spread(case.topology.loop_flows())
        self._stages: list[list[Term]] = [[(self.p, 1)], [(self.p, 1), *self.change]]
        self._watched = np.zeros((2, len(DIRECTIONS), *self._loop.shape), bool)
        self._violations: dict[tuple[str, int, int], int] = {}
        self._held: dict[str, Floats] | None = None
        period, island = np.divmod(
            np.arange(case.periods * topology.islands), topology.islands or 1
        )
        inside, owed = (
            1.0 * (topology.node_island[period] == island[:, None]),
            np.zeros(len(period)),
        )
        if case.losses is not None:
            weight = np.ones(topology.node_island.shape)
            weight[:, grid.node[: len(grid.buses)]] = delivered = 1 - case.losses.reported_factor
            inside = inside * weight[period]
            owed = topology.by_island(delivered * case.losses.injections(case.p)).ravel()
        for terms in self._stages:
            self._add_rows(terms, period, inside, owed, owed)

        price = case.shortage_price if np.isfinite(case.shortage_price) else 0.0
        demand = np.where(case.sheddable, case.elements.high, case.shed).sum()
        self._constant = switching_costs(case).sum() + case.hours * price * demand
        self._constant += self.first_worth
        self._added = 0.0
        self.reserves.require()
        if case.products.exist:
            self._constant += case.hours * np.vdot(
                case.products.regulation_cost, case.products.regulating
            )
        self._constant += add_side_rows(self, with_reserve == case.costs_reserve)

    def add_load(self, mw: Floats) -> None:
        """So much more for each fixed load, in place of what was added before."""
        case = self.case
        self.lp.bound(self.p, self.low + mw * ~case.sheddable, case.elements.high + mw)
        self._added = -case.hours * float(np.vdot(self.p_cost, mw))

    def cost(self) -> float:
        """Money over the horizon for the day that was entered; infinite if it cannot be served."""
        while np.isfinite(value := self.lp.solve()) and self._watch_overloads():
            pass
        return float(self.case.hours * value + self._constant + self._added)

    def flow(self, stage: int, period: int, branch: int) -> dict[int, float]:
        """In one of the two dispatches, as coefficients by column. Column -1 is a constant."""
        factors = self._shift_factors(np.array([period]), np.array([branch]))
        columns, values, given = self._sums(self._stages[stage], np.array([period]), factors)
        terms = {-1: float(given[0] + self._loop[period, branch])}
        return terms | dict(zip(columns[columns >= 0], values[columns >= 0], strict=True))

    def hold_violations(self, reported: bool) -> None:
        """From now on, soft limits are passed by what is reported, or else not at all."""
        self._held = {to: own * reported for to, own in self.case.limits.violation.items()}
        for (to, *at), column in self._violations.items():
            self.lp.fix(column, self._held[to][*at])

    def _watch_overloads(self) -> bool:
        case, limits, found = self.case, self.case.limits, False
        powers = [
            np.asarray(sum(self.lp.value(block) * np.asarray(weight) for block, weight in terms))
            for terms in self._stages
        ]
        for terms, power, watched in zip(self._stages, powers, self._watched, strict=True):
            injected = totals(case.elements.injections(power), self._node, case.topology.nodes)
            if case.losses is not None:
                node = case.grid.node[: len(case.grid.buses)]
                injected -= totals(case.losses.drawn(power), node, case.topology.nodes)
            flow = limits.spread(case.topology.flows(injected)) + self._loop
            for (to, sign), seen in zip(DIRECTIONS.items(), watched, strict=True):
                excess = np.where(seen, 0, sign * flow - limits.bound[to]).ravel()
                worst = np.argsort(-excess)[: min((excess > _OVERLOAD_MW).sum(), _ROWS_AT_ONCE)]
                if len(worst):
                    period, at = np.divmod(worst, flow.shape[1])
                    self._add_limits(terms, to, period, at)
                    seen[period, at] = found = True
        return found

    def _shift_factors(self, period: Ints, at: Ints) -> Floats:
        """With the losses drawn at the loads."""
        case = self.case
        factors = case.limits.shift_factors(period, at)
        if case.losses is not None:
            for row, t in zip(factors, period, strict=True):
                island = case.topology.node_island[t]
                drawn = totals(row * case.losses.node_share[t], island, case.topology.islands + 1)
                row -= drawn[island]
        return factors

    def _add_limits(self, terms: list[Term], to: str, period: Ints, at: Ints) -> None:
        case, sign = self.case, DIRECTIONS[to]
        factors = sign * self._shift_factors(period, at)
        most = case.limits.bound[to][period, at] - sign * self._loop[period, at]
        cells = zip(period.tolist(), at.tolist(), strict=True)
        passed = np.array([self._violation(to, *cell) for cell in cells])
        self._add_rows(terms, period, factors, np.full(len(at), -np.inf), most, passed)

    def _violation(self, to: str, period: int, at: int) -> int:
        """Its column, which both dispatches share; -1 for a hard limit."""
        price, key = self.case.limits.violation_price[period, at], (to, period, at)
        if key not in self._violations and np.isfinite(price):
            self._violations[key] = self.lp.column(0, np.inf, price)
            if self._held is not None:
                self.lp.fix(self._violations[key], self._held[to][period, at])
        return self._violations.get(key, -1)

    def _add_rows(
        self,
        terms: list[Term],
        period: Ints,
        by_node: Floats,
        low: Floats,
        high: Floats,
        less: Ints | None = None,
    ) -> None:
        """With `less`, each row has that column too."""
        columns, values, given = self._sums(terms, period, by_node)
        if less is not None:
            columns, values = np.c_[columns, less], np.c_[values, -np.ones(len(less))]
        self.lp.dense_rows(columns, values, low - given, high - given)

    def _sums(
        self, terms: list[Term], period: Ints, by_node: Floats
    ) -> tuple[Ints, Floats, Floats]:
        """Weighted sums of one period's injections at the nodes: columns, values and constants."""
        elements = self.case.elements
        at_ends = by_node[:, self._node]
        weight = elements.by_owner(at_ends * elements.terminals.slope)
        columns = np.hstack([block[period] for block, _ in terms])
        values = np.hstack([weight * np.asarray(coefficient) for _, coefficient in terms])
        given = (at_ends * self._offset[period]).sum(axis=1)
        return columns, values, given
