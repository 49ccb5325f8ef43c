"""How one period of the security market is solved and priced."""

from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.network import Grid
from pp_robust.markets.security.cuts import SecurityCuts
from pp_robust.markets.security.offers import Offers
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import Kinks, PriceRule
from pp_robust.solving.priced_load import dearest_cost, load_demand, marginal_costs
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import Choices, LazyRows, Outcome, Search, Separator
from pp_robust.solving.solver import Bounds
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Objects


@dataclass(frozen=True)
class Period:
    """`lazy` add the rows of the base case. `imposed` is what a hook's rows pay for each flow."""

    program: Program
    offers: Offers
    states: LosslessStates
    z: Objects
    grid: Grid
    cuts: SecurityCuts
    lazy: list[Separator]
    imposed: Floats | float = 0.0

    def solve(self, name: str, clock: Clock) -> Outcome:
        """Contingencies are checked only once the base case holds, since a check is dear."""

        def add_violated(solution: Solution) -> int:
            return sum(add(solution) for add in self.lazy) or self.cuts.add_violated(solution)

        solver, lazy = make_solver(name, self.program, clock), LazyRows([add_violated])
        return Search(self.program, solver, lazy, Choices(), self.unlimited(), clock).run(0.0)

    def unlimited(self) -> Bounds:
        offers, own = self.offers, self.offers.curves
        return Bounds.unlimited(self.program, self.z[own], offers.lower[own], offers.upper[own])

    def price(self, solved: Outcome) -> tuple[Solution, dict[str, Kinks]]:
        """With the duals that the price rule chooses."""
        outcome, kinks = Pricing(self.price_rule, [self.grid.add_binding], self.cuts.near).run(
            solved
        )
        if outcome.timed_out:
            raise OutOfTime
        return outcome.solution, kinks

    def base_duals(self, solution: Solution) -> tuple[Floats, Floats]:
        """The price of a MW at each node before any outage, and each branch's signed price."""
        branch = self.grid.branch_duals(solution)
        return self.grid.node_duals(solution, branch + self.imposed)[0], branch[0]

    def price_rule(self, solution: Solution) -> PriceRule:
        offers, market, z = self.offers, self.offers.market, solution.values(self.z)
        costs, cost = market.costs.of_period(offers.period, offers.by_curve), offers.price.copy()
        cost[offers.curves] = marginal_costs(costs, z[None, offers.curves])[0]
        sells = np.append(market.units.producer, False)[offers.unit] & (offers.demand < 0)
        producing = sells & (offers.reserve_type < 0) & (z > TOLERANCE)
        reference = dearest_cost(market, offers.node, cost[None], producing[None])
        exists = offers.priced()[None]
        terms = {"load": self.cuts.load_terms(), "infeed": self.cuts.infeed_terms()}
        demands = {
            name: load_demand(market, self.grid.load_terms + own, exists, reference)
            for name, own in terms.items()
        }
        return PriceRule(demands, [self.cuts.rows, self.grid.limit_rows])
