"""The periods of the security market as one program, where something ties them together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.awards import ProductRows
from pp_robust.formulation.given_commitment import step_range
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.rows import SideRows
from pp_robust.formulation.side.side import Side
from pp_robust.formulation.storage import Stored, add_storage, pay_for_level
from pp_robust.markets.security.formulation import formulate
from pp_robust.markets.security.model import Period
from pp_robust.markets.security.reserves import add_reserves
from pp_robust.markets.security.side import add_side
from pp_robust.options import Options
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import Demand, Kinks, PriceRule
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Program, Solution, linear
from pp_robust.solving.search import Choices, LazyRows, Outcome, Search, Separator
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Floats, Objects, shifted
from pp_robust_converters.model import MarketModel


def is_linked(market: MarketModel, options: Options) -> bool:
    """Reserve offers and products are stated for all periods at once."""
    offers = market.products is not None or market.reserve_costs is not None
    return bool(len(market.storage.unit) or options.period_ramps or offers)


@dataclass(frozen=True)
class Linked:
    """`p` is periods by units. `too_fast` is by how much it passes the ramps up and down, which
    only a diagnosis allows. Money is per hour, as in each period's own part."""

    program: Program
    periods: list[Period]
    p: Objects
    stored: Stored
    too_fast: Objects
    products: ProductRows | None
    side: SideRows | None

    def solve(self, name: str, gap: float, clock: Clock) -> Outcome:
        """An LP, unless a storage with losses would burn energy. `gap` is for that search."""

        def add_violated(solution: Solution) -> int:
            added = sum(add(solution) for own in self.periods for add in own.lazy)
            return added or sum(own.cuts.add_violated(solution) for own in self.periods)

        program, stored = self.program, self.stored
        unlimited = Bounds.joined([own.unlimited() for own in self.periods])
        choices = Choices(program.positions(stored.charging), stored.both_ways)
        solver, lazy = make_solver(name, program, clock), LazyRows([add_violated])
        outcome = Search(program, solver, lazy, choices, unlimited, clock).run(gap)
        if outcome.timed_out or not outcome.complete:
            raise OutOfTime
        # The proofs must be those of the best schedule, which need not be the last one tried.
        add_violated(outcome.solution)
        return outcome

    def price(self, solved: Outcome) -> tuple[Solution, list[dict[str, Kinks]]]:
        """With the duals that the price rule chooses, and each period's kinks."""
        binding = [own.grid.add_binding for own in self.periods]
        outcome, kinks = Pricing(self._price_rule, binding, self._cuts_near).run(solved)
        if outcome.timed_out:
            raise OutOfTime
        return outcome.solution, [
            {
                name: Kinks(own.unique[[t]], own.more[[t]], own.less[[t]])
                for name, own in kinks.items()
            }
            for t in range(len(self.periods))
        ]

    def imposed(self, solution: Solution) -> Floats:
        """Periods by limits: what a hook's rows pay for each flow."""
        none = np.zeros((len(self.periods), self.periods[0].grid.shape[1]))
        return none if self.side is None else self.side.flow_prices(solution)

    def _price_rule(self, solution: Solution) -> PriceRule:
        rules, demands = [own.price_rule(solution) for own in self.periods], {}
        terms, first = ([], []) if self.side is None else (self.side.load_terms(), [self.side.rows])
        for name in rules[0].demands:
            parts = [own.demands[name] for own in rules]
            demands[name] = Demand(
                [term._replace(period=t) for t, own in enumerate(parts) for term in own.terms]
                + terms,
                np.vstack([own.turn for own in parts]),
                np.vstack([np.broadcast_to(own.reference, own.turn.shape) for own in parts]),
            )
        if self.products is not None:
            demands["product"] = self.products.demand()
        groups = zip(*(own.limits for own in rules), strict=True)
        return PriceRule(demands, first + [np.concatenate([*map(np.ravel, own)]) for own in groups])

    def _cuts_near(self, solution: Solution) -> Separator | None:
        near = {t: add for t, own in enumerate(self.periods) if (add := own.cuts.near(solution))}

        def separate(moved: Solution) -> int:
            return sum(
                add(replace(moved, step={name: own[[t]] for name, own in moved.step.items()}))
                for t, add in near.items()
            )

        return separate if near else None


def formulate_linked(
    market: MarketModel,
    states: Sequence[LosslessStates],
    penalties: Penalties,
    options: Options,
    clock: Clock,
    soft_ramps: bool = False,
    side: Side | None = None,
) -> Linked:
    """`states` has those of each period."""
    program, periods = Program(), []
    for period, own in enumerate(states):
        part = program.part(f"period_{period}")
        periods.append(formulate(market, period, own, penalties, options, clock, part))
        program.pay_for(part)
    p = np.array([_add_power(own) for own in periods])
    stored = add_storage(program, market, p)
    if penalties.unit_costs:
        pay_for_level(program, market, stored.energy, per=1 / market.hours)
    too_fast = program.variables("too_fast", np.zeros((2, *p.shape)), np.inf, soft_ramps)
    if soft_ramps:
        program.pay(1.0, too_fast)
    if options.period_ramps:
        _add_ramps(program, market, p, too_fast)
    ramps = options.period_ramps and not soft_ramps
    products = add_reserves(program, market, periods, p, stored.energy, penalties, ramps)
    grids = {"p_mw": p, "energy_mwh": stored.energy}
    rows = add_side(program, market, side, periods, grids, penalties.unit_costs) if side else None
    program.close()
    return Linked(program, periods, p, stored, too_fast, products, rows)


def _add_power(model: Period) -> Objects:
    """A variable for each unit's whole power, where bids add to that on its curve."""
    offers, program = model.offers, model.program
    bids = np.asarray(offers.power.sum(axis=1) > 1)
    total, at = program.variables("power", -np.inf, np.inf, bids), np.nonzero(bids)
    bodies = (linear(offers.power[[unit]].toarray()[0], model.z) - total[unit] for unit in at[0])
    program.equal("whole_power", at, bodies, 0.0)
    return np.where(bids, total, model.z[offers.curves])


def _add_ramps(program: Program, market: MarketModel, p: Objects, too_fast: Objects) -> None:
    """Between the schedules of two periods. Reserve has limits of its own."""
    fall, rise = step_range(market, market.commitment.committed)
    step = p - shifted(p, 1, 0.0)
    for name, sign, most, slack in (("ramp_up", 1.0, rise, 0), ("ramp_down", -1.0, -fall, 1)):
        at = np.nonzero(np.isfinite(most))
        program.at_most(name, at, sign * step[at] - too_fast[slack][at], most[at])
