"""Commitments and a lower bound for a program that is too large to solve whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.decomposition.ascent import Ascent
from pp_robust.solving.decomposition.core import Core, core_of
from pp_robust.solving.decomposition.merit_order import MeritOrder, first_prices
from pp_robust.solving.decomposition.plans import Plans
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import WHOLE, Units
from pp_robust.solving.program import Program, Separator, Solution
from pp_robust_converters.arrays import Flags, Floats, Ints

_FIRST_MARGIN = 0.05  # of a price
# Shares of the cost. From the first, prices are near enough to judge exact answers by; these must
# raise the bound by the second; and from the third, the core is quicker than more plans.
_EXACT_SHARE, _WORTH_EXACT, _FIRST_SHARE = 1e-2, 1e-4, 2.5e-3
_SEPARATIONS = 3  # of a mix; the core finds the other lazy rows
_MISS_COST = 0.1  # of a price: a guess at what a missed MW would cost beyond its margin
_MISSED_GROWTH = 4.0  # of the margin of a row that even the core misses
_PATIENCE = 0.3  # of the time to the deadline, after which any first schedule will do
_ROUNDS = 150
_ATTEMPTS = 40
_FEW_CELLS, _FEW_GAINERS = 100, 15


class ByUnit:
    """Mixes of plans find the prices. They leave few units in doubt, and the `core`, in which only
    those may switch, then gives the relaxation's optimum or comes close to it."""

    def __init__(
        self,
        program: Program,
        switches: Ints,
        offers: MeritOrder,
        needed: Sequence[Separator],
        wanted: Separator,
        clock: Clock,
    ) -> None:
        self._program, self._switches, self._clock = program, switches, clock
        self._needed, self._wanted = needed, wanted
        self._hurry_from = clock.elapsed + _PATIENCE * clock.left()
        # Units that must run would make the master slow if it had their dispatch.
        seeds = np.r_[np.intersect1d(switches, program.switches()), offers.column]
        self.split = Split(program, seeds, offers.successive)
        self._cells = switches[self.split.unit[switches] >= 0]
        self.units = Units(program, self.split, clock)
        first = first_prices(program, self.split, offers, clock)
        self.ascent = Ascent(program, self.split, self.units, first, offers.price, _FIRST_MARGIN)
        *others, answer = self.ascent.around()
        self._plans = Plans(program, self.split, self.units, answer, clock)
        for plan in others:
            self._plans.add(plan)
        self._share, self._spare = _FIRST_SHARE, 1.0
        self._last: Solution | None = None
        self.latest: Floats = answer  # of any mix or core
        self._wished: list[Floats] = []  # some units' answers to earlier cores
        self._tried_exact = False
        self._margins: Floats = np.zeros(0)  # of the core

    @property
    def hurried(self) -> bool:
        return self._clock.elapsed > self._hurry_from

    def relax(self, share: float) -> Solution:
        """A relaxed commitment that breaks no lazy row, and costs at most this share above the
        bound. Each call lets more units switch."""
        for _ in range(_ATTEMPTS):
            core = self._use(*self._near(self._converge()))
            relaxed = self._settle(core)
            assert relaxed.columns is not None
            self._last, self._share, self._spare = relaxed, self._share / 2, 1.5 * self._spare
            self._plans.add(relaxed.columns)
            met = not core.master.missed.any()
            if met and (self.hurried or self._above(relaxed.cost) <= share / 2):
                return relaxed
            gained = self._learn(relaxed, core.master.missed)
            if met and (not gained or self._above(relaxed.cost) <= share):
                return relaxed
            # A mix can hide a need that only the core's prices show.
            gainers = self._gainers(relaxed, self.ascent.response, _FEW_GAINERS)
            own = self.split.of_units(gainers)
            self._wished.append(np.where(own, self.ascent.response[: len(own)], np.nan))
        raise GiveUp

    def dispatch(self, whole: Solution) -> Solution:
        """A whole commitment's dispatch, with the rows that have come since."""
        assert whole.columns is not None
        lower, upper = self.split.lower.copy(), self.split.upper.copy()
        lower[self._switches] = upper[self._switches] = whole.columns[self._switches].round()
        self._use(lower, upper)
        solution = self.within(lower, upper)
        if solution.columns is None:
            raise GiveUp
        return solution

    def around(self, whole: Solution, count: int) -> Solution:
        """A new core's optimum, in which only so many units may leave a whole commitment: those
        that would gain most at its prices."""
        assert whole.columns is not None
        split, costs = self.split, self.ascent.costs(self.ascent.duals(whole))
        values = padded(whole.columns, len(costs))
        gainers = self._gainers(whole, self.units.respond(costs, values)[0], count)
        kept = self._cells[~gainers[split.unit[self._cells]]]
        lower, upper = split.lower.copy(), split.upper.copy()
        lower[kept] = upper[kept] = values[kept].round()
        self._use(lower, upper)
        return self.within(lower, upper)

    def take_care(self) -> None:
        """Once a schedule is at hand there is no hurry, and a unit is on or off in each plan."""
        self._hurry_from = np.inf
        if not self.units.exact:
            self.units.exact = True
            self._keep_exact(self.ascent.again())

    def within(self, lower: Floats, upper: Floats, cutoff: float = np.inf) -> Solution:
        """The core's optimum within these bounds. Its status is "missed" if it misses a row, which
        is far quicker to find than that no solution exists."""
        while True:
            margins = self.ascent.wide_margins()
            margins[: len(self._margins)] = self._margins
            solution, self._margins = self.core.solve(lower, upper, margins, cutoff), margins
            self.latest = self.latest if solution.columns is None else solution.columns
            if self.core.master.missed.any():
                return replace(solution, status="missed")
            if solution.status != "optimal" or not sum(add(solution) for add in self._needed):
                return solution

    def _converge(self) -> Solution:
        """A mix that would cost little more than the bound if it missed nothing."""
        self._clock.show("prices")
        separations = 0
        for _ in range(_ROUNDS):
            mix, left = self._mix()
            if left <= self._share and separations < _SEPARATIONS and self._separate(mix):
                separations += 1
                continue
            if left <= self._share and (self._tried_exact or self.hurried):
                return mix
            missed = self._plans.master.missed
            gained = self._learn(mix, missed)
            if not (gained or missed.any()):
                return mix
            if not gained:
                self.ascent.widen(missed != 0)
            if left <= _EXACT_SHARE and not (self._tried_exact or self.hurried):
                self._try_exact()
        return self._mix()[0]

    def _mix(self) -> tuple[Solution, float]:
        """The master's solution, and the share of its cost that may still be above the optimum."""
        mix = self.ascent.propose(self._plans.master)
        self.latest = self.latest if mix.columns is None else mix.columns
        return mix, self._above(
            mix.cost + _MISS_COST * self.ascent.worth(self._plans.master.missed)
        )

    def _above(self, cost: float) -> float:
        return (cost - self.ascent.bound) / max(abs(cost), 1.0)

    def _try_exact(self) -> None:
        """Exact answers take several times as long. They pay where a unit gains by being partly on,
        as by a quicker ramp."""
        bound, self._tried_exact = self.ascent.bound, True
        if not self.units.exact:
            self.units.exact = True
            answer = self.ascent.again()
            self.units.exact = -self._above(bound) > _WORTH_EXACT
            if self.units.exact:
                self._keep_exact(answer)

    def _keep_exact(self, answer: Floats) -> None:
        self._plans.bar_fractional()
        self._plans.add(answer)

    def _learn(self, solution: Solution, missed: Floats) -> bool:
        gains = self.ascent.learn(solution, missed)
        self._plans.add(self.ascent.response, gains)
        return bool(gains.any())

    def _gainers(self, solution: Solution, response: Floats, count: int) -> Flags:
        """So many units, which would gain most by switching as they do in a response."""
        assert solution.columns is not None
        split, cells = self.split, self._cells
        step = padded(solution.columns, len(response)) - response
        costs = self.ascent.costs(self.ascent.duals(solution))
        switching = np.bincount(split.unit[cells], np.abs(step[cells]), split.count) > WHOLE
        gain = split.by_unit(costs * step) * switching
        return (gain > 0) & (np.argsort(np.argsort(-gain, kind="stable")) < count)

    def _separate(self, solution: Solution) -> int:
        return sum(add(solution) for add in self._needed) + self._wanted(solution)

    def _use(self, lower: Floats, upper: Floats) -> Core:
        core = core_of(self._program, lower, upper, self.ascent.prices, self._clock)
        if core is None:
            raise GiveUp
        self.core, self._margins = core, np.zeros(0)
        return core

    def _settle(self, core: Core) -> Solution:
        """With the lazy rows that it breaks."""
        while True:
            solution = self.within(core.lower, core.upper)
            if solution.status == "missed":
                self.ascent.widen(core.master.missed != 0, _MISSED_GROWTH)
                return solution
            if solution.status != "optimal":
                raise GiveUp
            if not self._wanted(solution):
                return solution

    def _near(self, mix: Solution) -> tuple[Floats, Floats]:
        """Bounds that allow the states of the mix and of the last core, those wished for, and some
        more from the plans that lose least at the best prices."""
        assert mix.columns is not None
        ascent, split = self.ascent, self.split
        cells = self._cells
        seen = [own.columns[cells] for own in (mix, self._last) if own and own.columns is not None]
        low, high = np.floor(np.min(seen, axis=0) + WHOLE), np.ceil(np.max(seen, axis=0) - WHOLE)
        free = high > low
        spare = self._spare * (free.sum() + _FEW_CELLS)
        for wish in self._wished:
            free |= np.abs(wish[cells] - low) > WHOLE
        wanted = free.sum() + spare
        for unit, state in self._plans.cheapest(ascent.costs(ascent.prices), mix.columns, cells):
            free |= (split.unit[cells] == unit) & (np.abs(state - low) > WHOLE)
            if free.sum() >= wanted:
                break
        lower, upper = split.lower.copy(), split.upper.copy()
        lower[cells[~free]] = upper[cells[~free]] = low[~free]
        return lower, upper
