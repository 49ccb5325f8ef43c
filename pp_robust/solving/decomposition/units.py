"""Each unit's own problem, and its best response to prices."""

from functools import cached_property, partial

import highspy
import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock
from pp_robust.solving.cores import in_parallel, threads
from pp_robust.solving.decomposition import GiveUp
from pp_robust.solving.decomposition.reduction import without_fixed
from pp_robust.solving.decomposition.split import Block, Split
from pp_robust.solving.matrix import add_matrix, loaded, solve
from pp_robust.solving.program import Program
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints

WHOLE = 1e-6
_COLUMNS = 1000  # in one LP: smaller ones cost more calls, and larger ones slower steps
# One unit's search takes a few nodes, and these would take longer than it.
_SPARED = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_find_analytic_centre",
    "mip_detect_symmetry",
    "mip_allow_restart",
)


class Units:
    """A response is relaxed unless the units are `exact`. Their LPs stay warm, a few to a solver.

    Tangents that come later join their unit's rows.
    """

    def __init__(self, program: Program, split: Split, clock: Clock, exact: bool = False) -> None:
        self._program, self._split, self._clock, self.exact = program, split, clock, exact
        self._binary = np.isin(np.arange(len(split.unit)), program.binaries)
        before = np.cumsum(split.by_unit(np.ones(len(split.unit)))) // _COLUMNS
        self._group = np.unique(before, return_inverse=True)[1]
        self._known, self._later = split.known, np.zeros((2, 0), np.int64)  # rows, and their units

    def respond(self, costs: Floats, others: Floats) -> tuple[Floats, Floats]:
        """Each unit's cheapest values at these costs, and elsewhere those of `others`. Also by how
        much each unit's true optimum may still be cheaper."""
        self._catch_up()
        values, doubt = others.copy(), np.zeros(self._split.count)

        def relaxed(groups: list[tuple[Ints, highspy.Highs]]) -> None:
            for columns, highs in groups:
                highs.changeColsCost(len(columns), np.arange(len(columns)), costs[columns])
                values[columns] = self._solved(highs)

        count = threads()
        in_parallel(relaxed, [self._groups[at::count] for at in range(count)])
        if self.exact:
            partly = np.flatnonzero(self.fractional(values)).tolist()
            blocks = [self._alone(unit) for unit in partly]
            found = in_parallel(partial(self._whole, costs), blocks)
            for unit, block, (plan, gap) in zip(partly, blocks, found, strict=True):
                values[block.columns], doubt[unit] = plan, gap
        return values, doubt

    def fractional(self, values: Floats) -> Flags:
        """The units that have a binary which is not whole."""
        own = values[: len(self._binary)]
        return self._split.by_unit(self._binary & (np.abs(own - own.round()) > WHOLE)) > 0

    def nearest(
        self, unit: int, costs: Floats, lower: Floats, upper: Floats
    ) -> tuple[Ints, Floats]:
        """One unit's columns, and their cheapest relaxed values within these bounds."""
        block = self._alone(unit)
        at = block.columns
        return at, self._solved(loaded(block.rows, lower[at], upper[at], costs[at]))

    @cached_property
    def _groups(self) -> list[tuple[Ints, highspy.Highs]]:
        split = self._split
        blocks = split.blocks(
            np.append(self._group, -1)[split.unit], self._group.max(initial=-1) + 1
        )
        return [
            (own.columns, loaded(own.rows, split.lower[own.columns], split.upper[own.columns]))
            for own in blocks
        ]

    @cached_property
    def _blocks(self) -> list[Block]:
        return self._split.blocks(self._split.unit, self._split.count)

    def _alone(self, unit: int) -> Block:
        block, later = self._blocks[unit], self._later[0, self._later[1] == unit]
        if not len(later):
            return block
        return Block(block.columns, block.rows.joined(self._over(later, block.columns)))

    def _whole(self, costs: Floats, block: Block) -> tuple[Floats, float]:
        at, split = block.columns, self._split
        highs = loaded(block.rows, split.lower[at], split.upper[at], costs[at])
        highs.changeColsIntegrality(len(at), np.arange(len(at)), self._binary[at].astype(np.uint8))
        for name in _SPARED:
            highs.setOptionValue(name, False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 1e-9)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        highs.setOptionValue("time_limit", self._clock.left())
        plan = self._solved(highs)
        return plan, max(float(costs[at] @ plan) - highs.getInfo().mip_dual_bound, 0.0)

    def _solved(self, highs: highspy.Highs) -> Floats:
        status = solve(highs, highspy.HighsModelStatus.kTimeLimit)
        self._clock.left()
        if status != highspy.HighsModelStatus.kOptimal:
            raise GiveUp
        return np.array(highs.getSolution().col_value)

    def _catch_up(self) -> None:
        program, known, unit = self._program, self._known, self._split.unit
        rows, self._known = known + np.flatnonzero(~program.rows.ties[known:]), len(program.rows)
        if not len(rows):
            return
        entries = program.matrix()[rows].entries
        owner = np.maximum.reduceat(unit[entries.indices], entries.indptr[:-1])
        rows, owner = rows[owner >= 0], owner[owner >= 0]
        self._later = np.c_[self._later, [rows, owner]]
        for group in np.unique(self._group[owner]).tolist():
            columns, highs = self._groups[group]
            add_matrix(highs, self._over(rows[self._group[owner] == group], columns))

    def _over(self, rows: Ints, columns: Ints) -> Matrix:
        """These rows over a block's columns. Their other columns are fixed."""
        own, count = self._program.matrix()[rows], len(self._split.unit)
        own = Matrix(sparse.csr_array(own.entries[:, :count]), own.lower, own.upper)
        free = np.isin(np.arange(count), columns)
        fixed = np.where(self._split.upper > self._split.lower, 0.0, self._split.lower)
        left = without_fixed(own, free, fixed)
        return Matrix(left.entries[:, np.argsort(np.argsort(columns))], left.lower, left.upper)
