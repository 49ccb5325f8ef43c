"""How the day-ahead model is solved and priced."""

import copy
from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.cost import Squares
from pp_robust.formulation.merit_order import merit_order
from pp_robust.formulation.requirement import RequirementRows
from pp_robust.formulation.side.rows import SideRows
from pp_robust.markets.day_ahead.cuts import RobustCuts
from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.outcome import Prices
from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition.merit_order import MeritOrder
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import PriceRule, marked
from pp_robust.solving.priced_load import dearest_unit, load_demand
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Choices, Decomposed, LazyRows, Outcome, Search, Separator

_LARGE = 4000  # binaries, from which the search by unit is the quicker
_UNITS_A_PERIOD = 3  # with fewer, the master needs too many rounds to meet each period's rows


@dataclass(frozen=True)
class DayAhead:
    """`lazy` add the rows without which a schedule is of no use. `squares` is None where the
    units' costs do not count."""

    schedule: Schedule
    requirements: RequirementRows
    side: SideRows | None
    cuts: RobustCuts
    lazy: list[Separator]
    squares: Squares | None
    relaxed: bool

    def solve(
        self,
        name: str,
        gap: float,
        clock: Clock,
        until_uncovered: bool = False,
        decomposition: bool | None = False,
    ) -> Outcome:
        """By this solver. `until_uncovered` spares the proof once a deviation is left uncovered."""

        def proof(solution: Solution) -> int:
            known = until_uncovered and solution.values(self.cuts.uncovered).max() > 1e-3
            return 0 if known else self.cuts.add_any(solution)

        program, stored = self.schedule.program, self.schedule.stored
        solver = make_solver(name, program, clock)
        lazy = LazyRows(self.lazy, self.cuts.add_heuristic, proof)
        choices = Choices(
            program.positions(stored.charging), stored.both_ways, whole=stored.directions
        )
        if self.relaxed:
            program, choices = copy.copy(program), Choices()
            program.binaries = []
        supply = self.schedule.supply
        if decomposition is None:
            # Plans go stale as the tangents of exact quadratics come.
            curved = self.squares is not None and self.squares.columns.size
            large = max(_LARGE, _UNITS_A_PERIOD * self.schedule.market.periods**2)
            decomposition = name == "highs" and len(program.binaries) >= large and not curved
        decomposed = self._decomposed() if decomposition else None
        search = Search(program, solver, lazy, choices, supply.unlimited(), clock, decomposed)
        if supply.losses is None or not program.binaries or not supply.paid:
            return search.run(gap)
        # The commitment is sought with fewer rows, for a part of the gap.
        supply.losses.leeway = gap / 4
        outcome = search.run(gap * 3 / 4)
        supply.losses.leeway = 0.0
        return search.refined(outcome, gap)

    def offers(self) -> MeritOrder:
        own = self.schedule
        return merit_order(own.program, own.market, own.status.on, own.output.p, own.grid)

    def _decomposed(self) -> Decomposed:
        rows = np.zeros(0, np.int64) if self.schedule.ranges is None else self.schedule.ranges.rows
        return Decomposed(self.offers(), rows[rows >= 0])

    def price(self, outcome: Outcome) -> tuple[Outcome, Prices]:
        """With the duals that the price rule chooses."""
        pricing = Pricing(self.price_rule, [self.schedule.grid.add_binding], self.cuts.near)
        outcome, kinks = pricing.run(outcome)
        return outcome, marked(self.prices(outcome.solution), kinks)

    def price_rule(self, solution: Solution) -> PriceRule:
        market, grid = self.schedule.market, self.schedule.grid
        dispatch = self.schedule.dispatch(solution)
        terms, limits = grid.load_terms + self.cuts.load_terms(), [grid.limit_rows, self.cuts.rows]
        if self.schedule.ranges is not None:
            limits.append(self.schedule.ranges.rows)
        if self.side is not None:
            terms += self.side.load_terms()
            limits.insert(0, self.side.rows)
        exists = self.schedule.supply.priced(dispatch.on)
        reference = dearest_unit(market, dispatch.p)
        demands = {
            "load": load_demand(market, terms, exists, reference),
            "requirement": self.requirements.demand(),
            "uncertainty": self.cuts.uncertainty(),
        }
        if self.schedule.products is not None:
            demands["product"] = self.schedule.products.demand()
        return PriceRule(demands, limits)

    def prices(self, solution: Solution) -> Prices:
        """Equations (8) and (11): branches weigh in the LMP for the forecast and each point."""
        grid, hours = self.schedule.grid, self.schedule.market.hours
        points = self.cuts.worst_points(solution)
        branch = grid.branch_duals(solution) / hours
        forward, backward = np.zeros((2, *branch.shape))
        up, down = np.zeros((2, len(branch), grid.network.nodes))
        for point in points:
            up[point.period] += point.node_price.clip(0)
            down[point.period] += point.node_price.clip(max=0)
            forward[point.period] += point.branch_price.clip(0)
            backward[point.period] -= point.branch_price.clip(max=0)
        imposed = 0.0 if self.side is None else self.side.flow_prices(solution) / hours
        required_up, required_down = self.requirements.prices(solution)
        products = self.schedule.products
        return Prices(
            exists=self.schedule.supply.priced(self.schedule.dispatch(solution).on),
            lmp=grid.node_duals(solution, (branch + forward - backward + imposed) * hours) / hours,
            ump_up=up,
            ump_down=down,
            branch=branch,
            forward=forward,
            backward=backward,
            worst_points=points,
            required_up=required_up,
            required_down=required_down,
            products=0.0 if products is None else products.prices(solution),
            imposed=imposed,
            loss=grid.loss_duals(solution) / hours,
        )
