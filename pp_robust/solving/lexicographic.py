"""A second objective among the optima of the first, and its exact derivatives.

The optima of an LP are the points that are complementary to any one optimal dual. Pinning the
columns and rows that have a dual keeps the first cost exactly, with no row for it and no tolerance.
"""

import highspy
import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.solving.highs import HighsSolver
from pp_robust.solving.matrix import quiet_highs, solve
from pp_robust.solving.optimum import bounds_of, optimal_face, set_bounds
from pp_robust.solving.program import Program
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import MarketError


class Lexicographic(HighsSolver):
    """Solves for the program's own cost until `prefer` is called."""

    def __init__(self, program: Program, clock: Clock) -> None:
        super().__init__(program, clock)
        self._first = self._highs.getLp()

    def prefer(self, costs: Floats) -> None:
        """From now on, minimise these costs among the optima of the last solve."""
        self._first = self._highs.getLp()
        lower, upper = optimal_face(self._highs, *bounds_of(self._first))
        set_bounds(self._highs, lower, upper)
        self._lower, self._upper = lower[: len(costs)], upper[: len(costs)]
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def slopes(self) -> "Slopes":
        """At the last solution. This solver is of no use afterwards."""
        model, first = self._highs.getLp(), self._first
        for name in ("col_lower_", "col_upper_", "row_lower_", "row_upper_", "col_cost_"):
            own = getattr(first, name)
            setattr(model, name, np.r_[own, getattr(model, name)[len(own) :]])
        solved = self._highs.getSolution()
        values, shortages = np.r_[solved.col_value, solved.row_value], self._program.penalised
        return Slopes(model, values, np.array(shortages, np.int64), self._highs, self._clock)


class Slopes:
    """How the second cost moves when the bounds of some rows do.

    Near the solution only its active limits count. On that cone a step of any size is exact, so no
    price depends on a step length or on which of several bases the solver ended with.
    """

    def __init__(
        self,
        model: highspy.HighsLp,
        values: Floats,
        shortages: Ints,
        second: highspy.Highs,
        clock: Clock,
    ) -> None:
        self._second, self._clock, self._columns = second, clock, model.num_col_
        lower, upper = bounds_of(model)
        self._lower = np.where(values < lower + TOLERANCE, 0.0, -np.inf)
        self._upper = np.where(values > upper - TOLERANCE, 0.0, np.inf)
        self._unused = shortages[np.abs(values[shortages]) < TOLERANCE]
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
        """Per unit of `shift`; NaN if that way is infeasible, or needs a new shortage."""
        step, active = np.zeros(len(self._lower)), self.active(rows)
        step[self._columns + rows[active]] = np.broadcast_to(shift, rows.shape)[active]
        if not step.any():
            return 0.0
        lower, upper = self._lower + step, self._upper + step
        if not self._solved(self._first, lower, upper):
            return np.nan
        face = optimal_face(self._first, lower, upper)
        if self._needs_shortage(lower, upper) or not self._solved(self._second, *face):
            return np.nan
        return float(self._second.getObjectiveValue())

    def along_or_back(self, rows: Ints, shift: float) -> float:
        """Where there is no slope that way, the one from the other side."""
        slope = self.along(rows, shift)
        return -self.along(rows, -shift) if np.isnan(slope) else slope

    def _needs_shortage(self, lower: Floats, upper: Floats) -> bool:
        """Whether the step that was just solved for is possible only with one."""
        if not np.any(np.array(self._first.getSolution().col_value)[self._unused] > TOLERANCE):
            return False
        upper = upper.copy()
        upper[self._unused] = 0.0
        return not self._solved(self._first, lower, upper)

    def _solved(self, highs: highspy.Highs, lower: Floats, upper: Floats) -> bool:
        self._clock.left()
        set_bounds(highs, lower, upper)
        status = solve(highs, highspy.HighsModelStatus.kInfeasible)
        if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            return bool(status == highspy.HighsModelStatus.kOptimal)
        raise MarketError("HiGHS could not find a first-period price. Use settle='all'.")
