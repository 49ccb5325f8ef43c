"""What the rules share: branches enter when overloaded, and a rule is checked apart from its LP."""

from abc import ABC, abstractmethod

import highspy
import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.solving.clock import Clock
from pp_robust.solving.highs import run
from pp_robust.solving.matrix import add_columns, quiet_highs
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.secured import worst_few

_NEW_BRANCHES = 10
_EXCESS_COST = 1e5


class Rule(ABC):
    """Each provider's move is affine in the share used of each side of each interval.

    A gain costs what it does to the `tight` branches, so sources are covered nearby. That breaks
    the LP's ties, and overloads few other branches.
    """

    def __init__(self, layout: Layout, headroom: Headroom, tight: Ints) -> None:
        self._layout, self._headroom, self._highs = layout, headroom, quiet_highs()
        self._tight, self._excess = tight, add_columns(self._highs, 1, 0.0, np.inf, _EXCESS_COST)
        sides = np.r_[headroom.deviations.above, -headroom.deviations.below]
        self._side = np.flatnonzero(sides)
        self._source, self._mw = self._side % len(layout.source_node), sides[self._side]
        self._members = 1.0 * (layout.provider_island == layout.islands[:, None])
        self._owed = (layout.source_island[self._source] == layout.islands[:, None]) * self._mw

    def exists(self, clock: Clock) -> bool:
        layout, headroom = self._layout, self._headroom
        watched = np.zeros((2, len(headroom.forward)), bool)
        optimal = highspy.HighsModelStatus.kOptimal
        while run(self._highs, clock.left(), clock, integer=False) == optimal:
            moves = self._moves(np.array(self._highs.getSolution().col_value))
            flows = layout.flow_change(moves.T).T
            flows[:, 1:] -= layout.source_factors[:, self._source] * self._mw
            over = self._overshoot(flows, headroom.forward, headroom.backward)
            imbalance = self._members @ moves - np.c_[np.zeros(len(self._owed)), self._owed]
            broken = (
                self._overshoot(moves, headroom.up, headroom.down),
                over[watched],
                np.abs(imbalance).sum(axis=1),
            )
            if any((own > PROOF_TOLERANCE).any() for own in broken):
                return False
            if not (over > PROOF_TOLERANCE).any():
                return True
            for way, sign in enumerate((1.0, -1.0)):
                passed = over[way] > PROOF_TOLERANCE
                new = worst_few(layout.network, over[way], passed, _NEW_BRANCHES)
                if len(new):
                    self._add_branches(new, sign)
                watched[way, new] = True
        return False

    @abstractmethod
    def _moves(self, values: Floats) -> Floats:
        """Providers by terms: the move at the forecast, then that for each side's whole share."""

    @abstractmethod
    def _add_branches(self, branches: Ints, sign: float) -> None:
        """Keep their margins, forward if the sign is positive."""

    def _add_gains(self, shares: Floats, sources: Ints) -> None:
        """The positive and negative parts of gains that are rows of `shares` by sources."""
        layout, cost = self._layout, np.zeros((len(shares), len(sources)))
        moved = layout.provider_factors(self._tight) @ shares.T
        for own, direct in zip(moved, layout.source_factors[self._tight][:, sources], strict=True):
            cost += np.abs(own[:, None] - direct)
        self._gain_shape = cost.shape
        self._more = add_columns(self._highs, cost.size, 0.0, np.inf, cost.ravel())
        self._less = add_columns(self._highs, cost.size, 0.0, np.inf, cost.ravel())

    def _gains(self, weights: Floats) -> list[tuple[sparse.csr_array, Ints]]:
        """For each row of weights on the shares, and each source: the weighted gain."""
        matrix = sparse.kron(sparse.csr_array(weights), sparse.eye(self._gain_shape[1]), "csr")
        return [(matrix, self._more), (-matrix, self._less)]

    def _solved_gains(self, values: Floats) -> Floats:
        return (values[self._more] - values[self._less]).reshape(self._gain_shape)

    def _overshoot(self, terms: Floats, upper: Floats, lower: Floats) -> Floats:
        """By how much each affine quantity can pass its headroom upward, and downward."""
        deviations = self._headroom.deviations
        sides = np.zeros((len(terms), 2 * len(deviations.above)))
        sides[:, self._side] = terms[:, 1:]
        pairs = sides.reshape(len(terms), 2, len(deviations.above))
        most, least = (deviations.spend((sign * pairs).max(axis=1).clip(0)) for sign in (1, -1))
        return np.array([terms[:, 0] + most - upper, least - terms[:, 0] - lower])
