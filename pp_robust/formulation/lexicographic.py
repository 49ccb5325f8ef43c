"""A second objective among the optima of the first, and its exact derivatives.

The optima of an LP are the points that are complementary to any one optimal dual. Pinning the
columns and rows that have a dual keeps the first cost exactly, with no row for it and no tolerance.
"""

import highspy
import numpy as np

from pp_robust.clock import Clock
from pp_robust.formulation.highs import HighsSolver, quiet_highs
from pp_robust.formulation.matrix import solve
from pp_robust.formulation.program import TOLERANCE, Program
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import MarketError

_DUAL = 1e-7


class Lexicographic(HighsSolver):
    """Solves for the program's own cost until `prefer` is called."""

    def __init__(self, program: Program, clock: Clock) -> None:
        super().__init__(program, clock)
        self._first = self._highs.getLp()

    def prefer(self, costs: Floats) -> None:
        """From now on, minimise these costs among the optima of the last solve."""
        self._first = self._highs.getLp()
        lower, upper = _pinned(self._highs, *_bounds(self._first))
        _set_bounds(self._highs, lower, upper)
        self._lower, self._upper = lower[: len(costs)], upper[: len(costs)]
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def slopes(self) -> "Slopes":
        """At the last solution. This solver is of no use afterwards."""
        model, first = self._highs.getLp(), self._first
        for name in ("col_lower_", "col_upper_", "row_lower_", "row_upper_", "col_cost_"):
            own = getattr(first, name)
            setattr(model, name, np.r_[own, getattr(model, name)[len(own) :]])
        solved = self._highs.getSolution()
        return Slopes(model, np.r_[solved.col_value, solved.row_value], self._highs, self._clock)


class Slopes:
    """How the second cost moves when the bounds of some rows do.

    Near the solution only its active limits count. On that cone a step of any size is exact, so no
    price depends on a step length or on which of several bases the solver ended with.
    """

    def __init__(
        self, model: highspy.HighsLp, values: Floats, second: highspy.Highs, clock: Clock
    ) -> None:
        self._second, self._clock, self._columns = second, clock, model.num_col_
        lower, upper = _bounds(model)
        self._lower = np.where(values < lower + TOLERANCE, 0.0, -np.inf)
        self._upper = np.where(values > upper - TOLERANCE, 0.0, np.inf)
        self._first = quiet_highs()
        self._first.passModel(model)
        self._first.setBasis(second.getBasis())
        second.changeObjectiveOffset(0.0)
        for highs in (self._first, second):
            highs.setOptionValue("time_limit", np.inf)

    def active(self, rows: Ints) -> np.ndarray:
        at = self._columns + rows
        return (rows >= 0) & ((self._lower[at] == 0) | (self._upper[at] == 0))

    def along(self, rows: Ints, shift: Floats | float) -> float:
        """Per unit of `shift`. Where that way is infeasible, the slope from the other side."""
        step, active = np.zeros(len(self._lower)), self.active(rows)
        step[self._columns + rows[active]] = np.broadcast_to(shift, rows.shape)[active]
        if not step.any():
            return 0.0
        for sign in (1.0, -1.0):
            if self._solved(self._first, self._lower + sign * step, self._upper + sign * step):
                face = _pinned(self._first, self._lower + sign * step, self._upper + sign * step)
                if self._solved(self._second, *face):
                    return float(sign * self._second.getObjectiveValue())
        return np.nan

    def _solved(self, highs: highspy.Highs, lower: Floats, upper: Floats) -> bool:
        self._clock.left()
        _set_bounds(highs, lower, upper)
        status = solve(highs, highspy.HighsModelStatus.kInfeasible)
        if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            return bool(status == highspy.HighsModelStatus.kOptimal)
        raise MarketError("HiGHS could not find a first-period price. Use settle='all'.")


def _bounds(model: highspy.HighsLp) -> tuple[Floats, Floats]:
    """Of the columns, and then of the rows."""
    return np.r_[model.col_lower_, model.row_lower_], np.r_[model.col_upper_, model.row_upper_]


def _set_bounds(highs: highspy.Highs, lower: Floats, upper: Floats) -> None:
    columns, rows = highs.getNumCol(), highs.getNumRow()
    highs.changeColsBounds(columns, np.arange(columns), lower[:columns], upper[:columns])
    highs.changeRowsBounds(rows, np.arange(rows), lower[columns:], upper[columns:])


def _pinned(highs: highspy.Highs, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    solved = highs.getSolution()
    duals = np.r_[solved.col_dual, solved.row_dual]
    at_lower, at_upper = (duals > _DUAL) & (lower > -np.inf), (duals < -_DUAL) & (upper < np.inf)
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)
