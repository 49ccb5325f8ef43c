"""Any bounded polyhedron of deviations: intervals, a budget, and linear limits across periods."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs, solve
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError, MarketError
from pp_robust_converters.model import MarketModel, SetRows, Sources


class Block:
    """Coordinates that limits tie together: the x for which some z has matrix [x; z] <= bound."""

    def __init__(self, coordinates: Ints, matrix: Floats, bound: Floats) -> None:
        self.coordinates, self.matrix, self.bound = coordinates, matrix, bound

    @cached_property
    def symmetric(self) -> bool:
        """Whether the rows show that -x lies in the block whenever x does."""
        rows = np.c_[self.matrix, self.bound]
        mirrored = np.c_[-rows[:, : len(self.coordinates)], rows[:, len(self.coordinates) :]]
        return set(map(tuple, rows.tolist())) == set(map(tuple, mirrored.tolist()))

    def largest(self, weights: Floats) -> float:
        self._highs.changeColsCost(len(weights), np.arange(len(weights)), -weights)
        solved = _has_optimum(self._highs, Status.kUnbounded)
        return -self._highs.getObjectiveValue() if solved else np.inf

    def holds(self, point: Floats) -> bool:
        """Whether some point of the block has these values; NaN stands for any."""
        highs = self._new_highs(np.r_[point, np.full(self.matrix.shape[1] - len(point), np.nan)])
        return _has_optimum(highs, Status.kInfeasible)

    @cached_property
    def _highs(self) -> highspy.Highs:
        return self._new_highs(np.full(self.matrix.shape[1], np.nan))

    def _new_highs(self, fixed: Floats) -> highspy.Highs:
        highs, free = quiet_highs(presolve="off"), np.isnan(fixed)
        lower, upper = np.where(free, -np.inf, fixed - 1e-6), np.where(free, np.inf, fixed + 1e-6)
        columns = add_columns(highs, len(fixed), lower, upper)
        add_rows(highs, -np.inf, [(self.matrix, columns)], self.bound)
        return highs


class Polyhedron:
    """A coordinate is one source's deviation of net demand in one period. The set holds 0.

    It is the product of its `blocks`, so a linear function is maximised block by block. `above`
    and `below` are how far each coordinate really reaches.
    """

    def __init__(self, market: MarketModel, budget: float) -> None:
        sources = market.sources
        interval = np.isfinite(sources.above + sources.below)
        self.period, self.source = at = np.nonzero(
            (sources.above + sources.below > 0) & ~(interval & (budget == 0))
        )
        self.above, self.below = sources.above[at], sources.below[at]
        rows = _with_ramps(market.set_rows, sources)
        own = rows.weights[:, self.period * len(sources) + self.source]
        matrix, bound = self._rows(own, rows.bound, interval[at], budget)
        self.blocks = _blocks(matrix, bound, len(self))
        self.block_of = np.zeros(len(self), np.int64)
        for number, block in enumerate(self.blocks):
            self.block_of[block.coordinates] = number
        # The other blocks are plain intervals, which need no LP.
        self._tied = [
            block
            for block in self.blocks
            if block.matrix.shape != (2, 1) or not interval[at][block.coordinates[0]]
        ]
        self._measure(market)

    def __len__(self) -> int:
        return len(self.period)

    def at_most(self, weights: Floats) -> Floats:
        """A quick upper bound on `largest`: that of the box around the set."""
        return weights.clip(0) @ self.above - weights.clip(max=0) @ self.below

    def largest(self, weights: Floats) -> Floats:
        """The greatest weighted sum of deviations, for weights along the last axis."""
        rows = weights.reshape(int(np.prod(weights.shape[:-1])), len(self)).copy()
        total = np.zeros(len(rows))
        for block in self._tied:
            own = rows[:, block.coordinates]
            for row in np.flatnonzero(np.abs(own).max(axis=1) > 1e-11):
                total[row] += block.largest(own[row])
            rows[:, block.coordinates] = 0.0
        return (total + self.at_most(rows)).reshape(weights.shape[:-1])

    def holds(self, point: Floats) -> bool:
        """Whether the set has a point with these coordinates; NaN stands for any value."""
        in_box = not ((point > self.above + 1e-6) | (point < -self.below - 1e-6)).any()
        return in_box and all(block.holds(point[block.coordinates]) for block in self._tied)

    def _rows(
        self, own: sparse.csr_array, limits: Floats, interval: Flags, budget: float
    ) -> tuple[sparse.csr_array, Floats]:
        """Over the coordinates and, where the budget binds, the share used of each interval."""
        in_period = np.bincount(self.period, interval, minlength=1)
        shared = interval & (in_period[self.period] > budget)
        above, below = ((side < np.inf) & ~shared for side in (self.above, self.below))
        each, shares = sparse.eye(len(self), format="csr"), sparse.eye(shared.sum(), format="csr")
        spends = sparse.csr_array(
            1.0 * (self.period[shared] == np.unique(self.period[shared])[:, None])
        )
        parts: list[tuple[Any, Any, Any]] = [
            (each[above], None, self.above[above]),
            (-each[below], None, self.below[below]),
            (own, None, limits),
            (each[shared], -shares.multiply(self.above[shared]), 0.0),
            (-each[shared], -shares.multiply(self.below[shared]), 0.0),
            (0 * each[shared], shares, 1.0),
            (sparse.csr_array((spends.shape[0], len(self))), spends, budget),
        ]
        matrix = sparse.csr_array(sparse.bmat([part[:2] for part in parts]))
        matrix.eliminate_zeros()
        bounds = [np.broadcast_to(bound, left.shape[0]) for left, _, bound in parts]
        return matrix, np.concatenate(bounds)

    def _measure(self, market: MarketModel) -> None:
        """Shrink the intervals to what the rows leave of them."""
        for block in self._tied:
            for unit, at in zip(np.eye(len(block.coordinates)), block.coordinates, strict=True):
                self.above[at], self.below[at] = block.largest(unit), block.largest(-unit)
        for at in np.flatnonzero(np.isinf(self.above + self.below)):
            et, element = market.sources.key(self.source[at])
            raise InputError(
                f"The uncertainty set is unbounded: nothing limits the deviation of {et} {element} "
                f"both ways in period {self.period[at]}. Give it an uncertainty_mw, or more rows."
            )


def _with_ramps(rows: SetRows, sources: Sources) -> SetRows:
    """And both limits on each change of an error, where the intervals do not imply them."""
    swing = np.maximum(
        sources.above[1:] + sources.below[:-1], sources.below[1:] + sources.above[:-1]
    )
    before = np.flatnonzero(sources.ramp[1:] < swing)
    if not len(before):
        return rows
    each = sparse.eye(sources.ramp.size, format="csr")
    change, most = each[before + len(sources)] - each[before], sources.ramp[1:].ravel()[before]
    weights = sparse.csr_array(sparse.vstack([rows.weights, change, -change]))
    return SetRows(weights, np.r_[rows.bound, most, most])


def _blocks(matrix: sparse.csr_array, bound: Floats, coordinates: int) -> list[Block]:
    if not coordinates:
        return []
    count, label = connected_components(abs(matrix).T @ abs(matrix))
    by_column, blocks = matrix.tocsc(), []
    for columns in (np.flatnonzero(label == number) for number in range(count)):
        own = by_column[:, columns]
        rows = np.unique(own.indices)
        blocks.append(Block(columns[columns < coordinates], own[rows].toarray(), bound[rows]))
    return blocks


def with_extent(market: MarketModel, deviations: Polyhedron | None) -> MarketModel:
    """The market with the box around this set as its sources' intervals; with None, no width."""
    above, below = np.zeros((2, *market.sources.above.shape))
    if deviations is not None:
        at = deviations.period, deviations.source
        above[at], below[at] = deviations.above.clip(0), deviations.below.clip(0)
    return replace(market, sources=replace(market.sources, above=above, below=below))


def _has_optimum(highs: highspy.Highs, expected: Status) -> bool:
    """`expected` is the way in which the LP may have none."""
    status = solve(highs, expected)
    known = Status.kOptimal, Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible
    if status not in known:
        raise MarketError(
            f"HiGHS ended with '{highs.modelStatusToString(status)}' on the uncertainty set. Look "
            "for intervals or weights that are many orders of magnitude apart."
        )
    return bool(status == Status.kOptimal)
