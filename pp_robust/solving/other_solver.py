"""Any other solver that Pyomo knows, through its common interface.

It takes each integer search and a program's first LP. HiGHS goes on from there with the warm
re-solves, since other solvers may print few digits (CBC) or give no duals (SCIP).
"""

import contextlib
import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pp_robust.solving.clock import Clock
from pp_robust.solving.highs import HighsSolver
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.solver import Bounds, Goal, Solver
from pp_robust.solving.threads import on_own_thread
from pp_robust_converters.errors import InputError, MarketError

# Each solver's names for the relative gap and the time limit.
_OPTIONS = {
    "cbc": ("ratioGap", "sec"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}
_STATUS = {
    "optimal": "optimal",
    "feasible": "optimal",  # with whatever bound it reports
    "maxTimeLimit": "stopped",
    "intermediateNonInteger": "stopped",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "unbounded",
}
_GLPK_GAP_CLOSED = "RELATIVE MIP GAP TOLERANCE REACHED"
# The share of the gap that is asked for. The rest is left for the solver's rounding.
_ASKED = 0.9


def make_solver(name: str, program: Program, clock: Clock) -> Solver:
    return HighsSolver(program, clock) if name == "highs" else OtherSolver(program, clock, name)


class OtherSolver(HighsSolver):
    def __init__(self, program: Program, clock: Clock, name: str) -> None:
        super().__init__(program, clock)
        self._name, self._started = name, False
        self._family = next((family for family in _OPTIONS if family in name), None)
        with self._reporting_failure(), LoggingIntercept(level=logging.WARNING, module="pyomo"):
            known = pyo.SolverFactory(name).available(exception_flag=False)
        if not known:
            raise InputError(
                f"Pyomo finds no solver '{name}', or no licence for it. Install it, or leave "
                "solver out."
            )

    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        end = self._clock.elapsed + seconds
        if not self._started:
            self._started = True
            first = self._through_pyomo(seconds, bounds, None)
            if first.columns is not None:
                self._load(bounds, False)
                count = len(first.columns)
                self._highs.setSolution(count, np.arange(count), first.columns)
        return super().linear(end - self._clock.elapsed, bounds)

    def integer(
        self, seconds: float, bounds: Bounds | None, goal: Goal, start: Solution | None
    ) -> Solution:
        # Solvers divide the gap by the cost or by the bound; this one is safe with either.
        asked = _ASKED * goal.gap
        return self._through_pyomo(seconds, bounds, asked / (1 + asked))

    def _through_pyomo(self, seconds: float, bounds: Bounds | None, gap: float | None) -> Solution:
        program, began = self._program, self._clock.elapsed
        with self._stated(bounds, gap is not None), self._reporting_failure():
            results, ending = self._run(seconds, gap)
            late = self._clock.elapsed - began >= seconds
            status = self._status(ending, late)
            found = status in ("optimal", "stopped") and ending != "intermediateNonInteger"
            if status == "optimal" and not len(results.solution):
                raise MarketError(f"The solver '{self._name}' gave no solution. Try another.")
            if not found or not len(results.solution):
                return Solution(program, status)
            # Pyomo would warn of a solution that was found before a time limit.
            with LoggingIntercept(level=logging.WARNING, module="pyomo"):
                program.pyomo_model().solutions.load_from(results)
            cost = _cost(results, float(pyo.value(program.pyomo_model().cost)))
            columns = np.array([variable.value for variable in program.columns], float)
        if ending == "optimal" and self._family and gap is not None:
            # What solvers report as their bound can be stale, or a copy of the cost.
            bound = cost - gap / (1 - gap) * abs(cost)
        else:
            bound = _reported_bound(results, cost, ending)
        return Solution(program, status, cost, bound, columns)

    def _run(self, seconds: float, gap: float | None) -> tuple[Any, str]:
        """Pyomo's results, and how the solver ended."""
        solver, model = pyo.SolverFactory(self._name), self._program.pyomo_model()
        if self._family:
            gap_name, time_name = _OPTIONS[self._family]
            solver.options[gap_name] = gap or 0.0
            if seconds < math.inf:
                solver.options[time_name] = max(math.ceil(seconds), 1)
        if self._family == "cbc":
            solver.options["timeMode"] = "elapsed"
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        if self._family == "highs":
            results = on_own_thread(solver.solve, model, load_solutions=False)
        else:
            results = solver.solve(model, load_solutions=False)
        ending = str(results.solver.termination_condition)
        if self._family == "glpk" and _GLPK_GAP_CLOSED in getattr(solver, "_log", ""):
            ending = "optimal"
        return results, ending

    def _status(self, ending: str, late: bool) -> str:
        # A solver that is cut short may say anything, even "infeasible".
        if late and ending != "optimal":
            return "stopped"
        if ending == "other" and self._family == "glpk":
            return "unbounded"  # or infeasible: GLPK does not tell them apart
        if ending not in _STATUS:
            raise MarketError(f"The solver '{self._name}' ended with '{ending}'. Try another.")
        return _STATUS[ending]

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        """Each solver has exceptions of its own, for a licence as for a crash."""
        try:
            yield
        except (MarketError, MemoryError):
            raise
        except Exception as error:
            raise MarketError(
                f"The solver '{self._name}' failed ({type(error).__name__}: {error}). Check its "
                "installation and licence, or leave solver out."
            ) from error

    @contextlib.contextmanager
    def _stated(self, bounds: Bounds | None, integer: bool) -> Iterator[None]:
        """Put the bounds and the integrality on the Pyomo model, for one solve."""
        columns, binaries = self._program.columns, self._program.binaries
        own = [variable.bounds for variable in columns]
        if bounds is not None:
            for column, low, high in zip(bounds.columns, bounds.lower, bounds.upper, strict=True):
                columns[column].bounds = float(low), float(high)
        for variable in columns:
            # A solver returns no value for a variable that nothing uses.
            low = -math.inf if variable.lb is None else variable.lb
            high = math.inf if variable.ub is None else variable.ub
            variable.set_value(min(max(0.0, low), high), skip_validation=True)
        for column in binaries:
            columns[column].domain = pyo.Integers if integer else pyo.Reals
        try:
            yield
        finally:
            for column in binaries:
                columns[column].domain = pyo.Reals
            for variable, limits in zip(columns, own, strict=True):
                variable.bounds = limits


def _cost(results: Any, recomputed: float) -> float:
    """CBC prints its objective with more digits than its variables."""
    reported = results.problem.upper_bound
    if isinstance(reported, int | float) and math.isclose(reported, recomputed, rel_tol=1e-6):
        return float(reported)
    return recomputed


def _reported_bound(results: Any, cost: float, ending: str) -> float:
    reported = results.problem.lower_bound
    if not isinstance(reported, int | float) or not math.isfinite(reported):
        return -math.inf
    if ending == "optimal":
        return min(reported, cost)
    return reported if reported < cost else -math.inf
