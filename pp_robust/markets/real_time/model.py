"""Problem (P), and how it is solved."""

import numpy as np

from pp_robust.formulation.cost import Squares, add_running_costs
from pp_robust.formulation.network import Grid
from pp_robust.formulation.robust import Counterparts, Form
from pp_robust.formulation.supply import Supply, Terms
from pp_robust.markets.real_time.branches import BranchLimits
from pp_robust.markets.real_time.limits import Limit, unit_limits
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.markets.real_time.ramping_product import add_product
from pp_robust.markets.real_time.storage import StorageLimits
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.price_rule import Demand, Kinks, PriceRule
from pp_robust.solving.priced_load import dearest_unit, load_demand
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import LazyRows, Outcome, Search
from pp_robust.solving.solver import Solver
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Ints
from pp_robust_converters.model import MarketModel

# A model this small is searched to the end, whatever the gap.
_FEW_CHOICES, _FEW_COLUMNS = 24, 1000


class RealTime:
    """With a set that has no coordinates, this is the plain dispatch (1)-(6)."""

    def __init__(
        self,
        market: MarketModel,
        deviations: Polyhedron,
        terms: Terms,
        memory: int,
        also_full: bool = False,
    ) -> None:
        self.market, self.limits = market, unit_limits(market)
        self.program = program = Program()
        penalty = None if terms.reserve_shortage is None else terms.reserve_shortage * market.hours
        moves = self.limits.high > self.limits.low
        # Limits are rows, not bounds, because their duals are prices.
        self.p = p = program.variables(
            "p", np.where(moves, -np.inf, self.limits.low), np.inf, moves
        )
        program.penalise(0.0, p[:, list(market.sinks)])
        self.supply = Supply(program, market, p, terms)
        self.grid = Grid(program, market, self.supply)
        self.policy = AffinePolicy(
            program, market, deviations, self.limits.responds, memory, penalty
        )
        self._robust = Counterparts(program, deviations)
        self.unit_rows = {
            name: self._add_limit(name, own) for name, own in self.limits.by_name.items()
        }
        self.storage = StorageLimits(program, market, p, self.policy, self._robust)
        self.branches = BranchLimits(program, self.grid, self.policy, self._robust)
        self.product = {
            way: add_product(program, market, self.limits, p, way, penalty)
            for way in ("up", "down")
        }
        self._lazy = [self.branches.add_binding if also_full else self.branches.add_violated]
        if terms.unit_costs:
            add_running_costs(
                program,
                market.costs,
                market.hours,
                (1.0 * market.commitment.committed).astype(object),
                p,
            )
            self._lazy.append(Squares(program, market.costs, market.hours, p).add_tangents)
        program.close()

    def search(self, solver: Solver, clock: Clock) -> Search:
        lazy, unlimited = LazyRows(self._lazy), self.supply.unlimited()
        return Search(self.program, solver, lazy, self.storage.choices, unlimited, clock)

    def solve(self, solver: Solver, clock: Clock, gap: float) -> Outcome:
        """An LP, unless a storage with losses would burn energy. `gap` is for that search."""
        program, self._search = self.program, self.search(solver, clock)
        small = len(program.binaries) <= _FEW_CHOICES and len(program.columns) <= _FEW_COLUMNS
        self._outcome = self._search.run(0.0 if small else gap)
        if not self._outcome.complete:
            raise OutOfTime
        return self._outcome

    def price(self, first_period_first: bool) -> tuple[Outcome, dict[str, Kinks]]:
        """The last solution, with the duals that the price rule chooses."""

        def rule(solution: Solution) -> PriceRule:
            market, terms = self.market, self.grid.load_terms + self.branches.load_terms
            exists = self.supply.priced(market.commitment.committed.astype(float))
            reference = dearest_unit(market, solution.values(self.p))
            demands = {
                "load": load_demand(market, terms, exists, reference, first_period_first),
                "requirement": Demand.of_rows(np.hstack([r for r, _ in self.product.values()])),
                "uncertainty": self.policy.uncertainty(),
            }
            # A unit at its capacity and at its ramp has the price on its capacity.
            units = reversed(self.unit_rows.values())
            return PriceRule(demands, [self.branches.rows, *units, *self.storage.rows.values()])

        outcome, kinks = Pricing(rule, [self.branches.add_binding]).run(self._search, self._outcome)
        if outcome.timed_out and not self._outcome.timed_out:
            raise OutOfTime
        return outcome, kinks

    def _add_limit(self, name: str, limit: Limit) -> Ints:
        """Equations (20) and (21): the schedule and the policy's worst move keep the limit."""

        def moved(t: int, unit: int) -> list[tuple[float, Form]]:
            forms = [(limit.sign, self.policy.moves[t][unit])]
            if limit.before and t:
                forms.append((-limit.sign, self.policy.moves[t - 1][unit]))
            if name == "capacity_up":
                forms.append((1.0, self.policy.shortfall(t, unit)))
            return forms

        at, scheduled = np.nonzero(np.isfinite(limit.bound)), limit.scheduled(self.p)
        bodies = (
            scheduled[t, unit] + self._robust.largest(moved(t, unit))
            for t, unit in zip(*at, strict=True)
        )
        rows = np.full(limit.bound.shape, -1)
        rows[at] = self.program.at_most(name, at, bodies, limit.bound[at])
        return rows
