"""The commitment that is cheapest for the worst of some scenarios: problem (48)."""

from collections.abc import Sequence

import numpy as np

from pp_robust.formulation.awards import add_regulating, offline_sellers
from pp_robust.formulation.commitment import add_minimum_times, add_status, add_switching_costs
from pp_robust.formulation.cost import add_running_costs
from pp_robust.formulation.output import Output, add_capacity, add_output
from pp_robust.formulation.ramping import add_ramps
from pp_robust.formulation.side.rows import own_variables
from pp_robust.formulation.storage import add_storage, pay_for_level
from pp_robust.markets.infeasibility.conflicts import unbounded_error
from pp_robust.markets.worst_case.plan import Plan
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.markets.worst_case.reserves import Reserves
from pp_robust.markets.worst_case.rounding import rounded_up
from pp_robust.markets.worst_case.stages import (
    Stage,
    forecast_stage,
    scenario_stage,
    unlimited,
    with_side_rows,
)
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import Choices, LazyRows, Outcome, Search, Separator, Unbounded
from pp_robust.solving.solver import Pinned, Solver
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model import MarketModel

_MANY_BINARIES = 500
_ONE = (np.zeros(1, np.int64),)


class Master:
    """Each scenario has a dispatch and a re-dispatch of its own, and the dearest is paid for.

    A scenario of None is the forecast alone.
    """

    def __init__(self, problem: Problem, scenarios: Sequence[Floats | None]) -> None:
        self._problem, market = problem, problem.market
        self.program = program = Program()
        side = problem.side
        named = side is not None and side.constraints.named_units(len(market.units))
        self.status = status = add_status(
            program, market, named | offline_sellers(market)
        )  # (40), (41)
        self._grids = {"on": status.on, "start": status.start, "stop": status.stop}
        if side is not None:
            self._grids["integer"] = own_variables(program, market, side, "integer")
        add_minimum_times(program, market, self.status)  # (38), (39)
        if problem.penalties.unit_costs:
            add_switching_costs(program, market, self.status)
        self.stages: list[Stage] = []
        self.reserves: list[Reserves] = []
        self._regulating = add_regulating(program, market, self.status.on)
        self._lazy: list[Separator] = []
        self._charging: list[Objects] = []
        self._energy: list[Objects] = []
        first, *others = (self._formulate(k, point) for k, point in enumerate(scenarios))
        program.pay_for(first)
        excess = program.variables("excess", np.zeros(1), np.inf)
        program.pay(1.0, excess)
        for part in others:
            part.at_most("worst", _ONE, [part.payments() - first.payments() - excess[0]], 0.0)

    def add_extreme_periods(self, name: str, deviation: Floats) -> None:
        """Each period can serve its own deviation, as every robust commitment can."""
        part, market = self.program.part(name), self._problem.at(deviation)
        self._add_stage(part, market, self._add_power(part, market).p, deviation, None)
        self.program.pay_for(part)

    def add_corners(self) -> None:
        """The first scenario's re-dispatch lies between two that serve the corners of the set's
        box, and the ramps allow any move between these. A rule then tends to exist."""
        problem, (base, scenario), corners = self._problem, self.stages[:2], []
        penalty = problem.penalty
        for name, corner in (("low", problem.deviations.lower), ("high", problem.deviations.upper)):
            part, market = self.program.part(name), problem.at(corner)
            corners.append(self._add_power(part, market, base.p))
            self._add_reserve_limits(part, base.p, corners[-1].p)
            p, cells = corners[-1].p, corner.astype(object)
            stage = scenario_stage(part, problem, market, p, cells, penalty, base)
            self.stages.append(self._with_side(part, stage, 0, objective=False))
            self.program.pay_for(part)
        (low, high), units = corners, problem.market.units
        thermal = units.producer & ~np.isin(np.arange(len(units)), problem.source_unit)
        at = np.nonzero(thermal & (units.p_max > units.p_min))
        for name, less, more in (("above_low", low, scenario), ("below_high", scenario, high)):
            self.program.at_most(name, at, Sums.of((1, less.p[at]), (-1, more.p[at])), 0.0)
        add_ramps(self.program, problem.redispatch, self.status, high, low.p)

    def solve(self, gap: float, round_first: bool = False) -> Outcome:
        """With `round_first`, a large model is spared the integer search if rounding will do."""
        program, problem = self.program, self._problem
        program.close()
        solver = make_solver(problem.options.solver, program, problem.clock)
        lazy = LazyRows([*(stage.grid.add_violated for stage in self.stages), *self._lazy])
        free, binaries = unlimited(self.stages), np.array(program.binaries, np.int64)

        def search(own: Solver) -> Search:
            return Search(program, own, lazy, Choices(), free, problem.clock)

        try:
            if (
                round_first
                and len(binaries) >= _MANY_BINARIES
                and problem.options.solver == "highs"
            ):
                relaxed = search(solver).relax()
                found = rounded_up(
                    relaxed, binaries, lambda held: search(Pinned(solver, held)).relax(), gap / 4
                )
                if found is not None:
                    reached = (found.cost - relaxed.cost) / max(abs(found.cost), 1.0)
                    return Outcome(found, relaxed.cost, reached, True, False, search(solver))
            return search(solver).run(gap)
        except Unbounded as far:
            powers = [far.args[0].values(stage.p) for stage in self.stages]
            raise unbounded_error(problem.market, powers[problem.options.reserve_cost]) from None

    def plan(self, solution: Solution) -> Plan:
        grids = (
            self.status.on,
            self.status.start,
            self.status.stop,
            self._charging[0],
            self._regulating,
        )
        grids += (self._grids["integer"][0],) if "integer" in self._grids else ()
        return Plan(*(solution.values(grid).round() + 0.0 for grid in grids))

    def _formulate(self, number: int, deviation: Floats | None) -> Program:
        """One scenario. Equation numbers are those of Zhao, Liu, Guo, Bai and Wang."""
        problem, market, status = self._problem, self._problem.market, self.status
        part = self.program.part(f"scenario_{number}")
        output = self._add_power(part, market)  # (23), (24)
        add_ramps(part, market, status, output)  # (25), (26)
        energy = self._add_storage(part, output.p)
        self.reserves.append(Reserves(part, problem, status, self._regulating, output.p, energy))
        base = forecast_stage(part, market, output.p, problem.penalties)  # (22), (27), (28)
        base = self._with_side(part, base, number, not problem.options.reserve_cost)
        self.stages.append(base)
        if deviation is None:
            return part

        again, changed = part.part("redispatch"), problem.at(deviation)
        moved = self._add_power(again, changed, base.p)  # (30), (31)
        add_ramps(again, changed, status, moved)  # (34), (35)
        self._add_reserve_limits(again, base.p, moved.p)  # (32), (33)
        self._add_stage(again, changed, moved.p, deviation, base)  # (29), (36), (37)
        self.stages[-1] = self._with_side(
            again, self.stages[-1], number, problem.options.reserve_cost
        )
        self.reserves[-1].add_redispatch(again, changed, moved.p)
        part.pay_for(again)
        if problem.penalties.unit_costs:
            paid = moved.p if problem.options.reserve_cost else base.p  # (21)
            self._lazy.append(add_running_costs(part, market.costs, market.hours, status.on, paid))
        return part

    def _with_side(self, part: Program, stage: Stage, scenario: int, objective: bool) -> Stage:
        grids = self._grids | {"energy_mwh": self._energy[scenario]}
        return with_side_rows(part, self._problem, stage, grids, objective)

    def _add_power(self, part: Program, market: MarketModel, base: Objects | None = None) -> Output:
        output = add_output(part, market, self.status, base=base)
        add_capacity(part, market, self.status, output)
        return output

    def _add_storage(self, part: Program, p: Objects) -> Objects:
        """The direction of one with losses is part of the commitment. Returns the levels."""
        stored = add_storage(part, self._problem.market, p)
        if self._problem.penalties.unit_costs:
            pay_for_level(part, self._problem.market, stored.energy)
        self._charging.append(stored.charging)
        self._energy.append(stored.energy)
        if len(self._charging) > 1:
            same = self._charging[-1] - self._charging[0]
            part.equal("same_direction", (np.arange(len(same)),), same, 0.0)
        return stored.energy

    def _add_stage(
        self, part: Program, market: MarketModel, p: Objects, deviation: Floats, base: Stage | None
    ) -> None:
        problem, cells = self._problem, deviation.astype(object)
        penalty = problem.penalties.reserve_shortage
        self.stages.append(scenario_stage(part, problem, market, p, cells, penalty, base))

    def _add_reserve_limits(self, part: Program, base: Objects, moved: Objects) -> None:
        """(32) and (33): -down on <= moved - base <= up (on - start) + (up at a start) start."""
        units, status = self._problem.market.units, self.status
        span = np.where(self._problem.market.holders, units.p_max - units.p_min, 0.0)
        up, at_start, down = (np.minimum(own, span) for own in self._problem.reserve_limits())
        # A unit that lacks a limit starts only after an outage, so its starts are known.
        known = np.where(self._problem.market.commitment.restarts, at_start, up)
        up, at_start = (np.where(np.isinf(span), known, own) for own in (up, at_start))
        at = np.nonzero(np.minimum(up, at_start) < span)
        headroom = (-up[at], status.on[at]), (up[at] - at_start[at], status.start[at])
        part.at_most("most_up", at, Sums.of((1, moved[at]), (-1, base[at]), *headroom), 0.0)
        at = np.nonzero(down < span)
        bodies = Sums.of((1, base[at]), (-1, moved[at]), (-down[at], status.on[at]))
        part.at_most("most_down", at, bodies, 0.0)
