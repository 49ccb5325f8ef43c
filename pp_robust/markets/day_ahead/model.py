"""The day-ahead model, and how it is solved."""

import copy
from dataclasses import replace

import numpy as np

from pp_robust.formulation.requirement import add_requirement
from pp_robust.formulation.schedule import Schedule
from pp_robust.formulation.supply import Terms
from pp_robust.markets.day_ahead.cuts import RobustCuts
from pp_robust.markets.day_ahead.hook import SideConstraints
from pp_robust.markets.day_ahead.side_rows import SideRows
from pp_robust.outcome import Prices
from pp_robust.solving.clock import Clock
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import Demand, PriceRule, unique_periods
from pp_robust.solving.priced_load import dearest_unit, load_demand
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Choices, LazyRows, Outcome, Search
from pp_robust_converters.model import MarketModel


class DayAhead:
    """`side` are a user's constraints. A `relaxed` model lets each binary lie between 0 and 1."""

    def __init__(
        self,
        market: MarketModel,
        terms: Terms,
        budget: float,
        clock: Clock,
        side: SideConstraints | None = None,
        relaxed: bool = False,
    ) -> None:
        self.market, self._relaxed, self._clock = market, relaxed, clock
        required = market.requirements
        uncertain = budget > 0 and bool((market.sources.above + market.sources.below).any())
        up, down = uncertain or bool(required.up.any()), uncertain or bool(required.down.any())
        penalty = None if terms.reserve_shortage is None else terms.reserve_shortage * market.hours

        named = np.zeros(len(market.units), bool)
        if side is not None:
            up, down = (
                up or len(side.of("reserve_up_mw")) > 0,
                down or len(side.of("reserve_down_mw")) > 0,
            )
            named[side.position[side.of("on", "start", "stop")]] = True

        self.schedule = Schedule(market, terms, up, down, named)
        program, output = self.schedule.program, self.schedule.output
        members = required.members(market.units)
        self._up_rows, self.short_up = add_requirement(
            program, "required_up", required.up, output.up, penalty, members
        )
        self._down_rows, self.short_down = add_requirement(
            program, "required_down", required.down, output.down, penalty, members
        )
        self.side = None if side is None else SideRows(self.schedule, side)
        self.cuts = RobustCuts(self.schedule, budget, penalty, clock, relaxed)
        program.close()

    def solve(self, solver_name: str, gap: float, until_uncovered: bool = False) -> Outcome:
        """`until_uncovered` spares the proof once some deviation is known to go unanswered."""

        def proof(solution: Solution) -> int:
            known = until_uncovered and solution.values(self.cuts.uncovered).max() > 1e-3
            return 0 if known else self.cuts.add_any(solution)

        program, clock = self.schedule.program, self._clock
        solver = make_solver(solver_name, program, clock)
        lazy = LazyRows(self.schedule.needed, self.cuts.add_likely, proof)
        choices = self.schedule.choices
        if self._relaxed:
            program, choices = copy.copy(program), Choices()
            program.binaries = []
        unlimited = self.schedule.supply.unlimited()
        self._search = Search(program, solver, lazy, choices, unlimited, clock)
        return self._search.run(gap)

    def price(self, outcome: Outcome) -> tuple[Outcome, Prices]:
        """With the duals that the price rule chooses."""
        pricing = Pricing(self._price_rule, [self.schedule.grid.add_binding], self.cuts.near)
        outcome, kinks = pricing.run(self._search, outcome)
        prices = self.prices(outcome.solution)
        return outcome, replace(prices, side=kinks["load"].side, unique=unique_periods(kinks))

    def _price_rule(self, solution: Solution) -> PriceRule:
        grid, dispatch = self.schedule.grid, self.schedule.dispatch(solution)
        terms, limits = grid.load_terms + self.cuts.load_terms(), [grid.limit_rows, self.cuts.rows]
        if self.side is not None:
            terms += self.side.load_terms()
            limits.insert(0, self.side.rows)
        exists, reference = grid.supply.priced(dispatch.on), dearest_unit(self.market, dispatch.p)
        demands = {
            "load": load_demand(self.market, terms, exists, reference),
            "requirement": Demand.of_rows(np.hstack([self._up_rows, self._down_rows])),
            "uncertainty": self.cuts.uncertainty(),
        }
        return PriceRule(demands, limits)

    def prices(self, solution: Solution) -> Prices:
        """Equations (8) and (11): branches weigh in the LMP for the forecast and each point."""
        grid, hours = self.schedule.grid, self.market.hours
        points = self.cuts.worst_points(solution)
        branch = grid.branch_duals(solution) / hours
        forward, backward = np.zeros((2, *branch.shape))
        up, down = np.zeros((2, self.market.periods, self.market.network.nodes))
        for point in points:
            up[point.period] += point.node_price.clip(0)
            down[point.period] += point.node_price.clip(max=0)
            forward[point.period] += point.branch_price.clip(0)
            backward[point.period] -= point.branch_price.clip(max=0)
        imposed = 0.0 if self.side is None else self.side.flow_prices(solution) / hours
        return Prices(
            exists=self.schedule.supply.priced(self.schedule.dispatch(solution).on),
            lmp=grid.node_duals(solution, (branch + forward - backward + imposed) * hours) / hours,
            ump_up=up,
            ump_down=down,
            branch=branch,
            forward=forward,
            backward=backward,
            worst_points=points,
            required_up=solution.duals(self._up_rows).clip(0) / hours,
            required_down=solution.duals(self._down_rows).clip(0) / hours,
            imposed=imposed,
        )
