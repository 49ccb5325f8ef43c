"""The commitment that is cheapest for the worst of some scenarios: problem (48)."""

from collections.abc import Sequence

import numpy as np

from pp_robust.formulation.commitment import add_minimum_times, add_status, add_switching_costs
from pp_robust.formulation.output import Output, add_capacity
from pp_robust.formulation.ramping import add_ramps
from pp_robust.formulation.storage import add_storage
from pp_robust.markets.infeasibility.conflicts import unbounded_error
from pp_robust.markets.worst_case.plan import Plan
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.markets.worst_case.stages import (
    Stage,
    forecast_stage,
    pay_for_running,
    scenario_stage,
    unlimited,
)
from pp_robust.solving.other_solver import make_solver
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import Choices, LazyRows, Outcome, Search, Separator, Unbounded
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model import MarketModel

_ONE = (np.zeros(1, np.int64),)


class Master:
    """Each scenario has a dispatch and a re-dispatch of its own, and the dearest is paid for."""

    def __init__(self, problem: Problem, scenarios: Sequence[Floats]) -> None:
        self._problem, market = problem, problem.market
        self.program = program = Program()
        self.status = add_status(program, market)
        add_minimum_times(program, market, self.status)
        if problem.terms.unit_costs:
            add_switching_costs(program, market, self.status)
        self.stages: list[Stage] = []
        self._tangents: list[Separator] = []
        self._charging: list[Objects] = []
        first, *others = (self._add_scenario(k, point) for k, point in enumerate(scenarios))
        program.pay_for(first)
        excess = program.variables("excess", np.zeros(1), np.inf)
        program.pay(1.0, excess)
        for part in others:
            part.at_most("worst", _ONE, [part.payments() - first.payments() - excess[0]], 0.0)

    def add_extreme_periods(self, name: str, deviation: Floats) -> None:
        """Each period can serve its own deviation, as every robust commitment can."""
        part, market = self.program.part(name), self._problem.at(deviation)
        p, penalty = self._power(part, market).p, self._problem.terms.reserve_shortage
        cells = _cells(deviation)
        self.stages.append(scenario_stage(part, self._problem, market, p, cells, penalty, None))
        self.program.pay_for(part)

    def add_corners(self) -> None:
        """The first scenario's re-dispatch lies between two that serve the corners of the set's
        box, and the ramps allow any move between these. A rule then tends to exist."""
        problem, (base, scenario), corners = self._problem, self.stages[:2], []
        penalty = problem.penalty
        for name, corner in (("low", problem.deviations.lower), ("high", problem.deviations.upper)):
            part, market = self.program.part(name), problem.at(corner)
            corners.append(self._power(part, market, base.p))
            self._add_reserve_limits(part, base.p, corners[-1].p)
            p, cells = corners[-1].p, _cells(corner)
            self.stages.append(scenario_stage(part, problem, market, p, cells, penalty, base))
            self.program.pay_for(part)
        (low, high), units = corners, problem.market.units
        thermal = units.producer & ~np.isin(np.arange(len(units)), problem.source_unit)
        at = np.nonzero(thermal & (units.p_max > units.p_min))
        self.program.at_most("above_low", at, low.p[at] - scenario.p[at], 0.0)
        self.program.at_most("below_high", at, scenario.p[at] - high.p[at], 0.0)
        add_ramps(self.program, problem.redispatch, self.status, high, low.p)

    def solve(self, gap: float) -> Outcome:
        program, problem = self.program, self._problem
        program.close()
        solver = make_solver(problem.options.solver, program, problem.clock)
        lazy = LazyRows([*(stage.grid.add_violated for stage in self.stages), *self._tangents])
        search = Search(program, solver, lazy, Choices(), unlimited(self.stages), problem.clock)
        try:
            return search.run(gap)
        except Unbounded as far:
            powers = [far.args[0].values(stage.p) for stage in self.stages]
            raise unbounded_error(problem.market, powers[problem.options.reserve_cost]) from None

    def plan(self, solution: Solution) -> Plan:
        grids = self.status.on, self.status.start, self.status.stop, self._charging[0]
        return Plan(*(solution.values(grid).round() + 0.0 for grid in grids))

    def _add_scenario(self, number: int, deviation: Floats) -> Program:
        problem, market, status = self._problem, self._problem.market, self.status
        part = self.program.part(f"scenario_{number}")
        output = self._power(part, market)
        add_ramps(part, market, status, output)
        self._charging.append(add_storage(part, market, output.p).charging)
        if number:
            same = self._charging[-1] - self._charging[0]
            part.equal("same_direction", (np.arange(len(same)),), same, 0.0)
        base = forecast_stage(part, market, output.p, problem.terms)

        again, changed = part.part("redispatch"), problem.at(deviation)
        moved = self._power(again, changed, base.p)
        add_ramps(again, changed, status, moved)
        self._add_reserve_limits(again, base.p, moved.p)
        penalty, cells = problem.terms.reserve_shortage, _cells(deviation)
        self.stages += [
            base,
            scenario_stage(again, problem, changed, moved.p, cells, penalty, base),
        ]
        part.pay_for(again)
        if problem.terms.unit_costs:
            paid = moved.p if problem.options.reserve_cost else base.p
            self._tangents.append(pay_for_running(part, market, status.on, paid))
        return part

    def _power(self, part: Program, market: MarketModel, base: Objects | None = None) -> Output:
        """(23), (24), (30) and (31). Only producers leave a `base` dispatch."""
        moves = market.units.producer | (base is None)
        units, switches = market.units, self.status.switches
        lowest = np.where(switches, np.minimum(units.p_min, 0), units.p_min)
        highest = np.where(switches, np.maximum(units.p_max, 0), units.p_max)
        p = part.variables("p", lowest, highest, (highest > lowest) & moves)
        none = np.zeros(p.shape)
        p = p if base is None else np.where(moves, p, base)
        output = Output(p, _cells(none), _cells(none), none > 0, none > 0)
        add_capacity(part, market, self.status, output)
        return output

    def _add_reserve_limits(self, part: Program, base: Objects, moved: Objects) -> None:
        """(32) and (33): -down on <= moved - base <= up (on - start) + (up at a start) start."""
        units, status = self._problem.market.units, self.status
        span = np.where(units.producer, units.p_max - units.p_min, 0.0)
        up, at_start, down = (np.minimum(own, span) for own in self._problem.reserve_limits())
        at_start = np.where(np.isinf(span), up, at_start)  # such a unit never starts
        at = np.nonzero(np.minimum(up, at_start) < span)
        room = up[at] * status.on[at] + (at_start[at] - up[at]) * status.start[at]
        part.at_most("reserve_up", at, moved[at] - base[at] - room, 0.0)
        at = np.nonzero(down < span)
        part.at_most("reserve_down", at, base[at] - moved[at] - down[at] * status.on[at], 0.0)


def _cells(values: Floats) -> Objects:
    return values.astype(object)
