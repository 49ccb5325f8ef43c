"""A master problem: an LP whose columns are steps in the program's, under its tying rows."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.highs import STATUS, settle
from pp_robust.solving.matrix import add_columns, add_matrix, loaded, soften
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import TOLERANCE, Program, Solution
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints

ROUNDING = 1e-9


class Master:
    """The program's columns are `base` + `steps` @ `weights`. The master has rows of its `own`, and
    its first columns are the `plain` ones of the program, as they are.

    A tying row enters once it has a price or is broken. It may be `missed` at a cost, which keeps
    its dual within a margin of the price (the box step).
    """

    def __init__(
        self,
        program: Program,
        base: Floats,
        plain: Ints,
        steps: sparse.csc_array,
        own: Matrix,
        limits: tuple[Floats, Floats],
        clock: Clock,
    ) -> None:
        self._program, self._clock, self.base, self._own = program, clock, base, len(own)
        self.steps = sparse.hstack([unit_steps(plain, len(base)), steps], format="csc")
        self._plain = np.r_[plain, np.full(steps.shape[1], -1)]
        self.highs = loaded(own, *limits, program.costs()[: len(base)] @ self.steps)
        self.highs.setOptionValue("simplex_strategy", 0)  # primal after new columns, else dual
        self._entered, self._slacks = np.zeros(0, np.int64), np.zeros((2, 0), np.int64)
        self.weights, self.missed = np.zeros((2, 0))

    def add(self, steps: sparse.csc_array, own_row: Ints) -> Ints:
        """Columns >= 0, each with a 1 in one of the master's own rows. Returns their numbers."""
        count, program = len(own_row), self._program
        rows = program.matrix()[self._entered].entries[:, : len(self.base)]
        entries = sparse.vstack([unit_steps(own_row, self._own), _rounded(rows @ steps)], "csc")
        costs = program.costs()[: len(self.base)] @ steps
        own = entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        self.highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *own)
        return self._note(steps)

    def solve(self, rows: Flags, prices: Floats, margins: Floats) -> Solution:
        """With these rows of the program. The cost counts what is missed, at its dual."""
        program, highs, known = self._program, self.highs, len(self.base)
        if len(new := np.arange(known, len(program.columns))):
            self.base = padded(self.base, len(program.columns))
            self.steps.resize((len(self.base), self.steps.shape[1]))
            add_columns(highs, len(new), 0.0, np.inf)
            self._note(unit_steps(new, len(self.base)), new)
        matrix = program.matrix()
        self._enter(rows & ((prices != 0) | (matrix.lower == matrix.upper)))
        while True:
            at = self._entered
            soften(highs, self._slacks, margins[at] + np.array([prices[at], -prices[at]]))
            status = STATUS[settle(highs, self._clock.left(), self._clock, False)]
            if status == "stopped":
                raise OutOfTime
            if status != "optimal":
                if self._enter(rows):
                    continue
                raise GiveUp
            solved = highs.getSolution()
            self.weights = np.array(solved.col_value)
            values = self.base + self.steps @ self.weights
            if not self._enter(rows & (matrix.broken(values) > ROUNDING)):
                break
        duals, self.missed = np.zeros((2, len(matrix)))
        duals[at] = solved.row_dual[self._own :]
        short, over = self.weights[self._slacks]
        self.missed[at] = np.where(np.abs(short - over) > TOLERANCE / 10, short - over, 0.0)
        cost = float(program.costs() @ values + program.fixed_cost + duals @ self.missed)
        return Solution(program, status, cost, -np.inf, values, duals)

    def optimum(self, mix: Solution, rows: Flags) -> tuple[Solution, Optimum]:
        """The latest solution, which must miss nothing, as the price rule needs it. The rows and
        columns of the program keep their numbers, and the master's own follow."""
        assert mix.row_duals is not None
        highs, matrix, count = self.highs, self._program.matrix(), len(self.base)
        place = np.where(self._plain >= 0, self._plain, count + np.arange(len(self._plain)))
        spread = sparse.csr_array(unit_steps(place, count + len(place)).T)
        lp, level = highs.getLp(), matrix.entries @ self.base
        a = lp.a_matrix_
        kind = sparse.csc_array if a.format_ == a.format_.kColwise else sparse.csr_array
        own = kind((a.value_, a.index_, a.start_), shape=(lp.num_row_, lp.num_col_))[: self._own]
        tying = _rounded(sparse.diags_array(1.0 * rows) @ matrix.entries @ self.steps)
        whole = Matrix(
            sparse.vstack([tying, own], "csr") @ spread,
            np.r_[np.where(rows, matrix.lower - level, -np.inf), lp.row_lower_[: self._own]],
            np.r_[np.where(rows, matrix.upper - level, np.inf), lp.row_upper_[: self._own]],
        )
        lower, upper = np.zeros((2, spread.shape[1]))
        lower[place], upper[place] = lp.col_lower_, lp.col_upper_
        upper[place[self._slacks]] = 0.0
        duals = np.r_[mix.row_duals, highs.getSolution().row_dual[: self._own]]
        values, costs = self.weights @ spread, np.array(lp.col_cost_) @ spread
        return replace(mix, columns=values), Optimum.at(whole, costs, (lower, upper), values, duals)

    def _enter(self, wanted: Flags) -> int:
        new = np.setdiff1d(np.flatnonzero(wanted), self._entered)
        if not len(new):
            return 0
        highs, rows, each = self.highs, self._program.matrix()[new], sparse.eye_array(len(new))
        entries = sparse.hstack([_rounded(rows.entries @ self.steps), each, -each], format="csr")
        add_columns(highs, 2 * len(new), 0.0, 0.0)
        slacks = self._note(sparse.csc_array((len(self.base), 2 * len(new))))
        level = rows.entries @ self.base
        add_matrix(highs, Matrix(entries, rows.lower - level, rows.upper - level))
        self._entered = np.r_[self._entered, new]
        self._slacks = np.c_[self._slacks, slacks.reshape(2, -1)]
        return len(new)

    def _note(self, steps: sparse.csc_array, plain: Ints | int = -1) -> Ints:
        numbers = len(self._plain) + np.arange(steps.shape[1])
        self.steps = sparse.hstack([self.steps, steps], format="csc")
        self._plain = np.r_[self._plain, np.broadcast_to(plain, len(numbers))]
        return numbers


def unit_steps(rows: Ints, count: int) -> sparse.csc_array:
    """A column with a single 1 for each of these rows, of so many."""
    entries = np.ones(len(rows)), rows, np.arange(len(rows) + 1)
    return sparse.csc_array(entries, shape=(count, len(rows)))


def _rounded(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[np.abs(matrix.data) < ROUNDING] = 0.0
    matrix.eliminate_zeros()
    return matrix
