"""The LP that covers one deviation with the least slack (4). Branches enter it when overloaded."""

import highspy
import numpy as np
from scipy import sparse

from pp_robust.solving.matrix import quiet_highs, solve
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.unlisted import Unlisted
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust_converters.arrays import Floats, Ints

_OVERLOAD_MW = 1e-6
_MOST_ENTRIES = 100_000
_BEYOND = 100.0  # MW uncovered, for each MW by which a unit that follows leaves its range


class Redispatch:
    """Its columns are the change of injection at each node that can change, then the slacks
    at the sources.

    A deviation only moves the columns' bounds. That of a curtailable unit lowers the upper bound
    alone, as less is available.
    """

    def __init__(self, case: DayAhead, period: int) -> None:
        """It serves the periods that have the topology of this one."""
        grid, self._case, self._period = case.topology.at(period), case, period
        self._element_node = grid.node[case.elements.bus]
        source_node = grid.node[case.source_bus]
        self._nodes = np.union1d(self._element_node[case.trades], source_node)
        self._source_column = np.searchsorted(self._nodes, source_node)
        slack = np.unique(source_node[case.sources.uncertain.any(axis=0)])
        beyond = self._nodes[: len(self._nodes) * int(case.ranges.share.any())]
        parts = [self._nodes, slack, slack, beyond, beyond]
        self._column_node, sizes = np.concatenate(parts), [len(own) for own in parts]
        self._sign = np.repeat([1.0, 1.0, -1.0, 1.0, -1.0], sizes)
        self._headroom = [np.maximum(case.limits.headroom(to), 0) for to in DIRECTIONS]
        self._watched: Ints = np.zeros(0, np.int64)
        self._rows: list[int] = []
        self._pairs: dict[tuple[int, int], int] = {}  # the row of each that is not listed
        self._lp = quiet_highs(presolve="off", small_matrix_value=1e-12)
        columns = np.arange(len(self._sign))
        self._lp.addVars(len(columns), np.zeros(len(columns)), np.full(len(columns), np.inf))
        self._lp.changeColsCost(
            len(columns), columns, np.repeat([0.0, 1.0, 1.0, _BEYOND, _BEYOND], sizes)
        )
        for island in range(grid.islands):
            self._add_row(1.0 * (grid.node_island == island), 0, 0)

    def enter(self, period: int) -> None:
        """Take this period's reserves and branch margins."""
        case, nodes = self._case, len(self._case.grid.node_island)
        self._up, self._down = (
            totals(case.ranges.free(way)[period], self._element_node, nodes)[self._nodes]
            for way in ("up", "down")
        )
        # Columns by sources: how far a MW of each deviation moves the units that follow it.
        self._follows = sparse.csr_array((len(self._nodes), len(self._source_column)))
        if (share := case.ranges.share[period]).any():
            moves = share * case.ranges.weights(period).T
            self._follows = sparse.csr_array(
                totals(moves, self._element_node, nodes).T[self._nodes]
            )
        self.forward, self.backward = (own[period] for own in self._headroom)
        if self._lp.getNumNz() > _MOST_ENTRIES:
            self._forget_limits()
        for row, branch in zip(self._rows, self._watched, strict=True):
            self._lp.changeRowBounds(row, -self.backward[branch], self.forward[branch])
        self._unlisted = None if case.limits.complete else Unlisted(case, period)
        if self._unlisted is not None and self._pairs:
            margins = self._unlisted.margins(*np.array(list(self._pairs)).T)
            for row, forward, backward in zip(self._pairs.values(), *margins, strict=True):
                self._lp.changeRowBounds(row, -backward, forward)

    def uncovered(self, deviation: Floats, listed_only: bool = False) -> float:
        """The least MW of slack with which all limits hold."""
        sources, count = self._case.sources, len(self._nodes)
        demand = deviation * sources.to_demand
        high = self._up - np.bincount(self._source_column, demand, count)
        low = -self._down - np.bincount(self._source_column, demand * ~sources.curtailable, count)
        moved = self._follows @ deviation
        self._lp.changeColsBounds(
            count, np.arange(count), low + moved, np.maximum(low, high) + moved
        )
        while True:
            if solve(self._lp) != highspy.HighsModelStatus.kOptimal:
                raise RuntimeError("HiGHS could not solve a re-dispatch.")
            moved = self._sign * np.array(self._lp.getSolution().col_value)
            injection = np.bincount(self._column_node, moved, self._case.topology.nodes)
            change = self._case.limits.flows(self._period, injection.astype(float))
            if not self._watch_overloads(change) and (listed_only or not self._watch_pairs(change)):
                return float(self._lp.getObjectiveValue())

    def gradient(self) -> Floats:
        """How the last deviation's slack grows with each source's deviation."""
        sources = self._case.sources
        by_node = -np.array(self._lp.getSolution().col_dual)[: len(self._nodes)]
        price = by_node[self._source_column]
        price = np.where(sources.curtailable, np.maximum(price, 0), price)
        return price * sources.to_demand - self._follows.T @ by_node

    def _forget_limits(self) -> None:
        """Few of the earlier periods' limits are needed again, and all slow each solve."""
        rows = np.array(sorted([*self._rows, *self._pairs.values()]), np.int32)
        self._lp.deleteRows(len(rows), rows)
        self._watched, self._rows, self._pairs = self._watched[:0], [], {}

    def _watch_overloads(self, change: Floats) -> bool:
        limits = self._case.limits
        excess = np.maximum(change - self.forward, -change - self.backward)
        excess[self._watched] = 0
        over = np.flatnonzero(excess > _OVERLOAD_MW)
        if not len(over):
            return False
        over = over[np.argsort(-excess[over])]
        worst = over[np.sort(np.unique(limits.branch[over], return_index=True)[1])[:10]]
        for branch, factors in zip(worst, limits.shift_factors(self._period, worst), strict=True):
            self._rows.append(self._add_row(factors, -self.backward[branch], self.forward[branch]))
        self._watched = np.append(self._watched, worst)
        return True

    def _watch_pairs(self, change: Floats) -> bool:
        case, count = self._case, len(self._pairs)
        if self._unlisted is None:
            return False
        found = self._unlisted.overloaded(change[: case.limits.real], 10 * _OVERLOAD_MW)
        branches, outages = (own[:10] for own in found)
        if not len(branches):
            return False
        angles = case.topology.angles[case.topology.number[self._period]]
        factors = angles.weighted(self._unlisted.weights(branches, outages))
        forward, backward = self._unlisted.margins(branches, outages)
        for at, pair in enumerate(zip(branches.tolist(), outages.tolist(), strict=True)):
            if pair not in self._pairs:
                self._pairs[pair] = self._add_row(factors[at], -backward[at], forward[at])
        return len(self._pairs) > count

    def _add_row(self, by_node: Floats, low: float, high: float) -> int:
        values = by_node[self._column_node] * self._sign
        used = np.flatnonzero(np.abs(values) > 1e-11)
        self._lp.addRow(low, high, len(used), used, values[used])
        return int(self._lp.getNumRow()) - 1
