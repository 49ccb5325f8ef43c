"""Column-and-constraint generation, which closes in on the optimum from both sides."""

import math

import numpy as np

from pp_robust.markets.worst_case.adversary import Adversary
from pp_robust.markets.worst_case.master import Master
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.solving.clock import OutOfTime
from pp_robust.solving.search import Infeasible, Outcome
from pp_robust_converters.errors import MarketError

_ROUNDS = 40
_PROGRESS = 0.9  # a round that leaves more of the gap than this has stalled
_STALLS = 2


class Bounding:
    """The optimum is at least `lower`. `scenarios` are the worst points found so far."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._gap, deviations = problem, problem.options.mip_gap, problem.deviations
        load = problem.market.demands.mw.sum(axis=1, keepdims=True)
        # Power tends to be dearest when load is highest.
        guess = 1 + (load - load.min()) / max(np.ptp(load), 1.0) / 2
        self.scenarios = [deviations.farthest(guess * np.ones(deviations.lower.shape))]
        self.lower, self.timed_out = -math.inf, False
        self._examined: dict[bytes, Adversary] = {}
        self._exact = deviations.vertex_count() == 1
        self._extremes = {
            name: deviations.extreme_periods(sign)
            for name, sign in (("peak", 1.0), ("trough", -1.0))
            if problem.penalties.reserve_shortage is None and not self._exact
        }

    def run(self) -> Adversary:
        """The best commitment. Raises `Infeasible` if it is proved that none serves the set."""
        try:
            self._iterate()
            while self.best and not self.best.strained and self.best.upper == math.inf:
                self.best.strain([])
        except OutOfTime:
            self.timed_out = True
        if best := self.best:
            return best
        if self.timed_out:
            raise OutOfTime
        raise MarketError(
            "Each commitment that was tried fails at some deviation, though none is proved to. "
            "Lower the budgets or uncertainty_scale, or set shortage_price."
        )

    @property
    def best(self) -> Adversary | None:
        """One with a proof comes before any without."""
        served = (own for own in self._examined.values() if own.worst.served)
        return min(served, key=lambda own: (own.upper, own.worst.cost), default=None)

    @property
    def gap(self) -> float:
        upper = self.best.upper if self.best else math.inf
        gap = (upper - self.lower) / max(abs(upper), 1.0) if upper < math.inf else math.inf
        return float(gap) if gap > 1e-8 else 0.0

    def master(self, problem: Problem) -> Master:
        """A relaxation of the whole problem."""
        master = Master(problem, self.scenarios)
        for name, deviation in self._extremes.items():
            master.add_extreme_periods(name, deviation)
        return master

    def _iterate(self) -> None:
        stalls = 0
        for number in range(_ROUNDS):
            before, master = self.gap, self.master(self._problem)
            outcome = self._solve(master)
            self.lower = max(self.lower, outcome.bound)
            adversary = self._examine(master, outcome)
            if not self._closed() and not number:
                self._try_corners(adversary)
            if self._closed() or self._settled():
                return
            worst_points = [own.worst.deviation for own in self._examined.values()]
            for own in (adversary, self.best or adversary):
                own.strain(worst_points)
            worst, stalls = adversary.worst, stalls + 1 if self._stalled(before) else 0
            new = not worst.served or worst.cost > outcome.solution.cost + self._tolerance()
            if not new or stalls == _STALLS:
                return
            self.scenarios.append(worst.deviation)

    def _try_corners(self, first: Adversary) -> None:
        """A commitment for few scenarios often leaves no headroom for a rule."""
        if self._problem.market.commitment.committable.any() and not self._exact:
            master = Master(
                self._problem, [first.worst.deviation] if first.worst.served else self.scenarios
            )
            master.add_corners()
            try:
                outcome = self._solve(master, round_first=True)  # its bound is of no use
            except Infeasible:
                return  # the corners ask for more than the set does, so this proves nothing
            self._examine(master, outcome)

    def _closed(self) -> bool:
        return self.gap <= self._gap

    def _settled(self) -> bool:
        """More scenarios raise only the lower bound, and most of the gap lies above."""
        best = self.best
        if best is None or best.upper == math.inf:
            return False
        return best.worst.cost - self.lower < (best.upper - best.worst.cost) / 2

    def _stalled(self, before: float) -> bool:
        best = self.best
        exact = best is not None and best.upper - best.worst.cost <= self._tolerance()
        return not exact and math.inf > self.gap > _PROGRESS * before

    def _tolerance(self) -> float:
        return max(self._gap / 20, 1e-8) * max(abs(self.lower), 1.0)

    def _solve(self, master: Master, round_first: bool = False) -> Outcome:
        # A commitment is of no use without the time to examine it.
        gap = self._gap if self._exact else min(self._gap / 2, 2e-3)
        with self._problem.clock.share(0.6):
            outcome = master.solve(gap, round_first)
        self.timed_out |= outcome.timed_out
        return outcome

    def _examine(self, master: Master, outcome: Outcome) -> Adversary:
        plan = master.plan(outcome.solution)
        if plan.key not in self._examined:
            clock = self._problem.clock
            began = clock.elapsed
            self._examined[plan.key] = Adversary(self._problem, plan, self.scenarios)
            if len(self._examined) == 1:
                clock.keep_back(2 * (clock.elapsed - began))  # for the final split
            self._examined[plan.key].examine(8 * self._tolerance())
        return self._examined[plan.key]
