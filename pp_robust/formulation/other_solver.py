"""Any other solver that Pyomo knows, through its common interface."""

import logging
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from pp_robust.clock import Clock
from pp_robust.formulation.highs import HighsSolver
from pp_robust.formulation.program import Program, Solution
from pp_robust.formulation.solver import Bounds, Solver
from pp_robust_converters.errors import InputError, MarketError

# Each solver's names for the relative gap and the time limit.
_OPTIONS = {
    "cbc": ("ratioGap", "sec"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "xpress": ("miprelstop", "timelimit"),
}
_STATUS = {
    "optimal": "optimal",
    "feasible": "stopped",
    "maxTimeLimit": "stopped",
    "intermediateNonInteger": "stopped",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "unbounded",
    "other": "unbounded",  # what GLPK says of both
}


def make_solver(name: str, program: Program, clock: Clock) -> Solver:
    return HighsSolver(program, clock) if name == "highs" else OtherSolver(program, name)


class OtherSolver:
    def __init__(self, program: Program, name: str) -> None:
        self._program, self._name = program, name
        self._own: list[Any] = []
        with LoggingIntercept(level=logging.WARNING, module="pyomo"):
            known = pyo.SolverFactory(name).available(exception_flag=False)
        if not known:
            raise InputError(f"Pyomo finds no solver '{name}'. Install it, or leave solver out.")

    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        return self._solve(seconds, bounds, None)

    def integer(
        self, seconds: float, bounds: Bounds | None, gap: float, start: Solution | None
    ) -> Solution:
        return self._solve(seconds, bounds, gap)

    def _solve(self, seconds: float, bounds: Bounds | None, gap: float | None) -> Solution:
        program, model = self._program, self._program.model
        self._prepare(bounds, gap is not None)
        solver = pyo.SolverFactory(self._name)
        for family, (gap_name, time_name) in _OPTIONS.items():
            if family in self._name:
                solver.options[gap_name] = gap or 0.0
                if seconds < math.inf:
                    solver.options[time_name] = math.ceil(seconds)
        results = solver.solve(model, load_solutions=False)
        ending = str(results.solver.termination_condition)
        if ending not in _STATUS:
            raise MarketError(f"The solver '{self._name}' ended with '{ending}'. Try another.")
        status = _STATUS[ending]
        found = status == "optimal" or (status == "stopped" and gap is not None)
        if not found or not len(results.solution) or ending == "intermediateNonInteger":
            return Solution(program, status)
        with LoggingIntercept(level=logging.WARNING, module="pyomo"):
            model.solutions.load_from(results)
        cost = float(pyo.value(model.cost))
        columns = np.array([variable.value for variable in program.columns], float)
        if gap is None:
            return Solution(program, status, cost, cost, columns, self._duals())
        return Solution(program, status, cost, _bound(results, status, cost, gap), columns)

    def _prepare(self, bounds: Bounds | None, integer: bool) -> None:
        program = self._program
        self._own += [variable.bounds for variable in program.columns[len(self._own) :]]
        limits = dict(enumerate(self._own))
        if bounds is not None:
            pairs = zip(bounds.lower.tolist(), bounds.upper.tolist(), strict=True)
            limits.update(zip(bounds.columns.tolist(), pairs, strict=True))
        for column, (low, high) in limits.items():
            variable = program.columns[column]
            variable.bounds = low, high
            # A solver returns no value for a variable that nothing uses.
            nearest = min(
                max(0.0, -math.inf if low is None else low), math.inf if high is None else high
            )
            variable.set_value(nearest, skip_validation=True)
        for column in program.binaries:
            program.columns[column].domain = pyo.Integers if integer else pyo.Reals
        program.model.del_component("dual")
        if not integer:
            program.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def _duals(self) -> Any:
        duals = self._program.model.dual
        if self._program.rows and not len(duals):
            raise InputError(
                f"The solver '{self._name}' gives no duals, so no prices. Try another."
            )
        return np.array([duals.get(row, 0.0) for row in self._program.rows], float)


def _bound(results: Any, status: str, cost: float, gap: float) -> float:
    """Solvers differ in what they report, so believe no more than the gap that was asked for."""
    reported = results.problem.lower_bound
    known = isinstance(reported, int | float) and math.isfinite(reported)
    if status == "optimal":
        return min(cost - gap * abs(cost), reported if known else math.inf)
    return reported if known and reported < cost else -math.inf
