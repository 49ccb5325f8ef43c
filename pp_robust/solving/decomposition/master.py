"""A master problem: an LP whose columns are steps in the program's, under its tying rows."""

from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.highs import STATUS, settle
from pp_robust.solving.matrix import add_columns, add_matrix, loaded, soften
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.rows import Matrix
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Flags, Floats, Ints

ROUNDING = 1e-9
_BROKEN = 1e-8
_WOKEN = 200  # columns in a round
# Devex weights need no setting up after each new row, and scaling by the largest entry suits dense
# rows of shift factors.
_LARGE = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 4}


@dataclass(frozen=True)
class Columns:
    """The program's columns are `base` plus a master's: first the `plain` ones as they are, and
    then some `steps`. The master's keep their `own` rows and these bounds."""

    base: Floats
    plain: Ints
    own: Matrix
    lower: Floats
    upper: Floats
    steps: sparse.csc_array | None = None


class Master:
    """The program's columns are `base` + `steps` @ `weights`. Flow rows and cuts are dense, so a
    row enters only once it has a price or is broken, and a shortage once it would be used.

    A row may be `missed` at a cost, which keeps its dual within a margin of its price (the box
    step). With `centre`, costs are counted from these duals: the columns first settle alone, and
    the simplex has then only to move the duals. `costs` replace those of the steps.
    """

    def __init__(
        self,
        program: Program,
        columns: Columns,
        clock: Clock,
        centre: Floats | None = None,
        costs: Floats | None = None,
    ) -> None:
        self._program, self._clock, self._own = program, clock, len(columns.own)
        self.base, plain = padded(columns.base, len(program.columns)), columns.plain
        self._known, self._centre = len(columns.base), np.zeros(0) if centre is None else centre
        count = len(columns.lower)
        alone = np.bincount(columns.own.entries.indices, minlength=count)[: len(plain)] == 0
        asleep = alone & np.isin(plain, program.penalised) & (columns.lower[: len(plain)] == 0)
        self._asleep = plain[asleep]
        # Which of the program's columns each is, or -1.
        self.plain: Ints = padded(np.where(asleep, -1, plain), count, -1)
        steps = [unit_steps(plain, len(self.base)) @ sparse.diags_array(1.0 * ~asleep)]
        if columns.steps is not None:
            steps.append(_taller(columns.steps, len(self.base)))
        self.steps = sparse.hstack(steps, format="csc")
        paid = self._costs(self.steps)
        if costs is not None:
            paid[len(plain) :] = costs
        upper = np.where(padded(asleep, count), 0.0, columns.upper)
        self.highs = loaded(columns.own, columns.lower, upper, paid)
        if self._own and self._centre.any():
            for name, value in _LARGE.items():
                self.highs.setOptionValue(name, value)
            settle(self.highs, clock.left(), clock, False)
        # For each row that has entered, three columns: its level, and what it is short and over.
        self.entered, self.extra = np.zeros(0, np.int64), np.zeros((3, 0), np.int64)
        self.weights, self.missed = np.zeros((2, 0))

    def add(self, steps: sparse.csc_array, own: sparse.csc_array, upper: Floats | float) -> Ints:
        """Columns from 0 up, with these entries in the own rows. Returns their numbers."""
        count, steps = steps.shape[1], _taller(steps, len(self.base))
        rows = self._program.matrix()[self.entered].entries[:, : len(self.base)]
        entries = sparse.vstack([_taller(own, self._own), _rounded(rows @ steps)], "csc")
        limits = np.zeros(count), np.broadcast_to(upper, count).astype(float)
        arrays = entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        self.highs.addCols(count, self._costs(steps), *limits, *arrays)
        return self._note(steps)

    def solve(
        self, rows: Flags, prices: Floats, margins: Floats | float, cutoff: float = np.inf
    ) -> Solution:
        """With these rows of the program. The cost counts what is missed, at its dual. Once that
        seems to pass the `cutoff`, the master is called infeasible."""
        program, highs, matrix = self._program, self.highs, self._program.matrix()
        self.catch_up()
        prices, centre = (padded(own, len(matrix)) for own in (prices, self._centre))
        margins, self.missed = np.broadcast_to(margins, len(matrix)), np.zeros(len(matrix))
        self.enter(rows & ((prices != 0) | (centre != 0) | (matrix.lower == matrix.upper)))
        offset = (program.costs() - matrix.entries.T @ centre) @ self.base + program.fixed_cost
        highs.setOptionValue("objective_bound", cutoff - offset)
        while True:
            at = self.entered
            soften(highs, self.extra[1:], margins[at] + np.outer((1, -1), (prices - centre)[at]))
            status = STATUS[settle(highs, self._clock.left(), self._clock, False)]
            if status == "stopped":
                raise OutOfTime
            if status != "optimal":
                cut_off = highs.getModelStatus() == highspy.HighsModelStatus.kObjectiveBound
                if status == "unbounded" and self.enter(rows):
                    continue
                if not cut_off and self.wake(self._asleep):
                    continue
                return Solution(program, status)
            solved, duals = highs.getSolution(), np.zeros(len(matrix))
            self.weights, own = np.array(solved.col_value), np.array(solved.row_dual)
            duals[at] = centre[at] + own[self._own :]
            # Adding the centre back leaves its rounding in a row that does not bind.
            duals[np.abs(duals) < 1e-12 * (1 + np.abs(centre))] = 0.0
            values = self.base + self.steps @ self.weights
            broken = rows & (matrix.broken(values) > _BROKEN)
            if not self.enter(broken) + self._wake_useful(duals):
                break
        self.own_duals = own[: self._own]
        short, over = self.weights[self.extra[1:]]
        self.missed[at] = np.where(np.abs(short - over) > TOLERANCE / 10, short - over, 0.0)
        cost = float(program.costs() @ values + program.fixed_cost + duals @ self.missed)
        return Solution(program, status, cost, -np.inf, values, duals)

    def solved(self, rows: Flags, prices: Floats, margins: Floats | float) -> Solution:
        """The same where there should be a solution."""
        solution = self.solve(rows, prices, margins)
        if solution.status != "optimal":
            raise GiveUp
        return solution

    def optimum(self, mix: Solution, rows: Flags) -> tuple[Solution, Optimum]:
        """The latest solution, which must miss nothing, as the price rule needs it. The rows and
        columns of the program keep their numbers, and the master's own follow."""
        assert mix.row_duals is not None
        self.wake(self._asleep)
        matrix, count, lp = self._program.matrix(), len(self.base), self.highs.getLp()
        place = np.where(self.plain >= 0, self.plain, count + np.arange(len(self.plain)))
        spread = sparse.csr_array(unit_steps(place, count + len(place)).T)
        level, a = matrix.entries @ self.base, lp.a_matrix_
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
        values = padded(self.weights, len(place)) @ spread
        costs, duals = (
            self._program.costs() @ self.steps @ spread,
            np.r_[mix.row_duals, self.own_duals],
        )
        optimum = Optimum.at(whole, costs, self._program.tolerances, (lower, upper), values, duals)
        return replace(mix, columns=values), optimum

    def catch_up(self) -> None:
        """With the columns that the program has gained."""
        count = len(self._program.columns)
        if count > self._known:
            self.base, self.steps = padded(self.base, count), _taller(self.steps, count)
            new, self._known = np.arange(self._known, count), count
            self._add_plain(new)

    def enter(self, wanted: Flags) -> int:
        new = np.setdiff1d(np.flatnonzero(wanted), self.entered)
        if not len(new):
            return 0
        highs, matrix, each = self.highs, self._program.matrix(), sparse.eye_array(len(new))
        rows, centre = matrix[new], padded(self._centre, len(matrix))[new]
        entries = sparse.hstack([_rounded(rows.entries @ self.steps), -each, each, -each], "csr")
        add_columns(highs, len(new), rows.lower, rows.upper, centre)
        add_columns(highs, 2 * len(new), 0.0, 0.0)
        extra = self._note(sparse.csc_array((len(self.base), 3 * len(new))))
        level = rows.entries @ self.base
        add_matrix(highs, Matrix(entries, -level, -level))
        self.entered, self.extra = np.r_[self.entered, new], np.c_[self.extra, extra.reshape(3, -1)]
        return len(new)

    def wake(self, columns: Ints) -> int:
        """Those of these columns of the program that are asleep."""
        columns = np.intersect1d(columns, self._asleep)
        if len(columns):
            self._asleep = np.setdiff1d(self._asleep, columns)
            self._add_plain(columns)
        return len(columns)

    def _wake_useful(self, duals: Floats) -> int:
        if not len(self._asleep):
            return 0
        priced = np.flatnonzero(duals)
        earned = self._program.matrix().entries[priced].T @ duals[priced]
        loss = (self._program.costs() - earned)[self._asleep]
        best = np.argsort(loss, kind="stable")[:_WOKEN]
        return self.wake(self._asleep[best[loss[best] < -_BROKEN]])

    def _add_plain(self, columns: Ints) -> None:
        steps, none = unit_steps(columns, len(self.base)), sparse.csc_array((0, len(columns)))
        numbers = self.add(steps, none, self._program.limits()[1, columns])
        self.plain[numbers] = columns

    def _costs(self, steps: sparse.csc_array) -> Floats:
        priced = np.flatnonzero(self._centre)
        earned = self._program.matrix().entries[priced].T @ self._centre[priced]
        return np.asarray((self._program.costs() - earned)[: steps.shape[0]] @ steps)

    def _note(self, steps: sparse.csc_array) -> Ints:
        numbers = len(self.plain) + np.arange(steps.shape[1])
        self.steps = sparse.hstack([self.steps, steps], format="csc")
        self.plain = padded(self.plain, self.steps.shape[1], -1)
        return numbers


def unit_steps(rows: Ints, count: int) -> sparse.csc_array:
    """A column with a single 1 for each of these rows, of so many."""
    entries = np.ones(len(rows)), rows, np.arange(len(rows) + 1)
    return sparse.csc_array(entries, shape=(count, len(rows)))


def _taller(columns: sparse.csc_array, rows: int) -> sparse.csc_array:
    own = sparse.csc_array(columns)
    return sparse.csc_array((own.data, own.indices, own.indptr), shape=(rows, own.shape[1]))


def _rounded(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[np.abs(matrix.data) < ROUNDING] = 0.0
    matrix.eliminate_zeros()
    return matrix
