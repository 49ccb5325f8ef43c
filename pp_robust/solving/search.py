"""Solving a commitment model whose rows enter lazily, to a schedule that has duals.

Rows are gathered on the relaxation first, where a re-solve is cheap. A commitment is then tried by
fixing it and repairing the dispatch by LP. The full integer search runs only while the gap is open.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.decomposition import GiveUp
from pp_robust.solving.decomposition.by_unit import ByUnit
from pp_robust.solving.decomposition.dispatching import Dispatching
from pp_robust.solving.decomposition.dive import Dive, Solve
from pp_robust.solving.decomposition.merit_order import MeritOrder
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import Units
from pp_robust.solving.program import Program, Separator, Solution
from pp_robust.solving.solver import Bounds, Goal, Solver
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import MarketError

_DIVES = 3
_MENDS = 5
_FEW_UNITS = 20
_MANY_SWITCHES = 600  # with fewer, HiGHS's own search takes moments
_NEARBY_GAP = 1e-3
_FINEST = 1e-7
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


@dataclass(frozen=True)
class Decomposed:
    """For a search by unit: first `offers`, and the units' own rows whose duals are `reported`."""

    offers: MeritOrder
    reported: Ints


@dataclass(frozen=True)
class Outcome:
    """An LP solution with whole binaries. `complete` says that it breaks no lazy row."""

    solution: Solution
    bound: float
    gap: float
    complete: bool
    timed_out: bool
    search: "Search"

    @property
    def finished(self) -> Solution:
        """For a use in which the best solution so far would prove nothing."""
        if self.timed_out:
            raise OutOfTime
        return self.solution

    def status(self, mip_gap: float) -> str:
        if self.timed_out:
            return "time_limit"
        return "optimal" if self.gap <= mip_gap else "gap_open"


