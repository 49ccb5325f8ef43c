"""The pricing run: from a solution to the duals that the price rule chooses.

A lazy row that binds without being broken is missing from the model, and with it the prices that it
would allow. So such rows are added first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.solving.clock import OutOfTime
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.price_rule import NO_PRICE, Kinks, PriceRule
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Outcome, Search, Separator
from pp_robust_converters.arrays import Floats

_STEP_MW = 1e-3  # well above the tolerance for a row, and well below the distance to the next


@dataclass(frozen=True)
class Pricing:
    """`rule` speaks of the rows that the model has when it is called.

    `binding` add the lazy rows that a solution only just keeps. Cuts are too many to list, so they
    are found by a small step of demand: `cuts_near` returns what adds those that a step from this
    solution breaks, or None if no step can.
    """

    rule: Callable[[Solution], PriceRule]
    binding: Sequence[Separator]
    cuts_near: Callable[[Solution], Separator | None] = lambda _: None

    def run(self, outcome: Outcome) -> tuple[Outcome, dict[str, Kinks]]:
        search, solution, timed_out = outcome.search, outcome.solution, outcome.timed_out
        while not timed_out:
            try:
                if priced := self._if_complete(search, solution):
                    return replace(outcome, solution=priced[0]), priced[1]
                solution = search.again()
            except OutOfTime:
                timed_out = True
        solution, kinks = self.rule(solution).apply(solution, search.solver.optimum(solution))
        return replace(outcome, solution=solution, timed_out=True), kinks

    def _if_complete(
        self, search: Search, solution: Solution
    ) -> tuple[Solution, dict[str, Kinks]] | None:
        """None if the model has rows by now that the solution does not know."""
        assert solution.row_duals is not None
        for add in self.binding:
            add(solution)
        if len(solution.program.rows) > len(solution.row_duals):
            return None
        rule, optimum = self.rule(solution), search.solver.optimum(solution)
        priced, kinks = rule.apply(solution, optimum)
        if separate := self.cuts_near(solution):
            moved = [_moved(search, solution, optimum, rule, own) for own in _steps(rule, kinks)]
            if sum(separate(own) for own in moved if own is not None):
                return None
        return priced, kinks


def _steps(rule: PriceRule, kinks: dict[str, Kinks]) -> Iterator[dict[str, Floats]]:
    """The step of each turn of the rule, and then one the other way, which shows any kink."""
    back, random = {}, np.random.default_rng(0)
    for name, demand in rule.demands.items():
        priced, own = demand.turn != NO_PRICE, kinks[name]
        for turn in np.unique(demand.turn[priced]):
            yield {name: own.side * (demand.turn == turn)}
        back[name] = -random.uniform(0.5, 1.0, priced.shape) * (priced & own.less)
    yield back


def _moved(
    search: Search, solution: Solution, optimum: Optimum, rule: PriceRule, step: dict[str, Floats]
) -> Solution | None:
    """The optimum after a small step of demand, as far as the present rows tell."""
    assert solution.columns is not None
    rows = len(optimum.duals)
    shift = np.sum([rule.demands[name].shift(own, rows) for name, own in step.items()], axis=0)
    direction = search.solver.direction(optimum, shift) if shift.any() else None
    if direction is None:
        return None
    small = {name: _STEP_MW * own for name, own in step.items()}
    return replace(solution, columns=solution.columns + _STEP_MW * direction, step=small)
