"""Both dispatches for a given commitment and any deviation: problem (63), as one warm LP."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.commitment import given_status
from pp_robust.formulation.cost import add_running_costs
from pp_robust.formulation.given_commitment import power_range, step_range
from pp_robust.formulation.storage import add_storage, pay_for_level
from pp_robust.markets.worst_case.plan import Plan
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.markets.worst_case.reserves import Reserves
from pp_robust.markets.worst_case.stages import (
    forecast_stage,
    scenario_stage,
    unlimited,
    with_side_rows,
)
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.price_rule import Demand, Kinks, PriceRule
from pp_robust.solving.priced_load import dearest_unit, load_demand, turns
from pp_robust.solving.pricing import Pricing
from pp_robust.solving.program import Program, Solution, is_variable
from pp_robust.solving.search import Choices, Infeasible, LazyRows, Outcome, Search
from pp_robust.solving.solver import Bounds, Pinned
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects, shifted

# Where two of a unit's limits bind, the later one has the price.
_LIMITS = ("reserve_ramp", "ramp", "worst_ramp", "capacity", "worst_capacity")


@dataclass(frozen=True)
class ScenarioDispatch:
    """`served` is False if the deviation cannot be covered. The cost then holds a penalty.

    `gradient` is what a MW more of each deviation adds to the cost.
    """

    deviation: Floats
    served: bool
    short: bool  # load is shed, a soft limit is passed, or some deviation is left uncovered
    cost: float
    gradient: Floats
    solution: Solution


class Recourse:
    """`rows` holds each family of a producer's limits, so that their duals explain the prices."""

    def __init__(self, problem: Problem, plan: Plan, pay_for_redispatch: bool) -> None:
        """A hook's objective counts only if the dispatch that is paid for is the market's."""
        objective = pay_for_redispatch == problem.options.reserve_cost
        self.problem, self.plan, market = problem, plan, problem.market
        self.program = program = Program()
        self.rows: dict[str, Ints] = {}
        (low, high), deviations = power_range(market, plan.on > 0), problem.deviations
        self._moves: Flags = market.holders & (plan.on > 0)
        free_low = np.where(self._moves, -np.inf, low)
        free_high = np.where(self._moves, np.inf, high)

        p = program.variables("p", free_low, free_high, free_high > free_low)
        self._limit("capacity", low, p, high)
        self._limit_steps("ramp", step_range(market, plan.on > 0), p)
        self.stored = add_storage(program, market, p)
        pay_for_level(program, market, self.stored.energy)
        states = {"on": plan.on, "start": plan.start, "stop": plan.stop}
        states["integer"] = np.tile(plan.whole, (market.periods, 1))
        grids = {name: own.astype(object) for name, own in states.items()}
        grids["energy_mwh"] = self.stored.energy
        status, regulating = given_status(market, plan.on), plan.regulating.astype(object)
        self.reserves = Reserves(program, problem, status, regulating, p, self.stored.energy)
        base = forecast_stage(program, market, p, problem.penalties)
        self.base = with_side_rows(
            program, problem, base, grids, objective and not pay_for_redispatch
        )

        part, varies = program.part("redispatch"), deviations.upper > deviations.lower
        self._deviation = part.variables("deviation", 0.0, 0.0, varies)
        moved = np.where(self._moves, part.variables("p", -np.inf, np.inf, self._moves), p)
        lost = self._limit_availability(low, moved, high)
        self.reserves.add_redispatch(part, problem.redispatch, moved, lost)
        self._limit_steps("worst_ramp", step_range(problem.redispatch, plan.on > 0), moved)
        least, most = plan.reserves(problem)
        self._limit("reserve_ramp", least, moved - p, most)
        scenario = scenario_stage(
            part, problem, market, moved, self._deviation, problem.penalty, self.base
        )
        # A point that breaks a side constraint must still have a response, to be found by.
        self.scenario = with_side_rows(
            part, problem, scenario, grids, objective and pay_for_redispatch, problem.penalty
        )
        self.kept = [(own.slack, 0.0) for own in [self.scenario.side] if own is not None]
        program.pay_for(part)
        self._paid = moved if pay_for_redispatch else p
        tangents = add_running_costs(
            program, market.costs, market.hours, plan.on.astype(object), self._paid
        )
        program.close()
        self._lazy = LazyRows(
            [self.base.grid.add_violated, self.scenario.grid.add_violated, tangents]
        )
        self._solver = make_solver(problem.options.solver, program, problem.clock)
        self._switching = float(market.commitment.switching_cost(plan.start, plan.stop).sum())

    def respond(self, deviation: Floats) -> ScenarioDispatch:
        """Raises `Infeasible` if even the forecast cannot be served."""
        served, must = True, self.problem.penalties.reserve_shortage is None
        try:
            solution = self.solve(deviation, [(self.scenario.slack, 0.0)] * must + self.kept)
        except Infeasible:
            served, solution = False, self.solve(deviation, [])
        problem = self.problem
        gradient = self.scenario.prices(solution)[:, problem.market.sources.node]
        available = solution.duals(self._available) + self.reserves.duals(
            solution, "worst_capacity", "up"
        )
        gradient[:, problem.curtailable] = -available[:, problem.source_unit[problem.curtailable]]
        short = self.scenario.uncovered(solution).any() or self.base.supply.shed(solution).any()
        short |= any(map(np.any, self.base.grid.limits.violated(solution)))
        return ScenarioDispatch(
            deviation, served, bool(short), solution.cost + self._switching, gradient, solution
        )

    def solve(
        self,
        deviation: Floats,
        fixed: Sequence[tuple[Objects, Floats | float]],
        near: Sequence[tuple[Objects, Floats]] = (),
    ) -> Solution:
        """With the grids of `fixed` held at their values, and those of `near` up to rounding."""
        pins = []
        for grid, middle in near:
            own = is_variable(grid)
            held = middle[own]
            pins.append(
                Bounds(self.program.positions(grid[own]), held - TOLERANCE, held + TOLERANCE)
            )
        for grid, values in (
            (self._deviation, deviation),
            (self.stored.charging, self.plan.charging),
            *fixed,
        ):
            own = is_variable(grid)
            held = np.broadcast_to(values, grid.shape)[own]
            pins.append(Bounds(self.program.positions(grid[own]), held, held))
        solver = Pinned(self._solver, Bounds.joined(pins))
        free = unlimited([self.base, self.scenario])
        clock = self.problem.clock
        self._search = Search(self.program, solver, self._lazy, Choices(), free, clock)
        return self._search.relax()

    def priced(self, deviation: Floats) -> tuple[ScenarioDispatch, dict[str, Kinks]]:
        """The response with the duals that the price rule chooses."""
        response, grids = self.respond(deviation), (self.base.grid, self.scenario.grid)
        solved = Outcome(response.solution, response.solution.cost, 0.0, True, False, self._search)
        pricing = Pricing(self._price_rule, [grid.add_binding for grid in grids])
        outcome, kinks = pricing.run(solved)
        return replace(response, solution=outcome.solution), kinks

    def _price_rule(self, solution: Solution) -> PriceRule:
        market, base, scenario = self.problem.market, self.base.grid, self.scenario.grid
        exists = self.base.supply.priced(self.plan.on)
        reference = dearest_unit(market, solution.values(self._paid))
        first = turns(market, market.sources.node, exists)
        sides = [stage.side for stage in (self.base, self.scenario) if stage.side is not None]
        before, after = [own.load_terms() for own in sides] or [[], []]
        before, after = base.load_terms + before, scenario.load_terms + after
        demands = {
            "load": load_demand(market, before + after, exists, reference),
            "deviation": Demand(after, first, reference * self.problem.options.reserve_cost),
        }
        units = [np.r_[self.rows[name].ravel(), self.reserves.limit_rows(name)] for name in _LIMITS]
        if self.reserves.products is not None:
            demands["product"] = self.reserves.products.demand()
        return PriceRule(
            demands,
            [
                *(own.rows for own in sides),
                base.limit_rows,
                scenario.limit_rows,
                *units,
                self._available,
            ],
        )

    def capacity_duals(self, solution: Solution) -> Floats:
        """Of the re-dispatch's limits, among which is what is available."""
        return solution.duals(self.rows["worst_capacity"]) + solution.duals(self._available)

    def _limit(self, name: str, low: Floats, bodies: Objects, high: Floats) -> None:
        self.rows[name] = self._rows(name, low, bodies, high, self._moves)

    def _limit_steps(self, name: str, steps: tuple[Floats, Floats], p: Objects) -> None:
        self.rows[name] = self._rows(name, steps[0], p - shifted(p, 1, 0.0), steps[1], True)

    def _limit_availability(self, low: Floats, moved: Objects, high: Floats) -> Objects:
        """Returns the power that each unit loses."""
        problem, lost = self.problem, np.zeros(low.shape).astype(object)
        units = problem.source_unit[problem.curtailable]
        lost[:, units] = self._deviation[:, problem.curtailable]
        uncertain = np.isin(np.arange(low.shape[1]), units)
        self._limit("worst_capacity", low, moved, np.where(uncertain, np.inf, high))
        self._available = self._rows("available", low - np.inf, moved + lost, high, uncertain)
        return lost

    def _rows(
        self, name: str, low: Floats, bodies: Objects, high: Floats, where: Flags | bool
    ) -> Ints:
        at, rows = np.nonzero(where & ((low > -np.inf) | (high < np.inf))), np.full(low.shape, -1)
        rows[at] = self.program.between(name, at, low[at], bodies[at], high[at])
        return rows
