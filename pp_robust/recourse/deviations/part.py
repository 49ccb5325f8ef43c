"""A part of a budget set, and the extremes on it of what is linear on each side of 0."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Flags, Floats


@dataclass(frozen=True)
class Part:
    """Some sources are `fixed` at a deviation other than 0, and the `rest` are free.

    `slopes` are rows by 2 by sources: per MW of a deviation above 0, and of one below.
    """

    fixed: Floats
    rest: BudgetSet

    @classmethod
    def whole(cls, deviations: BudgetSet) -> "Part":
        return cls(np.zeros(len(deviations.above)), deviations)

    def largest(self, slopes: Floats) -> Floats:
        at = np.flatnonzero(self.fixed)
        given = slopes[:, 1 * (self.fixed[at] < 0), at] @ self.fixed[at]
        gains = np.maximum(slopes[:, 0] * self.rest.above, slopes[:, 1] * -self.rest.below)
        return np.asarray(given + self.rest.spend(gains.clip(0)))

    def worst_points(self, slopes: Floats) -> Floats:
        """For each row, a point at which it is largest."""
        rising, falling = slopes[:, 0] * self.rest.above, slopes[:, 1] * -self.rest.below
        gains, shares = np.maximum(rising, falling), np.empty(rising.shape)
        order = np.argsort(-gains, axis=1, kind="stable")
        np.put_along_axis(shares, order, self.rest.shares(), axis=1)
        side = np.where(rising >= falling, self.rest.above, -self.rest.below)
        return self.fixed + side * shares * (gains > 0)

    def holds(self, points: Floats) -> Flags:
        moved = points - self.fixed
        end = np.where(moved > 0, self.rest.above, self.rest.below)
        inside = (np.abs(moved) <= end).all(axis=1)
        used = (np.abs(moved) / np.where(end > 0, end, 1.0)).sum(axis=1)
        return np.asarray(inside & (used <= self.rest.budget + 1e-9))

    def split(self, source: int, upward: bool) -> Iterator["Part"]:
        """Parts that have all vertices between them: the source takes this side whole, or by the
        budget's fraction, or not at all."""
        rest, way = self.rest, 0 if upward else 1
        mw = rest.above[source] if upward else -rest.below[source]
        sides = np.array([rest.above, rest.below])
        others = sides * (np.arange(len(self.fixed)) != source)

        def at(deviation: float, budget: float) -> Part:
            fixed = self.fixed.copy()
            fixed[source] = deviation
            return Part(fixed, BudgetSet(others[0], others[1], budget))

        if rest.spent >= 1:
            yield at(mw, rest.spent - 1)
        if fraction := rest.spent % 1:
            yield at(fraction * mw, rest.spent // 1)
        if rest.spent == len(rest.active):
            yield at(-rest.below[source] if upward else rest.above[source], rest.spent - 1)
        else:
            sides[way, source] = 0.0
            yield Part(self.fixed, BudgetSet(sides[0], sides[1], rest.spent))


def by_side(points: Floats) -> Floats:
    """Each point's deviations above 0, and then those below."""
    return np.hstack([points.clip(0), points.clip(max=0)])