class Search:
    """`unlimited` are the columns that may run off while the rows that hold them are missing."""

    def __init__(
        self,
        program: Program,
        solver: Solver,
        lazy: LazyRows,
        choices: Choices,
        unlimited: Bounds,
        clock: Clock,
        decomposed: Decomposed | None = None,
    ) -> None:
        self._program, self.solver, self._lazy, self._clock = program, solver, lazy, clock
        self._choices, self._unlimited = choices, unlimited
        self._commitment: Ints = np.setdiff1d(np.array(program.binaries, np.int64), choices.columns)
        self._long = len(self._commitment) >= _MANY_SWITCHES
        self._bound = -np.inf
        self._best: Solution | None = None
        self._best_found: Floats | None = None
        self._unproved: Solution | None = None
        self._repair_seconds = 0.0
        self.decomposed = decomposed
        self.relaxed: Solution | None = None

    def run(self, gap: float) -> Outcome:
        """Raises `Infeasible`, `Unbounded`, or `OutOfTime` if no schedule was found by then."""
        timed_out = False
        try:
            if self._program.binaries:
                self._commit(gap)
            else:
                self._clock.show("dispatch")
                self._best = self.relax()
        except OutOfTime:
            timed_out = True
            if self._best is None and self._unproved is None:
                raise
        solution = self._best or self._unproved
        assert solution is not None
        return Outcome(
            solution, self._bound, self._gap(solution), self._best is not None, timed_out, self
        )

    def refined(self, outcome: Outcome, gap: float) -> Outcome:
        """Once the lazy rows have become stricter: the same commitment if it will still do."""
        if outcome.timed_out:
            return outcome
        self._best = self._unproved = None
        try:
            self._best = self._tighten(self._best_found)
            if self._best is None or not self._closed(gap):
                return self.run(gap)
        except OutOfTime:
            return replace(outcome, timed_out=True)
        return replace(outcome, solution=self._best, gap=self._gap(self._best))

    def _commit(self, gap: float) -> None:
        if self.decomposed:
            with suppress(GiveUp):
                self._commit_by_unit(self.decomposed, gap)
        if not self.decomposed or self._best is None:
            self._commit_directly(gap)
        while not self._closed(gap):
            self._show("commitment")
            rows = len(self._program.rows)
            found = self.solver.integer(
                self._seconds(1.0), None, self._goal(gap, gap), self._start()
            )
            if found.status in ("infeasible", "unbounded") and self._best is None:
                raise Infeasible
            self._bound = max(self._bound, found.bound)
            self._repair(found)
            if found.status == "stopped" and not self._closed(gap):
                raise OutOfTime
            if len(self._program.rows) == rows:
                break  # only rounding is left
        if self._best is None:
            raise MarketError(
                "The solver's commitment holds only within its tolerances. Look for limits that "
                "are many orders of magnitude apart, and empty those that mean 'no limit'."
            )

    def _commit_directly(self, gap: float) -> None:
        for attempt in range(1, _DIVES + 1):
            self._show("relaxation")
            bound = self._bound
            self.relaxed = relaxed = self.relax()
            rows = len(self._program.rows)
            if self._best and self._long and self._bound <= bound + _FINEST * abs(bound):
                break  # the new rows change nothing
            if self._best is None and self._long:
                self._round_directly(relaxed, gap)
            cut_off = self._best is None and rows < len(self._program.rows) and attempt < _DIVES
            if not self._closed(gap) and not cut_off:
                self._repair(self._nearby(relaxed, gap))
            if self._closed(gap) or len(self._program.rows) == rows:
                break

    def _commit_by_unit(self, decomposed: Decomposed, gap: float) -> None:
        program, switches, lazy, clock = self._program, self._commitment, self._lazy, self._clock
        self._show("first prices")
        by_unit = ByUnit(program, switches, decomposed.offers, lazy.needed, lazy.heuristic, clock)
        if not isinstance(self.solver, Dispatching):
            self.solver = Dispatching(program, self.solver, switches, decomposed.reported, clock)
        dive = Dive(program, by_unit.split, by_unit.units, switches)
        for attempt in range(1, _DIVES + 1):
            if attempt > 1 and self._best:
                by_unit.make_exact()
            self.relaxed = relaxed = by_unit.relax(max(gap / 2**attempt, _FINEST))
            self._bound = max(self._bound, by_unit.ascent.bound)
            self.solver.prices = by_unit.ascent.prices
            if not self._closed(gap):
                hurried = by_unit.hurried and self._best is None
                allowance = np.inf if hurried else self._allowance(relaxed, gap) / attempt**2
                found = self._round(dive, relaxed, by_unit.within, allowance, gap)
                self._improve(by_unit, dive, found, gap)
            if attempt > 1 and not self._closed(gap):
                self._repair(self._nearby(relaxed, gap))
            if self._closed(gap):
                return

    def _round_directly(self, relaxed: Solution, gap: float) -> None:
        program, at = self._program, self._commitment

        def within(lower: Floats, upper: Floats, cutoff: float) -> Solution:
            while found := self._linear(Bounds(at, lower[at], upper[at], cutoff)):
                if not sum(separate(found) for separate in self._lazy.needed):
                    return found
            return Solution(program, "infeasible")

        with suppress(GiveUp):
            split = Split(program, np.intersect1d(at, program.switches()))
            dive = Dive(program, split, Units(program, split, self._clock), at)
            self._round(dive, relaxed, within, self._allowance(relaxed, gap), gap)

    def _round(
        self, dive: Dive, relaxed: Solution, within: Solve, allowance: float, gap: float
    ) -> Solution | None:
        """Where the cuts of a whole commitment rule it out, it is kept and more units may start.
        Returns the last one, which may miss a row."""
        assert relaxed.limits is not None
        most = relaxed.limits[1]
        for _ in range(_MENDS):
            self._show("first commitment")
            found, rows = dive.run(relaxed, within, allowance), len(self._program.rows)
            if found is None or found.status != "optimal":
                break
            self._repair(self._among_fractional(found, gap))
            if self._closed(gap) or len(self._program.rows) == rows:
                break
            assert found.columns is not None and found.limits is not None
            least = found.limits[0].copy()
            least[self._commitment] = found.columns[self._commitment].round()
            best = self._best.cost - gap / 10 * abs(self._best.cost) if self._best else np.inf
            relaxed = within(least, most, best)
            if relaxed.status != "optimal" or relaxed.cost >= best:
                break
        return found

    def _improve(self, by_unit: ByUnit, dive: Dive, found: Solution | None, gap: float) -> None:
        """Let a few units decide again, and twice as many whenever that does not help."""
        count = _FEW_UNITS
        while found and not self._closed(gap) and count <= 4 * _FEW_UNITS:
            self._show("better commitment")
            if found.status == "optimal":
                # With the rows that its repair has added.
                found = self._best or by_unit.dispatch(found)
            relaxed = by_unit.around(found, count)
            step = max(gap / 20, _FINEST) * abs(found.cost)
            other = None
            if relaxed.cost < found.cost - step:
                allowance = (found.cost - relaxed.cost) / 4
                other = self._round(dive, relaxed, by_unit.within, min(allowance, 10 * step), gap)
            before, found = found, min(found, other or found, key=lambda own: own.cost)
            if (self._best or found).cost >= before.cost - step:
                count *= 2

    def _allowance(self, relaxed: Solution, gap: float) -> float:
        """What rounding may add to the cost. The rest of the gap is left for lazy rows."""
        return 0.7 * max(self._bound + gap * abs(relaxed.cost) - relaxed.cost, 0.0)

    def relax(self) -> Solution:
        """The optimum with the binaries relaxed."""
        solution = self._tighten(None)
        if solution is None:
            raise Infeasible
        return solution

    def again(self) -> Solution:
        """The best commitment's dispatch, with the rows that have come since."""
        self._best = None
        self._best = self._tighten(self._best_found)
        if self._best is None:
            raise MarketError(
                "The dispatch holds only within the solver's tolerances, and cannot be priced. "
                "Look for limits that are many orders of magnitude apart."
            )
        return self._best

    def _nearby(self, relaxed: Solution, gap: float) -> Solution:
        """Search where the best commitment and the relaxation differ (RINS)."""
        if self._best is None or not self._long:
            return self._among_fractional(relaxed, gap)
        assert relaxed.columns is not None and self._best.columns is not None
        at = self._commitment
        agree = np.abs(relaxed.columns[at] - self._best.columns[at]) < 1e-6
        goal = self._goal(max(gap / 4, _NEARBY_GAP), gap)
        fixed = _fixed(at[agree], relaxed.columns)
        return self.solver.integer(self._seconds(0.5), fixed, goal, self._start())

    def _among_fractional(self, relaxed: Solution, gap: float) -> Solution:
        """Search only among the binaries that the relaxation leaves fractional."""
        self._show("first commitment")
        assert relaxed.columns is not None
        values = relaxed.columns[self._commitment]
        whole = np.abs(values - values.round()) < 1e-6
        if whole.all() and not self._choices.needed(relaxed).any():
            return relaxed
        if whole.all() and self._choices.guess:
            guessed = relaxed.columns.copy()
            guessed[self._choices.columns] = self._choices.guess(relaxed)
            return replace(relaxed, columns=guessed)
        fixed = _fixed(self._commitment[whole], relaxed.columns)
        return self.solver.integer(
            self._seconds(0.5), fixed, self._goal(max(gap / 4, 1e-5), gap), None
        )

    def _repair(self, found: Solution) -> None:
        """Fix a commitment, and keep its dispatch if that is complete and the best so far."""
        if found.columns is None or (self._best and found.cost >= self._best.cost):
            return
        self._show("dispatch and proof")
        began = self._clock.elapsed
        if better := self._tighten(found.columns):
            self._best, self._best_found = better, found.columns
        self._repair_seconds = max(self._repair_seconds, self._clock.elapsed - began)

    def _tighten(self, found: Floats | None) -> Solution | None:
        """Solve the LP and add rows until it breaks none. None if it fails, or cannot be best.

        Binaries take their values from `found`; without it they are relaxed.
        """
        whole = found is not None or not self._program.binaries
        columns = self._commitment
        while True:
            solution = self._linear(None if found is None else _fixed(columns, found))
            if solution is None:
                return None
            if found is None:
                self._bound = max(self._bound, solution.cost)
            elif self._best and solution.cost >= self._best.cost:
                return None
            elif len(
                more := np.setdiff1d(self._choices.columns[self._choices.needed(solution)], columns)
            ):
                columns = np.r_[columns, more]
                continue
            added = sum(separate(solution) for separate in self._lazy.needed)
            if whole and not added:
                self._unproved = solution
            added += self._lazy.heuristic(solution)
            if not added and not (whole and self._lazy.proof(solution)):
                return solution

    def _linear(self, fixed: Bounds | None) -> Solution | None:
        while True:
            solution = self.solver.linear(self._clock.left(), fixed)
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
                fenced = self.solver.linear(self._clock.left(), fence)
                if fenced.status == "stopped":
                    raise OutOfTime
                if fenced.status == "optimal":
                    solution = fenced
                    if any(separate(fenced) for separate in (*self._lazy.needed, self._lazy.proof)):
                        return True
        if solution is not None:
            raise Unbounded(solution)
        return False

    def _start(self) -> Solution | None:
        """The best schedule, for an integer search to begin with."""
        if self._best is None or self._best.columns is None or self._choices.whole is None:
            return self._best
        values = self._best.columns.copy()
        values[self._choices.columns] = self._choices.whole(self._best)
        return replace(self._best, columns=values)

    def _goal(self, own_gap: float, gap: float) -> Goal:
        """In a large search, any cost will do that closes the gap to the bound that is known."""
        if not self._long:
            return Goal(own_gap)
        return Goal(own_gap, self._bound + 0.99 * gap * abs(self._bound), long=True)

    def _seconds(self, share: float) -> float:
        """Time for an integer search, which leaves enough to repair and price what it finds."""
        left = self._clock.left()
        kept = max(1.5 * self._repair_seconds, min(0.1 * left, 60.0))
        return share * max(left - kept, left / 2)

    def _gap(self, solution: Solution) -> float:
        gap = (solution.cost - self._bound) / max(abs(solution.cost), 1.0)
        return gap if gap > 1e-9 else 0.0

    def _closed(self, gap: float) -> bool:
        return self._best is not None and self._gap(self._best) <= gap

    def _show(self, stage: str) -> None:
        self._clock.show(f"{stage}, gap {self._gap(self._best):.3%}" if self._best else stage)


def _fixed(columns: Ints, values: Floats) -> Bounds:
    return Bounds(columns, values[columns].round(), values[columns].round())
