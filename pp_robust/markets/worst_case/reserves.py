"""Reserve offers and products for one scenario, in the master problem and in the recourse."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pp_robust.formulation.awards import (
    add_products,
    pay_for_reserve,
    priced_reserve,
    product_costs,
)
from pp_robust.formulation.commitment import Status
from pp_robust.formulation.requirement import WAYS
from pp_robust.formulation.room import (
    add_energy_room,
    add_room,
    add_shared_ramps,
    add_total_limits,
    award_use,
    energy_kept,
)
from pp_robust.markets.worst_case.plan import Plan
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.outcome import Awards
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects, shifted
from pp_robust_converters.model import MarketModel


class Reserves:
    """Awards are chosen with the forecast's dispatch, and must fit beside both dispatches.

    `rows` has the limits that they enter, under the names of the parts of a price.
    """

    def __init__(
        self,
        program: Program,
        problem: Problem,
        status: Status,
        regulating: Objects,
        p: Objects,
        energy: Objects,
    ) -> None:
        self._problem, self._status, self._p, market = problem, status, p, problem.market
        self.products = add_products(program, market, status.on, problem.penalties, regulating)
        self.rows: dict[str, dict[str, Ints]] = {}
        self.offered: list[Objects] = []
        self._energy = energy
        if self.products is not None:
            use = self.products.use
            self.rows["capacity"] = add_room(program, market, use, status.on, p)
            self.rows["ramp"] = add_shared_ramps(program, market, use, status, p)
            self.rows["total"] = add_total_limits(program, market, use)
            add_energy_room(program, market, use, energy)

    def add_redispatch(
        self, part: Program, market: MarketModel, moved: Objects, lost: Any = 0.0
    ) -> None:
        """`lost` is the available power that the scenario takes, beyond what `market` shows."""
        more = np.where(market.units.producer, moved - self._p, self._p - moved)
        if self.products is not None:
            use, status = self.products.use, self._status
            self.rows["worst_capacity"] = add_room(part, market, use, status.on, moved, (lost, 0.0))
            self.rows["worst_ramp"] = add_shared_ramps(part, market, use, status, moved)
            self.rows["reserve_ramp"] = add_total_limits(part, market, use, (more, -more))
        if market.reserve_costs is None and market.flexible is None:
            return
        stores = market.holders & (market.units.et == "storage")
        self.rows["reserve_offer"] = {}
        for way, change, priced in zip(
            WAYS, (more, -more), priced_reserve(market) | stores, strict=True
        ):
            self.offered.append(part.variables(f"offered_{way}", 0.0, np.inf, priced))
            at, rows = np.nonzero(priced), np.full(priced.shape, -1)
            rows[at] = part.at_most(f"offer_{way}", at, change[at] - self.offered[-1][at], 0.0)
            self.rows["reserve_offer"][way] = rows
        if self._problem.penalties.unit_costs:
            pay_for_reserve(part, market, *self.offered)
        # A storage's level follows these, so neither may be more than its move alone.
        at, (out, into) = np.nonzero(np.broadcast_to(stores, more.shape)), self.offered
        part.equal("storage_move", at, out[at] - into[at] - more[at], 0.0)
        self._keep_levels(part, market, stores[market.storage.unit])

    def _keep_levels(self, part: Program, market: MarketModel, moves: Flags) -> None:
        """A storage's level stays in range in the scenario too, and ends no lower than scheduled.

        A MWh at the bus moves it by between the charge efficiency and 1 / discharge efficiency,
        whichever way it runs, so each limit counts the worse of the two.
        """
        store, hours = market.storage, market.hours
        least, most = hours * store.charge_efficiency, hours / store.discharge_efficiency
        out, into = (own[:, store.unit] for own in self.offered)
        lower = store.levels(0.0, least * into - most * out)
        higher = store.levels(0.0, most * into - least * out)
        emptied, filled = (
            (0.0, 0.0) if self.products is None else energy_kept(market, self.products.running)
        )
        at = np.nonzero(np.broadcast_to(moves, out.shape))
        part.at_least("worst_empty", at, (self._energy + lower - emptied)[at], store.lowest[at])
        part.at_most("worst_full", at, (self._energy + higher + filled)[at], store.highest[at])
        part.at_least("worst_final", np.nonzero(moves), lower[-1, moves], 0.0)

    def limit_rows(self, name: str) -> Ints:
        return np.array(list(self.rows.get(name, {}).values()), np.int64).ravel()

    def duals(self, solution: Solution, name: str, way: str | None = None) -> Floats | float:
        """Of one family of `rows`: of one way, or signed like those of a limit on both sides."""
        if name not in self.rows:
            return 0.0
        if way is not None:
            return solution.duals(self.rows[name][way])
        return solution.duals(self.rows[name]["up"]) - solution.duals(self.rows[name]["down"])

    def awards(self, solution: Solution) -> Awards | None:
        return None if self.products is None else self.products.awards(solution)

    def held_as(self, other: "Reserves", solution: Solution) -> list[tuple[Objects, Floats]]:
        """These variables, with the values that the `other`'s have."""
        held = [
            (own, solution.values(old))
            for own, old in zip(self.offered, other.offered, strict=True)
        ]
        awards = other.awards(solution)
        if self.products is not None and awards is not None:
            held += [(self.products.running, awards.running), (self.products.idle, awards.idle)]
        return held


@dataclass(frozen=True)
class Kept:
    """What a rule must leave to some awards, as pairs of up and down in each unit's own sign, and
    what these cost."""

    range: Floats
    held: Floats
    steps: Floats
    cost: float

    @classmethod
    def of(cls, problem: Problem, plan: Plan, awards: Awards | None) -> "Kept":
        market = problem.market
        if market.products is None or awards is None:
            none = np.zeros((2, *plan.on.shape))
            return cls(none, none, none, 0.0)
        use = award_use(market, awards.running, awards.regulating)
        before_stop = plan.stop * shifted(use.output, 1, 0.0)
        steps = [
            use.ramp["up"] * (1 - plan.stop),
            np.maximum(use.ramp["down"] * (1 - plan.start), before_stop),
        ]
        option = problem.penalties.reserve_shortage
        short = market.products.required.shortage.cost(awards.short, option).sum()
        cost = market.hours * (product_costs(market.products, awards).sum() + short)
        taken, held = (np.array([own[way] for way in WAYS]) for own in (use.range, use.held))
        taken, held = (np.where(market.units.producer, own, own[::-1]) for own in (taken, held))
        return cls(taken, held, np.array(steps), float(cost))
