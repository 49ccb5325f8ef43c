"""All optimal duals of a solved LP, as a small LP of their own.

Its variables are the changes from the solver's duals, so 0 is feasible. A dual may change only if
its row binds, and each column's reduced cost must keep the sign that its value allows. Most duals
are settled by that at once, or touch no price, and never enter the LP.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs, solve
from pp_robust.solving.optimum import Optimum, optimal_face, set_bounds
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import MarketError

_MOVED = 1e-6  # of a price, while the duals move by up to 1
_PIVOT = 1e-6  # a smaller coefficient settles no dual


class DualFace:
    """A price is a linear function of the duals of `rows`: one row of a matrix `prices`.

    `reported` marks the rows whose duals are wanted, and `held` those that keep theirs.
    `penalised` marks the columns that stand for shortage and are not used.
    """

    def __init__(self, optimum: Optimum, reported: Flags, held: Flags, penalised: Flags) -> None:
        count, duals, costs = len(optimum.reduced_costs), optimum.duals, optimum.reduced_costs
        at_lower, at_upper = optimum.at_lower[count:] & ~held, optimum.at_upper[count:] & ~held
        lower = np.where(at_upper, -np.inf, np.where(at_lower, -duals.clip(0), 0.0))
        upper = np.where(at_lower, np.inf, np.where(at_upper, -duals.clip(max=0), 0.0))
        at_lower, at_upper = optimum.at_lower[:count], optimum.at_upper[:count]
        least = np.where(at_lower, -np.inf, np.where(at_upper, costs.clip(max=0), 0.0))
        most = np.where(at_upper, np.inf, np.where(at_lower, costs.clip(0), 0.0))
        self.rows, columns = _undecided(optimum.matrix, lower, upper, least, most, reported)

        self.change = np.zeros(len(self.rows))
        self._lower = np.r_[lower[self.rows], least[columns]]
        self._upper = np.r_[upper[self.rows], most[columns]]
        self._reported = np.flatnonzero(reported[self.rows])
        self._penalised = len(self.rows) + np.flatnonzero(penalised[columns])
        self._random = np.random.default_rng(0)
        self._highs = quiet_highs(presolve="off")
        # Many short solves: whichever simplex fits, and no edge weights to set up.
        self._highs.setOptionValue("simplex_strategy", 0)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 0)
        self._own = add_columns(self._highs, len(self.rows), 0.0, 0.0)
        if len(columns):
            add_rows(self._highs, 0.0, [(optimum.matrix[self.rows][:, columns].T, self._own)], 0.0)
        set_bounds(self._highs, self._lower, self._upper)

    def varying(self, prices: sparse.csr_array) -> Flags:
        """The prices that are not the same for all duals that are left."""
        with self._within(self._lower, self._upper, self.change):
            return self._varying(prices)

    def unbounded(self, prices: sparse.csr_array) -> tuple[Flags, Flags]:
        """The prices that could rise, and fall, without end if no shortage were allowed.

        Ask before any choice is made.
        """
        lower = np.where(self._lower > -np.inf, 0.0, -np.inf)
        upper = np.where(self._upper < np.inf, 0.0, np.inf)
        lower[self._penalised], upper[self._penalised] = -np.inf, np.inf
        rises, falls = np.zeros((2, prices.shape[0]), bool)
        with self._within(lower, upper, np.zeros(len(self.rows))):
            for at in self._distinct(prices, self._varying(prices)):
                for sign, seen in ((1.0, rises), (-1.0, falls)):
                    if not seen[at]:
                        ray = prices @ self._least(-sign * prices[[at]].toarray()[0])
                        rises |= ray > _MOVED
                        falls |= ray < -_MOVED
        return rises, falls

    def minimise(self, costs: Floats) -> None:
        """Keep only the duals that make this sum least."""
        if costs.any():
            self.change = self._least(costs)
            self._lower, self._upper = optimal_face(self._highs, self._lower, self._upper)
            set_bounds(self._highs, self._lower, self._upper)

    def level(self, prices: sparse.csr_array, wanted: Floats, group: Ints) -> None:
        """In each group, bring the price that is farthest from what is `wanted` as near as it can
        come, and so on until all are settled. That leaves one value for each, in any order."""
        left = self._distinct(prices, self.varying(prices), wanted)
        while len(left):
            distances = self._add_distances(prices[left], wanted[left], group[left])
            self._highs.changeColsCost(len(distances), distances, np.ones(len(distances)))
            self.change = self._least(np.zeros(len(self.rows)))
            self._lower, self._upper = optimal_face(self._highs, self._lower, self._upper)
            self._highs.changeColsCost(len(distances), distances, np.zeros(len(distances)))
            still = self.varying(prices[left])
            if still.all() and len(distances) == 1:
                return  # they differ by rounding only
            if still.all():
                group = np.zeros_like(group)  # the groups can trade their distances
            left = left[still]

    def tie_twins(self, own: Ints, duals: Floats) -> None:
        """Of these rows, those that nothing tells apart get duals of one size, as levelling would
        give them in a round each. Double circuits make hundreds of such twins after outages."""
        highs = self._highs
        highs.ensureColwise()
        lp = highs.getLp()
        entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        columns = sparse.csr_array(entries, shape=(lp.num_col_, lp.num_row_))[own]
        marks = columns @ np.random.default_rng(0).normal(size=(lp.num_row_, 2))
        sign = np.where(marks[:, 0] < 0, -1.0, 1.0)
        ends = np.sort(
            sign * np.array([self._lower[own] + duals, self._upper[own] + duals]), axis=0
        )
        keys = np.c_[sign[:, None] * marks, ends.T.clip(-1e30, 1e30)].round(10) + 0.0
        _, first, twin = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        other = first[twin.ravel()]
        at = np.flatnonzero((other != np.arange(len(own))) & (ends[1] > ends[0]))
        if not len(at):
            return
        signed = sparse.diags_array(sign, format="csr")
        apart = signed[at] - signed[other[at]]
        bound = -(apart @ duals)
        add_rows(highs, bound, [(apart, self._own[own])], bound)
        self._lower, self._upper = np.r_[self._lower, bound], np.r_[self._upper, bound]
        self.change = self._least(np.zeros(len(self.rows)))

    def _add_distances(self, prices: sparse.csr_array, wanted: Floats, group: Ints) -> Ints:
        """A new column for each group, which is at least the distance of each of its prices."""
        highs, count, member = self._highs, len(wanted), np.unique(group, return_inverse=True)[1]
        columns = add_columns(highs, member.max() + 1, 0.0, np.inf)
        own = sparse.csr_array((-np.ones(count), (np.arange(count), member)))
        both, bound = sparse.vstack([prices, -prices]), np.r_[wanted, -wanted]
        add_rows(highs, -np.inf, [(both, self._own), (sparse.vstack([own, own]), columns)], bound)
        at = np.full(len(columns), columns[0])
        self._lower = np.r_[np.insert(self._lower, at, 0.0), np.full(2 * count, -np.inf)]
        self._upper = np.r_[np.insert(self._upper, at, np.inf), bound]
        return columns

    def _varying(self, prices: sparse.csr_array) -> Flags:
        """A random sum of some prices has a single value only if each of them has."""
        found, doubtful = np.zeros(prices.shape[0], bool), np.diff(prices.indptr) > 0
        while doubtful.any():
            costs = prices.T @ (self._random.normal(size=len(found)) * doubtful)
            moved = np.abs(prices @ (self._least(costs) - self._least(-costs))) > _MOVED
            if not (moved & doubtful).any():
                break
            found |= moved
            doubtful &= ~moved
        return found

    def _distinct(
        self, prices: sparse.csr_array, chosen: Flags, wanted: Floats | float = 0.0
    ) -> Ints:
        """One of each group of chosen prices that are the same function of the duals."""
        signature = (prices @ self._random.normal(size=len(self.rows)) + wanted).round(10)
        return np.flatnonzero(chosen)[np.unique(signature[chosen], return_index=True)[1]]

    @contextmanager
    def _within(self, lower: Floats, upper: Floats, centre: Floats) -> Iterator[None]:
        """These bounds for a while, with the reported duals kept within 1 of the centre."""
        lower, upper, at = lower.copy(), upper.copy(), self._reported
        centre = centre[at].clip(lower[at], upper[at])
        lower[at], upper[at] = np.maximum(lower[at], centre - 1), np.minimum(upper[at], centre + 1)
        set_bounds(self._highs, lower, upper)
        yield
        set_bounds(self._highs, self._lower, self._upper)

    def _least(self, costs: Floats) -> Floats:
        highs = self._highs
        highs.changeColsCost(len(costs), self._own, np.where(np.abs(costs) > 1e-9, costs, 0.0))
        if solve(highs) != highspy.HighsModelStatus.kOptimal:
            raise MarketError(
                "HiGHS could not choose among the valid prices. Look for limits, costs or "
                "reactances that are many orders of magnitude apart."
            )
        return np.array(highs.getSolution().col_value)[: len(costs)]


def _undecided(
    matrix: sparse.csr_array,
    lower: Floats,
    upper: Floats,
    least: Floats,
    most: Floats,
    reported: Flags,
) -> tuple[Ints, Ints]:
    """The rows whose duals may change and bear on a reported one, and the columns that tie them.

    The changes lie between `lower` and `upper`, and their sum in each column between `least` and
    `most`.
    """
    entries = matrix.tocoo()
    row, column, value = entries.row, entries.col, entries.data
    free, ties = upper > lower, (least > -np.inf) | (most < np.inf)
    # Whether a rise, and a fall, of the row's dual could break the column's condition.
    stops_rise = np.where(value > 0, most[column] < np.inf, least[column] > -np.inf)
    stops_fall = np.where(value > 0, least[column] > -np.inf, most[column] < np.inf)
    settles = (least == most)[column] & (np.abs(value) > _PIVOT)
    kept = np.arange(len(row))
    while True:
        kept = kept[free[row[kept]] & ties[column[kept]]]
        rows, columns = row[kept], column[kept]
        alone = np.bincount(columns, minlength=len(ties))[columns] == 1
        settled = rows[alone & settles[kept]]
        # A dual that nothing stops can always make way in the columns that it enters.
        rises = (upper == np.inf) & (np.bincount(rows, stops_rise[kept], len(free)) == 0)
        falls = (lower == -np.inf) & (np.bincount(rows, stops_fall[kept], len(free)) == 0)
        relieved = columns[((rises | falls) & ~reported)[rows]]
        if not len(settled) and not len(relieved):
            break
        free[settled], ties[relieved] = False, False
    size = len(free) + len(ties)
    links = sparse.coo_array((np.ones(len(rows)), (rows, len(free) + columns)), shape=(size, size))
    part = connected_components(links, directed=False)[1]
    wanted = np.isin(part, part[: len(free)][free & reported])
    return np.flatnonzero(wanted[: len(free)]), np.flatnonzero(wanted[len(free) :])
