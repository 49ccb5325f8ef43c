"""The cheapest pair of dispatches for a day. Branches enter the LP when they are overloaded."""

import numpy as np

from pp_robust.verification.checks.costs import switching_costs
from pp_robust.verification.facts.grid import totals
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
        self._loop = case.angles.loop_flows()
        self._stages: list[list[Term]] = [[(self.p, 1)], [(self.p, 1), *self.change]]
        self._watched = np.zeros((2, *case.flow.shape), bool)
        period, island = np.divmod(np.arange(case.periods * grid.islands), grid.islands or 1)
        inside, zero = 1.0 * (grid.node_island == island[:, None]), np.zeros(len(period))
        for terms in self._stages:
            self._add_rows(terms, period, inside, zero, zero)
        price = case.shortage_price if np.isfinite(case.shortage_price) else 0.0
        demand = np.where(case.sheddable, case.elements.high, case.shed).sum()
        self._constant = switching_costs(case).sum() + case.hours * price * demand
        self._constant += self.first_worth
        self._added = 0.0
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
        factors = self.case.angles.shift_factors(np.array([branch]))
        columns, values, given = self._sums(self._stages[stage], np.array([period]), factors)
        terms = {-1: float(given[0] + self._loop[branch])}
        return terms | dict(zip(columns[columns >= 0], values[columns >= 0], strict=True))

    def _watch_overloads(self) -> bool:
        case, found = self.case, False
        limit = np.where(case.grid.carrying, case.grid.branches.limit, np.inf)
        for terms, watched in zip(self._stages, self._watched, strict=True):
            power = sum(self.lp.value(block) * np.asarray(weight) for block, weight in terms)
            injected = case.elements.injections(np.asarray(power))
            flow = case.angles.flows(totals(injected, self._node, case.angles.nodes)) + self._loop
            excess = np.where(watched, 0, np.abs(flow) - limit).ravel()
            worst = np.argsort(-excess)[: min((excess > _OVERLOAD_MW).sum(), _ROWS_AT_ONCE)]
            if len(worst):
                period, branch = np.divmod(worst, flow.shape[1])
                most, loop = limit[period, branch], self._loop[branch]
                factors = case.angles.shift_factors(branch)
                self._add_rows(terms, period, factors, -most - loop, most - loop)
                watched[period, branch] = found = True
        return found

    def _add_rows(
        self, terms: list[Term], period: Ints, by_node: Floats, low: Floats, high: Floats
    ) -> None:
        columns, values, given = self._sums(terms, period, by_node)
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
