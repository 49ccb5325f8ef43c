"""How problem (P) is solved and priced."""

from dataclasses import dataclass

from pp_robust.formulation.awards import ProductRows
from pp_robust.formulation.network import Grid
from pp_robust.formulation.requirement import RequirementRows
from pp_robust.formulation.side.rows import SideRows
from pp_robust.formulation.supply import Supply
from pp_robust.markets.real_time.branches import BranchLimits
from pp_robust.markets.real_time.limits import UnitLimits
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.markets.real_time.storage import StorageLimits
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import Kinks, PriceRule
from pp_robust.solving.priced_load import dearest_unit, load_demand
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import LazyRows, Outcome, Search, Separator
from pp_robust.solving.solver import Solver
from pp_robust_converters.arrays import Ints, Objects
from pp_robust_converters.model import MarketModel

# A model this small is searched to the end, whatever the gap.
_FEW_CHOICES, _FEW_COLUMNS = 24, 1000


@dataclass(frozen=True)
class RealTime:
    market: MarketModel
    program: Program
    limits: UnitLimits
    p: Objects
    supply: Supply
    grid: Grid
    policy: AffinePolicy
    unit_rows: dict[str, Ints]
    storage: StorageLimits
    branches: BranchLimits
    requirements: RequirementRows
    lazy: list[Separator]
    awards: list[Objects]  # of the ramping product, up and down
    products: ProductRows | None
    side: SideRows | None = None

    def search(self, solver: Solver, clock: Clock) -> Search:
        lazy, unlimited = LazyRows(self.lazy), self.supply.unlimited()
        return Search(self.program, solver, lazy, self.storage.choices, unlimited, clock)

    def solve(self, name: str, gap: float, clock: Clock) -> Outcome:
        """An LP, unless a storage with losses would burn energy. `gap` is for that search."""
        program, solver = self.program, make_solver(name, self.program, clock)
        small = len(program.binaries) <= _FEW_CHOICES and len(program.columns) <= _FEW_COLUMNS
        outcome = self.search(solver, clock).run(0.0 if small else gap)
        if not outcome.complete:
            raise OutOfTime
        return outcome

    def price(self, solved: Outcome, first_period_first: bool) -> tuple[Outcome, dict[str, Kinks]]:
        """With the duals that the price rule chooses."""

        def rule(solution: Solution) -> PriceRule:
            market, terms = self.market, self.grid.load_terms + self.branches.load_terms
            first = [] if self.side is None else [self.side.rows]
            terms += [] if self.side is None else self.side.load_terms()
            exists = self.supply.priced(market.commitment.committed.astype(float))
            reference = dearest_unit(market, solution.values(self.p))
            demands = {
                "load": load_demand(market, terms, exists, reference, first_period_first),
                "requirement": self.requirements.demand(),
                "uncertainty": self.policy.uncertainty(),
            }
            if self.products is not None:
                demands["product"] = self.products.demand()
            # A unit at its capacity and at its ramp has the price on its capacity.
            units = reversed(self.unit_rows.values())
            return PriceRule(
                demands, [*first, self.branches.rows, *units, *self.storage.rows.values()]
            )

        outcome, kinks = Pricing(rule, [self.branches.add_binding]).run(solved)
        if outcome.timed_out and not solved.timed_out:
            raise OutOfTime
        return outcome, kinks
