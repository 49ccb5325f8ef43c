"""What a re-dispatch that is linear on each side of each interval does to the flows."""

from dataclasses import dataclass

import numpy as np

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.recourse.deviations.part import Part
from pp_robust_converters.arrays import Floats, Ints


@dataclass(frozen=True)
class Response:
    """The providers change the flows by `base`, and by `gains` for each MW of a signal.

    `gains` is branches by signals. `weights` are signals by sides: the sources' deviations above
    0, and then those below.
    """

    layout: Layout
    part: Part
    base: Floats
    gains: Floats
    weights: Floats

    def slopes(self, branches: Ints) -> Floats:
        """With what the deviations do themselves."""
        direct = self.layout.source_factors[branches]
        moved = self.gains[branches] @ self.weights
        return moved.reshape(len(direct), 2, direct.shape[1]) - direct[:, None]

    def excess(self, headroom: Headroom) -> Floats:
        """The most MW beyond each margin, forward and backward. Within it, only a bound."""
        swing = self._swing()
        margins = np.array([headroom.forward - self.base, headroom.backward + self.base])
        excess = swing - margins
        near = np.flatnonzero((excess > PROOF_TOLERANCE).any(axis=0))
        slopes = self.slopes(near)
        excess[:, near] = [self.part.largest(slopes), self.part.largest(-slopes)] - margins[:, near]
        return np.asarray(excess)

    def keeps_unlisted(self, headroom: Headroom) -> bool:
        if headroom.unlisted is None:
            return True
        real = np.arange(len(headroom.unlisted.flow))
        terms = np.c_[self.base[real], self.slopes(real).reshape(len(real), -1)]

        def largest(rows: Floats) -> Floats:
            slopes = rows[:, 1:].reshape(len(rows), 2, -1)
            return np.asarray(rows[:, 0] + self.part.largest(slopes))

        return headroom.unlisted.kept(terms, largest, PROOF_TOLERANCE)

    def _swing(self) -> Floats:
        """A quick bound on how far the deviations move each flow."""
        rest, fixed = self.part.rest, np.abs(self.part.fixed)
        width = np.maximum(rest.above, rest.below)
        total = rest.spend(width) + fixed.sum()
        centre, apart, farthest = self.layout.factor_spread
        direct = np.minimum(apart @ (width + fixed), farthest * total)
        low, high = self.weights.min(axis=1), self.weights.max(axis=1)
        middle = self.gains @ (low + high) / 2
        moved = np.abs(middle - centre) + np.abs(self.gains) @ (high - low) / 2
        return np.asarray(direct + total * moved)
