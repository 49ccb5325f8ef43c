"""A program in HiGHS.

Pyomo's interfaces take each row apart again, scan the model for changes and copy every value back,
which costs more than a warm re-solve. So HiGHS gets the program's matrix.
"""

import threading
from typing import Any

import highspy
import numpy as np
from highspy import HighsBasisStatus as Basis
from highspy import HighsModelStatus as Status
from scipy import sparse

from pp_robust.solving.clock import Clock
from pp_robust.solving.matrix import add_columns, add_matrix, add_rows, quiet_highs, reload
from pp_robust.solving.optimum import Optimum, set_bounds
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.solver import Bounds, Goal
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import MarketError

STATUS = {
    Status.kOptimal: "optimal",
    Status.kObjectiveTarget: "optimal",  # with its own bound
    Status.kTimeLimit: "stopped",
    Status.kInfeasible: "infeasible",
    Status.kObjectiveBound: "infeasible",
    Status.kUnbounded: "unbounded",
    Status.kUnboundedOrInfeasible: "unbounded",
}
# With a first commitment at hand, these heuristics cost more time than they save.
_SPARED = ("mip_find_analytic_centre", "mip_heuristic_run_root_reduced_cost")
# These search around a commitment. That has been done before the whole search, which finds better
# ones by itself unless it has too many binaries to reach its leaves.
_DEEP = 2500
_HEURISTICS = ("mip_heuristic_run_rins", "mip_heuristic_run_rens")
_LONG = {
    # Three rules of presolve would substitute the counts away.
    "presolve_rule_off": 2**8 + 2**9 + 2**12,
    # Each node's LP is dear, and more nodes bring more than more work on each.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
    "mip_heuristic_run_feasibility_jump": False,
}
_EDGE_WEIGHTS = "simplex_dual_edge_weight_strategy"
# Tried in turn when a solve ends in numerical trouble.
_RESCUES: tuple[dict[str, Any], ...] = ({}, {"solver": "ipm"}, {"presolve": "off"})


class HighsSolver:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self._highs = quiet_highs()
        self._highs.changeObjectiveOffset(program.fixed_cost)
        self._lower, self._upper = np.zeros((2, 0))  # of the columns, unless a solve has its own
        self._add_columns()
        self._binaries = np.array(program.binaries, np.int32)
        self._relaxing, self._relaxed_basis = False, None

    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        highs, relaxing = self._highs, bounds is None
        if not relaxing:
            self._leave_relaxation()
        self._load(bounds, False)
        if relaxing and not self._relaxing:
            self._resume(self._relaxed_basis)
        self._relaxing = relaxing
        # Presolve finds little in a relaxed commitment, and makes its simplex slower.
        highs.setOptionValue("presolve", "off" if relaxing and len(self._binaries) else "choose")
        highs.setOptionValue("objective_bound", np.inf if bounds is None else bounds.cutoff)
        try:
            return self._solution(highs, STATUS[settle(highs, seconds, self._clock, False)], False)
        finally:
            highs.setOptionValue("objective_bound", np.inf)

    def integer(
        self, seconds: float, bounds: Bounds | None, goal: Goal, start: Solution | None
    ) -> Solution:
        self._leave_relaxation()
        self._load(bounds, True)
        highs = self._counting() if goal.long and self._program.counts else self._highs
        highs.setOptionValue("presolve", "choose")
        highs.setOptionValue("mip_rel_gap", goal.gap)
        highs.setOptionValue("objective_target", goal.enough)
        for name in _SPARED:
            highs.setOptionValue(name, start is None)
        if start is not None:
            assert start.columns is not None
            values = np.pad(start.columns, (0, len(self._program.columns) - len(start.columns)))
            if highs is not self._highs:
                values = np.r_[values, [values[own].sum().round() for own in self._program.counts]]
                for name in _HEURISTICS:
                    highs.setOptionValue(name, bounds is not None or len(self._binaries) > _DEEP)
            highs.setSolution(len(values), np.arange(len(values)), values)
        try:
            return self._solution(highs, STATUS[settle(highs, seconds, self._clock, True)], True)
        finally:
            highs.setOptionValue("objective_target", -np.inf)  # it would end an LP too

    def optimum(self, solution: Solution) -> Optimum:
        assert solution.limits and solution.columns is not None and solution.row_duals is not None
        program, found = self._program, (solution.limits, solution.columns, solution.row_duals)
        return Optimum.at(program.matrix(), program.costs(), program.tolerances, *found)

    def direction(self, optimum: Optimum, shift: Floats) -> Floats | None:
        self._load(None, False)
        step = np.r_[np.zeros(self._highs.getNumCol()), shift]
        lower, upper = (side + step for side in optimum.cone())
        return step_from(self._highs, lower, upper, self._clock)

    def _leave_relaxation(self) -> None:
        if self._relaxing:
            self._relaxing, self._relaxed_basis = False, self._highs.getBasis()

    def _counting(self) -> highspy.Highs:
        """A copy of the model with a whole number for each count."""
        highs, counts = quiet_highs(**_LONG), self._program.counts
        highs.passModel(self._highs.getLp())
        sizes = np.array([len(own) for own in counts])
        numbers = add_columns(highs, len(counts), 0.0, sizes)
        highs.changeColsIntegrality(len(numbers), numbers, np.ones(len(numbers), np.uint8))
        entries = np.ones(sizes.sum()), np.concatenate(counts), np.r_[0, sizes.cumsum()]
        sums = sparse.csr_array(entries, shape=(len(counts), numbers[0]))
        terms = [(sums, np.arange(numbers[0])), (-sparse.eye_array(len(counts)), numbers)]
        add_rows(highs, 0.0, terms, 0.0)
        return highs

    def _add_columns(self) -> None:
        program, known = self._program, len(self._lower)
        if count := len(program.columns) - known:
            lower, upper = program.limits()[:, known:]
            add_columns(self._highs, count, lower, upper, program.costs()[known:])
            self._lower, self._upper = np.r_[self._lower, lower], np.r_[self._upper, upper]

    def _load(self, bounds: Bounds | None, integer: bool) -> None:
        highs, program = self._highs, self._program
        self._add_columns()
        if len(program.rows) > highs.getNumRow():
            add_matrix(highs, program.matrix(highs.getNumRow()))
        lower, upper = self._lower.copy(), self._upper.copy()
        if bounds is not None:
            lower[bounds.columns], upper[bounds.columns] = bounds.lower, bounds.upper
        self._limits = lower, upper
        highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)
        kinds = np.full(len(self._binaries), integer, np.uint8)
        highs.changeColsIntegrality(len(kinds), self._binaries, kinds)

    def _resume(self, basis: highspy.HighsBasis | None) -> None:
        """Start from an earlier basis; rows that are newer have slack, and columns are at 0."""
        if basis is None or not basis.valid:
            return
        highs, rows, columns = self._highs, basis.row_status, basis.col_status
        basis.row_status = rows + [Basis.kBasic] * (highs.getNumRow() - len(rows))
        basis.col_status = columns + [Basis.kLower] * (highs.getNumCol() - len(columns))
        highs.setBasis(basis)

    def _solution(self, highs: highspy.Highs, status: str, integer: bool) -> Solution:
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status != "optimal" and not (status == "stopped" and integer):
            return Solution(self._program, status)
        if status == "stopped" and not found:
            return Solution(self._program, status, bound=info.mip_dual_bound)
        cost, solved = info.objective_function_value, highs.getSolution()
        bound = info.mip_dual_bound if integer else cost
        duals = None if integer else np.array(solved.row_dual)
        values = np.array(solved.col_value)[: len(self._program.columns)]
        return Solution(self._program, status, cost, bound, values, duals, self._limits)


