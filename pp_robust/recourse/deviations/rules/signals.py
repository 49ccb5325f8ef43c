"""A rule responds to a few sums of the deviations, so its LP does not grow with their number."""

import numpy as np

from pp_robust.recourse.deviations.headroom import Headroom, Layout
from pp_robust_converters.arrays import Floats

_SPLITS = 2  # at a time
_NOVEL = 0.1  # the least part of a new signal that the others cannot express


class Signals:
    """`weights` are signals by sides: the sources' deviations above 0, and then those below.

    The first are the `totals` of an `island`, which have each side once. No weight is beyond 1.
    """

    def __init__(self, layout: Layout, headroom: Headroom) -> None:
        followed = np.zeros(len(layout.source_node), bool)
        if headroom.following is not None:
            followed = np.asarray(headroom.following.top.any(axis=0))
        kind = 4 * layout.source_island + 2 * followed
        kinds, self._group = np.unique(np.r_[kind, kind + 1], return_inverse=True)
        self.totals, self.island = len(kinds), kinds // 4
        self.weights: Floats = 1.0 * (self._group == np.arange(len(kinds))[:, None])

    def __len__(self) -> int:
        return len(self.weights)

    def refine(self, wishes: Floats, effects: Floats) -> None:
        """Both have a row for each side: its wish for gains of its own, and its effects on the
        limits that conflict, at their prices."""
        count, price = len(self), effects.sum(axis=1)
        for inside in self.weights[: self.totals] > 0:
            own = (price - np.median(price[inside])) * inside
            known = self.weights.T @ np.linalg.lstsq(self.weights.T, own)[0]
            wanted = np.abs(own @ wishes).max() > 1e-3 * np.abs(own).max() * np.abs(wishes).max()
            if wanted and np.linalg.norm(own - known) > _NOVEL * np.linalg.norm(own) + 1e-9:
                self.weights = np.vstack([self.weights, own / np.abs(own).max()])
        if len(self) == count:
            self._split(wishes, effects)

    def _split(self, wishes: Floats, effects: Floats) -> None:
        """Part the sides of a group whose wishes differ most. The others go with the one that
        they are more like."""
        size = np.linalg.norm(wishes, axis=1)
        least = 1e-3 * size.max()
        for _ in range(_SPLITS):
            first = int(size.argmax())
            if size[first] <= least:
                break
            own = np.flatnonzero(self._group == self._group[first])
            size[own] = 0.0
            agreement = wishes[own] @ wishes[first]
            if agreement.min() >= 0:
                continue
            poles = effects[[first, own[agreement.argmin()]]]
            near, far = np.linalg.norm(effects[own] - poles[:, None], axis=2)
            leaves = near < far - 1e-9
            if not leaves.any():
                leaves = agreement > 0
            if 2 * leaves.sum() > len(own):
                leaves = ~leaves
            self._group[own[leaves]] = len(self)
            self.weights = np.vstack([self.weights, self._group == len(self)])
