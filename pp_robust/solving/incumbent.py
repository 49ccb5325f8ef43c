"""What a search knows: its best schedule and its bound, and the steps that improve them.

A commitment is tried by fixing it, and solving the LP until that breaks no lazy row.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.program import Program, Separator, Solution
from pp_robust.solving.solver import Bounds, Goal, Solver
from pp_robust_converters.arrays import Flags, Floats, Ints

_MANY_SWITCHES = 600  # with fewer, HiGHS's own search takes moments
_NEARBY_GAP = 1e-3
_FENCES_MW = (1e4, 1e6, 1e8)


class Infeasible(Exception):
    """No solution exists."""


class Unbounded(Exception):
    """The cost falls without end; the argument is a solution far along the way."""


@dataclass(frozen=True)
class LazyRows:
    """Without `needed` rows a schedule is useless. `proof` finds what `heuristic` misses."""

    needed: Sequence[Separator]
    heuristic: Separator = lambda _: 0
    proof: Separator = lambda _: 0


@dataclass(frozen=True)
class Choices:
    """Binaries that are no commitment. Fixing one would bend the prices, so each stays free in the
    LP unless `needed` marks it. `guess` gives them whole values to try before any search, and
    `whole` those that go with a dispatch in which none is needed."""

    columns: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    needed: Callable[[Solution], Flags] = lambda _: np.zeros(0, bool)
    guess: Callable[[Solution], Floats] | None = None
    whole: Callable[[Solution], Floats] | None = None


class Incumbent:
    """`best` breaks no lazy row, and `unproved` none that is needed. `unlimited` are the columns
    that may run off while the rows that hold them are missing. A `long` search is worth preparing.
    """

    def __init__(
        self,
        program: Program,
        solver: Solver,
        lazy: LazyRows,
        choices: Choices,
        unlimited: Bounds,
        clock: Clock,
    ) -> None:
        self.program, self.solver, self.lazy, self.clock = program, solver, lazy, clock
        self.choices, self._unlimited = choices, unlimited
        self.commitment: Ints = np.setdiff1d(np.array(program.binaries, np.int64), choices.columns)
        self.long = len(self.commitment) >= _MANY_SWITCHES
        self.bound = -np.inf
        self.best: Solution | None = None
        self._best_found: Floats | None = None
        self.unproved: Solution | None = None
        self._repair_seconds = 0.0

    def relax(self) -> Solution:
        """The optimum with the binaries relaxed."""
        solution = self.tighten(None)
        if solution is None:
            raise Infeasible
        return solution

    def again(self) -> Solution | None:
        """The best commitment's dispatch, with the rows that have come since."""
        self.best = self.unproved = None
        self.best = self.tighten(self._best_found)
        return self.best

    def nearby(self, relaxed: Solution, gap: float) -> Solution:
        """Search where the best commitment and the relaxation differ (RINS)."""
        if self.best is None or not self.long:
            return self.among_fractional(relaxed, gap)
        assert relaxed.columns is not None and self.best.columns is not None
        at = self.commitment
        agree = np.abs(relaxed.columns[at] - self.best.columns[at]) < 1e-6
        goal = self.goal(max(gap / 4, _NEARBY_GAP), gap)
        fixed = _fixed(at[agree], relaxed.columns)
        return self.solver.integer(self.seconds(0.5), fixed, goal, self.start())

    def among_fractional(self, relaxed: Solution, gap: float) -> Solution:
        """Search only among the binaries that the relaxation leaves fractional."""
        self.show("first commitment")
        assert relaxed.columns is not None
        values = relaxed.columns[self.commitment]
        whole = np.abs(values - values.round()) < 1e-6
        if whole.all() and not self.choices.needed(relaxed).any():
            return relaxed
        if whole.all() and self.choices.guess:
            guessed = relaxed.columns.copy()
            guessed[self.choices.columns] = self.choices.guess(relaxed)
            return replace(relaxed, columns=guessed)
        fixed = _fixed(self.commitment[whole], relaxed.columns)
        return self.solver.integer(
            self.seconds(0.5), fixed, self.goal(max(gap / 4, 1e-5), gap), None
        )

    def repair(self, found: Solution) -> None:
        """Fix a commitment, and keep its dispatch if that is complete and the best so far."""
        if found.columns is None or (self.best and found.cost >= self.best.cost):
            return
        self.show("dispatch and proof")
        began = self.clock.elapsed
        if better := self.tighten(found.columns):
            self.best, self._best_found = better, found.columns
        self._repair_seconds = max(self._repair_seconds, self.clock.elapsed - began)

    def tighten(self, found: Floats | None) -> Solution | None:
        """Solve the LP and add rows until it breaks none. None if it fails, or cannot be best.

        Binaries take their values from `found`; without it they are relaxed.
        """
        whole = found is not None or not self.program.binaries
        columns = self.commitment
        while True:
            solution = self.linear(None if found is None else _fixed(columns, found))
            if solution is None:
                return None
            if found is None:
                self.bound = max(self.bound, solution.cost)
            elif self.best and solution.cost >= self.best.cost:
                return None
            elif len(
                more := np.setdiff1d(self.choices.columns[self.choices.needed(solution)], columns)
            ):
                columns = np.r_[columns, more]
                continue
            added = sum(separate(solution) for separate in self.lazy.needed)
            if whole and not added:
                self.unproved = solution
            added += self.lazy.heuristic(solution)
            if not added and not (whole and self.lazy.proof(solution)):
                return solution

    def linear(self, fixed: Bounds | None) -> Solution | None:
        while True:
            solution = self.solver.linear(self.clock.left(), fixed)
            if solution.status == "stopped":
                raise OutOfTime
            if solution.status == "optimal":
                return solution
            # With a commitment fixed, the relaxation has already shown that the cost is bounded.
            if solution.status == "infeasible" or fixed or not self._add_holding_rows():
                return None

    def _add_holding_rows(self) -> bool:
        """Fence the unlimited columns in, to see which rows would stop them."""
        free, solution = self._unlimited, None
        if len(free.columns):
            for mw in _FENCES_MW:
                fence = Bounds(free.columns, free.lower.clip(-mw), free.upper.clip(max=mw))
                fenced = self.solver.linear(self.clock.left(), fence)
                if fenced.status == "stopped":
                    raise OutOfTime
                if fenced.status == "optimal":
                    solution = fenced
                    if any(separate(fenced) for separate in (*self.lazy.needed, self.lazy.proof)):
                        return True
        if solution is not None:
            raise Unbounded(solution)
        return False

    def start(self) -> Solution | None:
        """The best schedule, for an integer search to begin with."""
        if self.best is None or self.best.columns is None or self.choices.whole is None:
            return self.best
        values = self.best.columns.copy()
        values[self.choices.columns] = self.choices.whole(self.best)
        return replace(self.best, columns=values)

    def goal(self, own_gap: float, gap: float) -> Goal:
        """In a large search, any cost will do that closes the gap to the bound that is known."""
        if not self.long:
            return Goal(own_gap)
        return Goal(own_gap, self.bound + 0.99 * gap * abs(self.bound), long=True)

    def seconds(self, share: float) -> float:
        """Time for an integer search, which leaves enough to repair and price what it finds."""
        left = self.clock.left()
        kept = max(1.5 * self._repair_seconds, min(0.1 * left, 60.0))
        return share * max(left - kept, left / 2)

    def gap(self, solution: Solution) -> float:
        return relative_gap(solution.cost, self.bound)

    def closed(self, gap: float) -> bool:
        return self.best is not None and self.gap(self.best) <= gap

    def show(self, stage: str) -> None:
        self.clock.show(f"{stage}, gap {self.gap(self.best):.3%}" if self.best else stage)


def relative_gap(cost: float, bound: float) -> float:
    gap = (cost - bound) / max(abs(cost), 1.0)
    return gap if gap > 1e-9 else 0.0


def _fixed(columns: Ints, values: Floats) -> Bounds:
    return Bounds(columns, values[columns].round(), values[columns].round())