def step_from(highs: highspy.Highs, lower: Floats, upper: Floats, clock: Clock) -> Floats | None:
    """The optimum with these bounds of the columns and rows, which get their own back."""
    columns, rows = (
        np.arange(own, dtype=np.int32) for own in (highs.getNumCol(), highs.getNumRow())
    )
    own = highs.getCols(len(columns), columns)[3:5], highs.getRows(len(rows), rows)[2:4]
    set_bounds(highs, lower, upper)
    weights = highs.getOptionValue(_EDGE_WEIGHTS)[1]
    highs.setOptionValue(_EDGE_WEIGHTS, 0)  # too few steps to repay setting them up
    try:
        status = run(highs, clock.left(), clock, False)
        return np.array(highs.getSolution().col_value) if status == Status.kOptimal else None
    finally:
        highs.changeColsBounds(len(columns), columns, *own[0])
        highs.changeRowsBounds(len(rows), rows, *own[1])
        highs.setOptionValue(_EDGE_WEIGHTS, weights)


def settle(highs: highspy.Highs, seconds: float, clock: Clock, integer: bool) -> Status:
    """Run, in other ways too if need be, until the status is one of `STATUS`."""
    end = clock.elapsed + seconds
    status = run(highs, seconds, clock, integer)
    for options in _RESCUES:
        if status in STATUS:
            break
        reload(highs)
        usual = {name: highs.getOptionValue(name)[1] for name in options}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        status = run(highs, end - clock.elapsed, clock, integer)
        for name, value in usual.items():
            highs.setOptionValue(name, value)
    if status not in STATUS:
        raise MarketError(
            f"HiGHS ended with '{highs.modelStatusToString(status)}'. Look for limits, costs "
            "or reactances that are many orders of magnitude apart."
        )
    return status


def run(highs: highspy.Highs, seconds: float, clock: Clock, integer: bool) -> Status:
    """Run beside the main thread, which stays free for progress and for Ctrl-C."""
    # The simplex counts from the object's first run, the integer search from its own start.
    highs.setOptionValue("time_limit", max(seconds, 0.0) + (0 if integer else highs.getRunTime()))
    highs.HandleUserInterrupt = integer
    done = threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            done.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not done.wait(0.2):
            clock.show()
    except BaseException:
        highs.cancelSolve()
        highs.setOptionValue("time_limit", 0.0)
        done.wait(5)
        raise
    return highs.getModelStatus()
