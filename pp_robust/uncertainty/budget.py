"""Intervals with a budget."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class BudgetSet:
    """Each deviation lies in [-below, above], and the shares used of these sum to at most `budget`.

    Equations (23a) and (23b) of Ye et al., with a bound of its own on each side.
    """

    above: Floats
    below: Floats
    budget: float

    @property
    def active(self) -> np.ndarray:
        return np.flatnonzero(self.above + self.below > 0)

    @property
    def spent(self) -> float:
        """The part of the budget that the sources can use."""
        return min(self.budget, len(self.active))

    def largest(self, weights: Floats) -> Floats:
        """The greatest weighted sum of deviations, for each row of weights."""
        return self.spend(np.maximum(weights * self.above, -weights * self.below))

    def spend(self, gains: Floats) -> Floats:
        """The greatest total, given what each source gains from its whole share."""
        if self.spent == len(self.above):
            return gains.sum(axis=-1)
        return np.sort(gains, axis=-1)[..., ::-1] @ self.shares()

    def worst_point(self, weights: Floats) -> Floats:
        """The point with that sum. A source that adds nothing stays at its forecast."""
        side = np.where(weights > 0, self.above, -self.below) * (np.abs(weights) > 1e-9)
        share = np.empty(len(side))
        share[np.argsort(-side * weights, kind="stable")] = self.shares()
        return side * share + 0.0

    def vertex_count(self) -> int:
        """An upper bound on what `vertices` yields."""
        whole, part = int(self.spent), self.spent % 1 > 0
        chosen = math.comb(len(self.active), whole) * (len(self.active) - whole if part else 1)
        return chosen * 2 ** (whole + part)

    def vertices(self) -> Iterator[Floats]:
        """Every vertex; for a one-sided interval, some more than once."""
        whole, part = int(self.spent), self.spent % 1
        for full in itertools.combinations(self.active, whole):
            rests = [[source] for source in self.active if source not in full] if part else [[]]
            for rest in rests:
                chosen, shares = [*full, *rest], [1.0] * whole + [part] * len(rest)
                for sides in itertools.product(
                    *zip(self.above[chosen], -self.below[chosen], strict=True)
                ):
                    point = np.zeros(len(self.above))
                    point[chosen] = np.multiply(sides, shares)
                    yield point

    def shares(self) -> Floats:
        """What a vertex uses of each source, from the most to the least."""
        return np.clip(self.spent - np.arange(len(self.above)), 0.0, 1.0)
