"""From a relaxed commitment to a whole one, by a dive that settles the largest units first."""

from collections.abc import Callable

import numpy as np

from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import WHOLE, Units
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Floats, Ints

# The LP's solution within these bounds of all columns. It costs infinity if it is infeasible, and
# may if it is above the cutoff. One that misses a row at a penalty is not called optimal.
Solve = Callable[[Floats, Floats, float], Solution]

_GROWTH, _LEAST = 1.5, 2e-4  # of the allowance after each failure, so that steps stay few
# A unit is on wherever its state is above the level.
_NEAREST, _UP, _DOWN = 0.499, 0.001, 0.999


class Dive:
    """A step gives the largest units that are partly on their nearest whole commitment, keeps all
    larger ones as they are, and solves the LP again. The smaller ones then make up for it.

    A step may add its part of an `allowance` to the cost. If it adds more, half as many units try,
    and a unit that is alone takes the best of three roundings.
    """

    def __init__(self, program: Program, split: Split, units: Units, switches: Ints) -> None:
        self._units, self._switches = units, switches
        # A switch that is fixed, or belongs to no unit, is one of its own.
        unit, self._count = split.unit[switches], split.count
        self._unit = np.where(unit >= 0, unit, split.count + np.arange(len(unit)))
        # A state's largest coefficient is its unit's capacity, apart from those of cost and logic.
        entries = abs(program.matrix().entries)
        paid = (program.costs() > 0) & np.isinf(program.limits()[1])
        entries = entries[np.flatnonzero(entries @ paid == 0)]
        entries.data[entries.data == 1] = 1e-6
        size = np.zeros(split.count + len(unit))
        np.maximum.at(size, self._unit, entries[:, switches].max(axis=0).toarray().ravel())
        self._size, self._rank = size, np.argsort(np.argsort(-size, kind="stable"))

    def run(self, relaxed: Solution, solve: Solve, allowance: float) -> Solution | None:
        """None at a dead end."""
        solution, most, levels = relaxed, len(self._rank), [_NEAREST, _UP]
        while len(partly := self._partly_on(solution)):
            count = min(most, -(-len(partly) // 2))
            part = self._size[partly[:count]].sum() / max(self._size[partly].sum(), 1e-9)
            allowed = max(relaxed.cost + allowance - solution.cost, allowance / 4) * part / 2
            tried: list[tuple[Floats, Floats]] = []
            best = Solution(relaxed.program, "infeasible")
            for level in [*levels, _DOWN][: 2 + (count == 1)]:
                limits = self._rounded(solution, partly[:count], level)
                if any(np.array_equal(limits, own) for own in tried):
                    continue
                tried.append(limits)
                cutoff = best.cost if count == 1 else solution.cost + allowed
                best = min(best, solve(*limits, cutoff), key=lambda own: own.cost)
                if best.status == "optimal" and best.cost <= solution.cost + allowed:
                    levels = [_UP, _NEAREST] if level == _UP else [_NEAREST, _UP]
                    solution, most = best, 2 * count
                    break
            else:
                if count == 1 and best.cost == np.inf:
                    return None
                solution, most = (best, 1) if count == 1 else (solution, count // 2)
                allowance = _GROWTH * max(allowance, _LEAST * abs(relaxed.cost))
        return solution

    def at_once(self, relaxed: Solution) -> Solution:
        """Each unit on wherever it is partly on, with no LP. Only the states have a meaning."""
        assert relaxed.columns is not None
        values = relaxed.columns.copy()
        if len(partly := self._partly_on(relaxed)):
            lower, upper = self._rounded(relaxed, partly, _UP)
            values[self._switches] = values.clip(lower, upper)[self._switches]
        return Solution(relaxed.program, "optimal", columns=values)

    def _partly_on(self, solution: Solution) -> Ints:
        assert solution.columns is not None
        state = solution.columns[self._switches]
        units = np.unique(self._unit[np.abs(state - state.round()) > WHOLE])
        return units[np.argsort(self._rank[units])]

    def _rounded(self, solution: Solution, units: Ints, level: float) -> tuple[Floats, Floats]:
        """Bounds by which these units are on where they are above the level, as far as their own
        limits let them."""
        assert solution.limits is not None and solution.columns is not None
        lower, upper = (own.copy() for own in solution.limits)
        state, switches = solution.columns.copy(), self._switches
        costs = np.zeros(len(state))
        costs[switches] = level - state[switches]
        for unit in units.tolist():
            if unit < self._count:
                columns, values = self._units.nearest(unit, costs, lower, upper)
                state[columns] = values
        kept = switches[self._rank[self._unit] <= self._rank[units[-1]]]
        lower[kept] = upper[kept] = np.floor(state[kept] + 1 - level)
        return lower, upper
