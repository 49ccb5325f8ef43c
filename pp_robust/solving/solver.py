"""What the markets ask of a solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import Program, Solution, is_variable
from pp_robust_converters.arrays import Floats, Ints, Objects


@dataclass(frozen=True)
class Bounds:
    """Bounds that replace some columns' own for one solve. An LP counts as infeasible once it is
    known to cost more than the `cutoff`."""

    columns: Ints
    lower: Floats
    upper: Floats
    cutoff: float = np.inf

    @staticmethod
    def unlimited(program: Program, grid: Objects, lower: Floats, upper: Floats) -> "Bounds":
        """Those of the grid's variables that lack a limit."""
        at = np.isinf(upper - lower) & is_variable(grid)
        return Bounds(program.positions(grid[at]), lower[at], upper[at])

    @staticmethod
    def joined(parts: Sequence["Bounds"]) -> "Bounds":
        """Where a column comes twice, the later bounds count."""
        fields = ((part.columns, part.lower, part.upper) for part in parts)
        columns, lower, upper = map(np.concatenate, zip(*fields, strict=True))
        return Bounds(columns, lower, upper, min(part.cutoff for part in parts))


@dataclass(frozen=True)
class Goal:
    """An integer search ends once it has proved this relative gap, or has found a cost that is low
    `enough`. A `long` one is worth preparing."""

    gap: float
    enough: float = -np.inf
    long: bool = False


class Solver(Protocol):
    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        """Solve with the binaries relaxed, for values and duals."""

    def integer(
        self, seconds: float, bounds: Bounds | None, goal: Goal, start: Solution | None
    ) -> Solution:
        """Search for whole values, until the goal is reached."""

    def optimum(self, solution: Solution) -> Optimum:
        """The LP around one of its solutions."""

    def direction(self, optimum: Optimum, shift: Floats) -> Floats | None:
        """How the latest optimum moves when the rows' bounds do; None if it cannot."""


@dataclass(frozen=True)
class Pinned:
    """A solver for which some bounds hold in every solve."""

    solver: Solver
    pins: Bounds

    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        return self.solver.linear(seconds, self._with(bounds))

    def integer(
        self, seconds: float, bounds: Bounds | None, goal: Goal, start: Solution | None
    ) -> Solution:
        return self.solver.integer(seconds, self._with(bounds), goal, start)

    def optimum(self, solution: Solution) -> Optimum:
        return self.solver.optimum(solution)

    def direction(self, optimum: Optimum, shift: Floats) -> Floats | None:
        return self.solver.direction(optimum, shift)

    def _with(self, bounds: Bounds | None) -> Bounds:
        return self.pins if bounds is None else Bounds.joined([bounds, self.pins])
