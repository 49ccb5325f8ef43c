"""The Dantzig-Wolfe master: each unit mixes the plans with which it has answered some prices."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import padded
from pp_robust.solving.decomposition.master import ROUNDING, Columns, Master, unit_steps
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import Units
from pp_robust.solving.program import Program
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints


class Plans:
    """A plan is kept as its step from the unit's `first`, and so is as sparse as their difference.
    What belongs to no unit is in the `master` as it is."""

    def __init__(
        self, program: Program, split: Split, units: Units, first: Floats, clock: Clock
    ) -> None:
        self._split, self._units, rest = split, units, split.rest
        base, ones = first.copy(), np.ones(split.count)
        base[rest.columns] = 0.0
        mixes = Matrix(sparse.csr_array((split.count, len(rest.columns))), -np.inf * ones, ones)
        limits = split.lower[rest.columns], split.upper[rest.columns]
        self.master = Master(
            program, Columns(base, rest.columns, rest.rows.joined(mixes), *limits), clock
        )
        self.master.highs.setOptionValue("simplex_strategy", 0)  # primal after new plans, else dual
        self._mixes = len(rest.rows) + np.arange(split.count)
        # For each plan: its column in the master, its unit, and whether that is partly on.
        self._plans = np.zeros((3, 0), np.int64)

    def add(self, values: Floats, units: Flags | bool = True) -> None:
        """A plan for each of these units, unless they are exact and could not follow it."""
        split, base, partly = self._split, self.master.base, self._units.fractional(values)
        step = (padded(values, len(base)) - base)[: len(split.unit)]
        chosen = split.of_units(units & ~(partly & self._units.exact))
        moved = np.flatnonzero(chosen & (np.abs(step) > ROUNDING))
        owner, plan = np.unique(split.unit[moved], return_inverse=True)
        steps = sparse.csc_array((step[moved], (moved, plan)), shape=(len(base), len(owner)))
        columns = self.master.add(
            steps, unit_steps(self._mixes[owner], len(split.rest.rows) + split.count), np.inf
        )
        self._plans = np.c_[self._plans, [columns, owner, partly[owner]]]

    def bar_fractional(self) -> None:
        """A unit that is partly on in all its plans then needs another."""
        highs, partly = self.master.highs, self._plans[2] > 0
        barred, self._plans = self._plans[0, partly], self._plans[:, ~partly]
        highs.changeColsBounds(len(barred), barred, *np.zeros((2, len(barred))))
        rows = self._mixes[self._units.fractional(self.master.base)]
        highs.changeRowsBounds(len(rows), rows, *np.ones((2, len(rows))))

    def cheapest(self, costs: Floats, than: Floats, cells: Ints) -> Iterator[tuple[int, Floats]]:
        """The plans by what they add to the cost of some values: each one's unit, and these cells
        with that unit's as it has them."""
        master, (columns, owner, _) = self.master, self._plans
        costs = costs[: len(master.base)]
        of_base = self._split.by_unit(costs * (master.base - padded(than, len(costs))))
        loss = (costs @ master.steps)[columns] + of_base[owner]
        steps = master.steps[cells].tocsc()
        for plan in np.argsort(loss, kind="stable").tolist():
            state, own = master.base[cells], slice(*steps.indptr[columns[plan] :][:2])
            state[steps.indices[own]] += steps.data[own]
            yield int(owner[plan]), state
