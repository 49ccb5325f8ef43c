"""Solving a commitment model whose rows enter lazily, to a schedule that has duals.

Rows are gathered on the relaxation first, where a re-solve is cheap. That is then rounded, and
the full integer search runs only while the gap is open. docs/search.md has the method.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.decomposition import GiveUp
from pp_robust.solving.decomposition.by_unit import ByUnit
from pp_robust.solving.decomposition.dispatching import Dispatching
from pp_robust.solving.decomposition.merit_order import MeritOrder
from pp_robust.solving.incumbent import Choices, Incumbent, Infeasible, LazyRows, Unbounded
from pp_robust.solving.program import Program, Separator, Solution
from pp_robust.solving.rounding import FINEST, round_by_unit, round_directly, round_in_haste
from pp_robust.solving.solver import Bounds, Solver
from pp_robust_converters.arrays import Ints
from pp_robust_converters.errors import MarketError

__all__ = [
    "Choices",
    "Decomposed",
    "Infeasible",
    "LazyRows",
    "Outcome",
    "Search",
    "Separator",
    "Unbounded",
]

_DIVES = 3
_FIRST_SHARE = 0.45  # of the time to a deadline, after which any rough schedule comes first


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
        self._known = Incumbent(program, solver, lazy, choices, unlimited, clock)
        self.decomposed = decomposed
        # The latest relaxed commitment, and the solution whose duals gave the best bound.
        self.relaxed: Solution | None = None
        self.priced: Solution | None = None

    @property
    def solver(self) -> Solver:
        return self._known.solver

    def relax(self) -> Solution:
        """The optimum with the binaries relaxed."""
        return self._known.relax()

    def again(self) -> Solution:
        """The best commitment's dispatch, with the rows that have come since."""
        solution = self._known.again()
        if solution is None:
            raise MarketError(
                "The dispatch holds only within the solver's tolerances, and cannot be priced. "
                "Look for limits that are many orders of magnitude apart."
            )
        return solution

    def run(self, gap: float) -> Outcome:
        """Raises `Infeasible`, `Unbounded`, or `OutOfTime` if no schedule was found by then."""
        known = self._known
        timed_out = False
        try:
            if known.program.binaries:
                self._commit(gap)
            else:
                known.clock.show("dispatch")
                known.best = known.relax()
        except OutOfTime:
            timed_out = True
            if known.best is None and known.unproved is None:
                raise
        solution = known.best or known.unproved
        assert solution is not None
        return Outcome(
            solution, known.bound, known.gap(solution), known.best is not None, timed_out, self
        )

    def refined(self, outcome: Outcome, gap: float) -> Outcome:
        """Once the lazy rows have become stricter: the same commitment if it will still do."""
        if outcome.timed_out:
            return outcome
        try:
            best = self._known.again()
            if best is None or not self._known.closed(gap):
                return self.run(gap)
        except OutOfTime:
            return replace(outcome, timed_out=True)
        return replace(outcome, solution=best, gap=self._known.gap(best))

    def _commit(self, gap: float) -> None:
        known = self._known
        if self.decomposed:
            with suppress(GiveUp):
                self._commit_by_unit(self.decomposed, gap)
        if not self.decomposed or known.best is None:
            self._commit_directly(gap)
        while not known.closed(gap):
            known.show("commitment")
            rows = len(known.program.rows)
            found = known.solver.integer(
                known.seconds(1.0), None, known.goal(gap, gap), known.start()
            )
            if found.status in ("infeasible", "unbounded") and known.best is None:
                raise Infeasible
            known.bound = max(known.bound, found.bound)
            known.repair(found)
            if found.status == "stopped" and not known.closed(gap):
                raise OutOfTime
            if len(known.program.rows) == rows:
                break  # only rounding is left
        if known.best is None:
            raise MarketError(
                "The solver's commitment holds only within its tolerances. Look for limits that "
                "are many orders of magnitude apart, and empty those that mean 'no limit'."
            )

    def _commit_directly(self, gap: float) -> None:
        known = self._known
        for attempt in range(1, _DIVES + 1):
            known.show("relaxation")
            bound = known.bound
            self.relaxed = self.priced = relaxed = known.relax()
            rows = len(known.program.rows)
            if known.best and known.long and known.bound <= bound + FINEST * abs(bound):
                break  # the new rows change nothing
            if known.best is None and known.long:
                round_directly(known, relaxed, gap)
            cut_off = known.best is None and rows < len(known.program.rows) and attempt < _DIVES
            if not known.closed(gap) and not cut_off:
                known.repair(known.nearby(relaxed, gap))
            if known.closed(gap) or len(known.program.rows) == rows:
                break

    def _commit_by_unit(self, decomposed: Decomposed, gap: float) -> None:
        known = self._known
        program, switches, lazy, clock = known.program, known.commitment, known.lazy, known.clock
        known.show("first prices")
        by_unit = ByUnit(program, switches, decomposed.offers, lazy.needed, lazy.heuristic, clock)
        solver = known.solver
        if not isinstance(solver, Dispatching):
            solver = known.solver = Dispatching(
                program, solver, switches, decomposed.reported, clock
            )
        try:
            with clock.share(_FIRST_SHARE):
                self._attempt(by_unit, solver, gap, 1)
            first = 2
        except OutOfTime:
            first = 1
            self._note_prices(by_unit, solver)
            self.relaxed = self.relaxed or Solution(program, "optimal", columns=by_unit.latest)
            with suppress(GiveUp):
                round_in_haste(known, by_unit, gap)
        for attempt in range(first, _DIVES + 1):
            if known.closed(gap):
                return
            self._attempt(by_unit, solver, gap, attempt)

    def _attempt(self, by_unit: ByUnit, solver: Dispatching, gap: float, attempt: int) -> None:
        known = self._known
        if attempt > 1 and known.best:
            by_unit.take_care()
        self.relaxed = relaxed = by_unit.relax(max(gap / 2**attempt, FINEST))
        self._note_prices(by_unit, solver)
        if not known.closed(gap):
            round_by_unit(known, by_unit, relaxed, gap, attempt**2)
        if attempt > 1 and not known.closed(gap):
            known.repair(known.nearby(relaxed, gap))

    def _note_prices(self, by_unit: ByUnit, solver: Dispatching) -> None:
        self._known.bound = max(self._known.bound, by_unit.ascent.bound)
        solver.prices, self.priced = by_unit.ascent.prices, by_unit.ascent.best
