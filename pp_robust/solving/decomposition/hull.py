"""Convex-hull prices: the duals at which the units' exact best responses give the highest bound.

The method is that of Andrianesis, Bertsimas, Caramanis and Hogan, "Computation of Convex Hull
Prices in Electricity Markets with Non-Convexities using Dantzig-Wolfe Decomposition".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from pp_robust.solving.clock import OutOfTime
from pp_robust.solving.decomposition import padded
from pp_robust.solving.decomposition.ascent import Ascent
from pp_robust.solving.decomposition.master import Master
from pp_robust.solving.decomposition.patterns import Patterns
from pp_robust.solving.incumbent import LazyRows, relative_gap
from pp_robust.solving.price_rule import NO_PRICE, Kinks, PriceRule
from pp_robust.solving.program import Program, Separator, Solution
from pp_robust_converters.arrays import Floats

_WORK = 500_000  # columns times rounds, for as long as the exact optimum is sought
_WIDER = 1e4  # times the margins, with which a mix misses no row that it can keep
_FASTER = 10.0  # the growth of a margin that alone holds the prices back
_FAR = 1e3  # times a usual price
_CHOICES = 50


@dataclass(frozen=True)
class HullPrices:
    """The duals of `solution` give its `bound`, and what belongs to no unit is at its best in it.
    Its `cost` is that of a mix of plans which keeps every row, so no duals give more. `kinks` are
    known if the price rule has chosen the duals."""

    solution: Solution
    kinks: dict[str, Kinks] | None
    timed_out: bool

    @property
    def gap(self) -> float:
        return relative_gap(self.solution.cost, self.solution.bound)


class Hull:
    """`ascent` has exact units. `schedule` keeps every row, or costs infinity. `polish` makes a
    plan's squares true, and adds their tangents. `rule` and `binding` are a pricing run's."""

    def __init__(
        self,
        program: Program,
        ascent: Ascent,
        patterns: Patterns,
        schedule: Solution,
        lazy: LazyRows,
        polish: Callable[[Floats], Floats],
        rule: Callable[[Solution], PriceRule],
        binding: Separator,
    ) -> None:
        self._program, self._ascent, self._patterns = program, ascent, patterns
        self._lazy, self._polish = lazy, polish
        self._rule, self._binding, self._best = rule, binding, schedule
        self._master: Master | None = None

    def run(self, gap: float) -> HullPrices:
        """A small program goes on to the exact optimum, whatever the gap."""
        ascent, chosen, timed_out = self._ascent, None, False
        try:
            for answer in ascent.around():
                self._patterns.add(answer)
            self._converge(gap)
            if relative_gap(self._best.cost, ascent.bound) == 0:
                chosen = self._choose()
        except OutOfTime:
            if ascent.bound == -np.inf:
                raise
            timed_out = True
        priced, kinks = chosen or (replace(ascent.best, bound=ascent.bound), None)
        assert priced.row_duals is not None
        duals = padded(priced.row_duals, len(self._program.rows))
        return HullPrices(replace(priced, row_duals=duals, cost=self._best.cost), kinks, timed_out)

    def _converge(self, gap: float) -> None:
        program, ascent = self._program, self._ascent
        for rounds in count():
            wanted = gap if rounds * len(program.columns) > _WORK else 0.0
            if relative_gap(self._best.cost, ascent.bound) <= wanted:
                return
            master, mix = self._mix(1.0)
            missed, rows = master.missed, len(program.rows)
            cost = self._true_cost(master)
            self._patterns.age(master)
            changed = self._learn(mix, missed, rows)
            if missed.any():
                if not changed or relative_gap(mix.cost, ascent.bound) <= gap:
                    ascent.widen(missed != 0, _FASTER)
            elif (
                relative_gap(cost, ascent.bound) <= wanted or not changed
            ) and not self._lazy.proof(mix):
                self._best = min(self._best, replace(mix, cost=cost), key=lambda own: own.cost)
                if not changed:
                    return  # only rounding is left

    def _mix(self, wider: float) -> tuple[Master, Solution]:
        """With the lazy rows that a quick search finds, unless it misses a row."""
        master = self._master = self._master or self._patterns.build(self._ascent.prices)
        lazy = self._lazy
        while True:
            mix = self._ascent.propose(master, wider)
            if master.missed.any() or not sum(add(mix) for add in lazy.needed) + lazy.heuristic(
                mix
            ):
                return master, mix

    def _true_cost(self, master: Master) -> float:
        costs = self._program.costs()
        parts = self._patterns.parts(master)
        return self._program.fixed_cost + sum(
            float(costs @ (weight * self._polish(plan))) for plan, weight in parts
        )

    def _learn(self, mix: Solution, missed: Floats, rows: int) -> bool:
        """Whether there are new patterns, or tangents beyond so many rows."""
        gains = self._ascent.learn(mix, missed)
        self._polish(self._ascent.response)
        changed = self._patterns.add(self._ascent.response, gains) or len(self._program.rows) > rows
        if changed:
            self._master = None
        return changed

    def _choose(self) -> tuple[Solution, dict[str, Kinks]] | None:
        """The price rule's choice among the master's duals, once no unit would leave its mix."""
        ascent, program, probed = self._ascent, self._program, False
        for _ in range(_CHOICES):
            master, mix = self._mix(_WIDER)
            if master.missed.any():
                return None
            if self._binding(mix):
                continue
            rule = self._rule(mix)
            priced, kinks = rule.apply(*master.optimum(mix, program.rows.ties))
            assert priced.row_duals is not None
            if not probed and self._probe(rule, kinks):
                probed, self._master = True, None
                continue
            priced = replace(mix, row_duals=priced.row_duals[: len(program.rows)])
            changed = self._learn(priced, np.zeros(0), len(program.rows))
            if relative_gap(ascent.bound, ascent.value) == 0:
                return replace(priced, row_duals=ascent.duals(priced), bound=ascent.value), kinks
            if not changed:
                return None
        return None

    def _probe(self, rule: PriceRule, kinks: dict[str, Kinks]) -> bool:
        """Where the master cannot follow a step of demand, that may be for want of patterns."""
        found = False
        for name, demand in rule.demands.items():
            for sign, can in ((1.0, kinks[name].more), (-1.0, kinks[name].less)):
                for period in np.flatnonzero(~can.all(axis=1)).tolist():
                    step = np.zeros(can.shape)
                    step[period] = sign * (~can & (demand.turn != NO_PRICE))[period]
                    shift = demand.shift(step, len(self._program.rows))
                    if shift.any():
                        answer = self._ascent.answer_to(_FAR * shift / np.abs(shift).max())
                        found |= self._patterns.add(answer)
        return found
