"""The rule that chooses one set of prices where several are valid. docs/prices.md states it.

Every optimal dual is a valid set of prices. The largest value that a price takes among them is the
cost of slightly more demand, and the smallest is the saving from slightly less.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pp_robust.outcome import Prices
from pp_robust.solving.dual_face import DualFace
from pp_robust.solving.optimum import Optimum
from pp_robust.solving.program import Solution
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Flags, Floats, Ints

NO_PRICE = -1


class Term(NamedTuple):
    """One more unit of demand at each place of this period raises the row's bounds by `weights`."""

    row: int
    period: int
    weights: Floats


@dataclass(frozen=True)
class Demand:
    """Something that has a price in each period and place, such as load at the nodes.

    Prices with an earlier `turn` are chosen first. What is still open after all turns comes as near
    as it can to `reference`, in money for a period.
    """

    terms: Sequence[Term]
    turn: Ints
    reference: Floats | float = 0.0

    @classmethod
    def of_rows(cls, rows: Ints, weight: Floats | float = 1.0) -> "Demand":
        """The bounds of these rows, which are periods by places and -1 where there is none."""
        each, weight = np.eye(rows.shape[1]), np.broadcast_to(weight, rows.shape)
        cells = np.argwhere(rows >= 0).tolist()
        terms = [Term(rows[t, at], t, weight[t, at] * each[at]) for t, at in cells]
        return cls(terms, np.where(rows >= 0, 0, NO_PRICE))

    @cached_property
    def rows(self) -> Ints:
        return np.array([term.row for term in self.terms], np.int64)

    def prices(self, rows: Ints) -> sparse.csr_array:
        """Each price as a function of the duals of these rows, which must be sorted."""
        terms = [self.terms[at] for at in np.flatnonzero(np.isin(self.rows, rows)).tolist()]
        places = self.turn.shape[1]
        weights = np.reshape([term.weights for term in terms], (len(terms), places))
        period = np.array([term.period for term in terms], np.int64)
        term, place = np.nonzero((np.abs(weights) > 1e-9) & (self.turn[period] != NO_PRICE))
        column = np.searchsorted(rows, [own.row for own in terms])
        entries = weights[term, place], (period[term] * places + place, column[term])
        return sparse.csr_array(entries, shape=(self.turn.size, len(rows)))

    def shift(self, step: Floats, rows: int) -> Floats:
        """How far this step of demand moves the bounds of each row."""
        moved = np.array([term.weights @ step[term.period] for term in self.terms])
        known = (self.rows >= 0) & (self.rows < rows)
        return np.bincount(self.rows[known], moved[known], rows).astype(float)


@dataclass(frozen=True)
class Kinks:
    """By period and place: whether a price is the only valid one, and whether slightly more and
    slightly less demand can be met there without shortage."""

    unique: Flags
    more: Flags
    less: Flags

    @property
    def side(self) -> Floats:
        """1 where the price is the cost of more, -1 where it is the saving from less, else 0."""
        return np.where(self.more, 1.0, np.where(self.less, -1.0, 0.0))


def unique_periods(kinks: dict[str, Kinks]) -> Flags:
    return np.logical_and.reduce([own.unique.all(axis=1) for own in kinks.values()])


def marked(prices: Prices, kinks: dict[str, Kinks]) -> Prices:
    return replace(prices, side=kinks["load"].side, unique=unique_periods(kinks))


@dataclass(frozen=True)
class PriceRule:
    """`demands` come in their order. The duals of `limits` are then made as small as they can be,
    one group of rows after the other."""

    demands: dict[str, Demand]
    limits: Sequence[Ints]

    def apply(self, solution: Solution, optimum: Optimum) -> tuple[Solution, dict[str, Kinks]]:
        """The solution with the duals that the rule chooses."""
        face = self._face(solution, optimum)
        prices = {name: own.prices(face.rows) for name, own in self.demands.items()}
        kinks = {name: _kinks(face, prices[name], own) for name, own in self.demands.items()}
        for name, demand in self.demands.items():
            if not kinks[name].unique.all():
                _choose(face, optimum, demand, prices[name], kinks[name])
        for rows in self.limits:
            _least_duals(face, optimum, rows)
        duals = optimum.duals.copy()
        duals[face.rows] += face.change
        # Undoing a large dual leaves its rounding behind.
        duals[np.abs(duals) < 1e-11 * (1 + np.abs(optimum.duals))] = 0.0
        return replace(solution, row_duals=duals), kinks

    def _face(self, solution: Solution, optimum: Optimum) -> DualFace:
        program, (rows, columns) = solution.program, optimum.matrix.shape
        named = [*(own.rows for own in self.demands.values()), *map(np.ravel, self.limits)]
        assert solution.columns is not None
        unused = np.abs(solution.columns) < TOLERANCE
        return DualFace(
            optimum,
            reported=np.isin(np.arange(rows), np.concatenate(named)),
            held=np.isin(np.arange(rows), program.tangents),
            penalised=np.isin(np.arange(columns), program.penalised) & unused,
        )


def _kinks(face: DualFace, prices: sparse.csr_array, demand: Demand) -> Kinks:
    varying = face.varying(prices) if prices.nnz else np.zeros(demand.turn.size, bool)
    rises, falls = np.zeros((2, len(varying)), bool)
    if varying.any():
        rises[varying], falls[varying] = face.unbounded(prices[np.flatnonzero(varying)])
    return Kinks(*(~own.reshape(demand.turn.shape) for own in (varying, rises, falls)))


def _choose(
    face: DualFace, optimum: Optimum, demand: Demand, prices: sparse.csr_array, kinks: Kinks
) -> None:
    step = (kinks.side * ~kinks.unique).ravel()
    for turn in np.unique(demand.turn[~kinks.unique]):
        face.minimise(-(prices.T @ (step * (demand.turn.ravel() == turn))))
    binding = np.flatnonzero(optimum.duals)
    now = demand.prices(binding) @ optimum.duals[binding]
    wanted = np.broadcast_to(demand.reference, demand.turn.shape).ravel() - now
    face.level(prices, wanted, np.arange(len(wanted)) // demand.turn.shape[1])


def _least_duals(face: DualFace, optimum: Optimum, rows: Ints) -> None:
    """The least sum, and of those the most even."""
    own = np.flatnonzero(np.isin(face.rows, rows))
    if not len(own):
        return
    each = sparse.csr_array(sparse.eye_array(len(face.rows), format="csr")[own])
    at = len(optimum.reduced_costs) + face.rows[own]
    face.minimise(each.T @ (1.0 * optimum.at_lower[at] - optimum.at_upper[at]))
    face.tie_twins(own, optimum.duals[face.rows[own]])
    face.level(each, -optimum.duals[face.rows[own]], np.zeros(len(own), np.int64))
