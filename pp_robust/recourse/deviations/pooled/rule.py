"""Branches enter a pooled rule's LP when overloaded, and the rule is checked apart from it."""

from abc import ABC, abstractmethod

import highspy
import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.recourse.deviations.part import Part
from pp_robust.recourse.deviations.response import Response
from pp_robust.solving.clock import Clock
from pp_robust.solving.matrix import add_columns, quiet_highs, solve
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model.secured import worst_few

_NEW_BRANCHES = 10
_EXCESS_COST = 1e5
_ENDINGS = highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInfeasible
Terms = list[tuple[sparse.csr_array, Ints]]


class PooledRule(ABC):
    """A lever moves its providers by their `_shares`.

    A gain costs what it does to the `tight` branches, so sources are covered nearby. That breaks
    the LP's ties, and overloads few other branches.
    """

    _shares: Floats

    def __init__(self, layout: Layout, headroom: Headroom, members: Flags, tight: Ints) -> None:
        self._layout, self._headroom, self._highs = layout, headroom, quiet_highs()
        self._tight, self._excess = tight, add_columns(self._highs, 1, 0.0, np.inf, _EXCESS_COST)
        self._inside = 1.0 * (layout.provider_island == layout.islands[:, None])
        self._build(members)

    def find(self, clock: Clock) -> Response | None:
        layout, headroom = self._layout, self._headroom
        part, watched = Part.whole(headroom.deviations), np.zeros((2, len(headroom.forward)), bool)
        while True:
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + clock.left())
            status = solve(self._highs, *_ENDINGS)
            if status != highspy.HighsModelStatus.kOptimal:
                return None
            base, gains = self._moves(np.array(self._highs.getSolution().col_value))
            if not self._keeps_ranges(part, base, gains):
                return None
            flows = layout.flow_change(np.vstack([base, self._shares]))
            # A signal's weights are at most 1.
            size = np.abs(gains).max(axis=1).clip(1e-12)
            response = Response(layout, part, flows[0], flows[1:].T * size, gains / size[:, None])
            excess = response.excess(headroom)
            passed = excess > PROOF_TOLERANCE
            if not passed.any() or passed[watched].any():
                return None if passed.any() else response
            for way, sign in enumerate((1.0, -1.0)):
                new = worst_few(layout.network, excess[way], passed[way], _NEW_BRANCHES)
                if len(new):
                    self._add_branches(new, sign)
                watched[way, new] = True

    @abstractmethod
    def _build(self, members: Flags) -> None:
        """The LP without branches, for these pools by providers."""

    @abstractmethod
    def _moves(self, values: Floats) -> tuple[Floats, Floats]:
        """Each provider's move at the forecast, and levers by sides: the move for each MW."""

    @abstractmethod
    def _add_branches(self, branches: Ints, sign: float) -> None:
        """Keep their margins, forward if the sign is positive."""

    def _keeps_ranges(self, part: Part, base: Floats, gains: Floats) -> bool:
        """And each island's balance."""
        layout, headroom = self._layout, self._headroom
        slopes = (self._shares.T @ gains).reshape(len(base), 2, -1)
        owed = layout.source_island == layout.islands[:, None]
        missing = np.tensordot(self._inside, slopes, 1) - owed[:, None]
        excess = (
            base + part.largest(slopes) - headroom.up,
            part.largest(-slopes) - base - headroom.down,
            np.maximum(part.largest(missing), part.largest(-missing)) + np.abs(self._inside @ base),
        )
        return all((own <= PROOF_TOLERANCE).all() for own in excess)

    def _pooled(self, members: Flags, mw: Floats) -> Floats:
        """Pools by providers: the MW that each brings, with a finite stand-in for no limit."""
        deviations = self._headroom.deviations
        return np.asarray(
            members * np.minimum(mw, 100 * (deviations.above + deviations.below).sum())
        )

    def _add_gains(self, sources: Ints) -> None:
        """The positive and negative parts of gains that are levers by these sources."""
        layout, cost = self._layout, np.zeros((len(self._shares), len(sources)))
        moved = layout.provider_factors(self._tight) @ self._shares.T
        for own, direct in zip(moved, layout.source_factors[self._tight][:, sources], strict=True):
            cost += np.abs(own[:, None] - direct)
        self._shape = cost.shape
        self._more = add_columns(self._highs, cost.size, 0.0, np.inf, cost.ravel())
        self._less = add_columns(self._highs, cost.size, 0.0, np.inf, cost.ravel())

    def _gains(self, weights: Floats) -> Terms:
        """For each row of weights on the levers, and each source: the weighted gain."""
        matrix = sparse.kron(sparse.csr_array(weights), sparse.eye(self._shape[1]), "csr")
        return [(matrix, self._more), (-matrix, self._less)]

    def _solved_gains(self, values: Floats) -> Floats:
        return (values[self._more] - values[self._less]).reshape(self._shape)
