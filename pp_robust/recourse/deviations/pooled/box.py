"""A rule for all intervals at once. Its LP is far smaller than that for a budget."""

import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.pooled.rule import PooledRule, Terms
from pp_robust.solving.matrix import add_columns, add_rows
from pp_robust_converters.arrays import Flags, Floats, Ints


class BoxRule(PooledRule):
    """Providers have a base move at the box's centre, and pools a gain for each half-width.

    A quantity then swings about its base by the sum of its gains' sizes.
    """

    def _build(self, members: Flags) -> None:
        layout, headroom = self._layout, self._headroom
        highs, deviations = self._highs, headroom.deviations
        self._active = active = deviations.active
        above, below = deviations.above[active], deviations.below[active]
        self._centre, self._radius = (above - below) / 2, (above + below) / 2
        width = self._pooled(members, headroom.up + headroom.down)
        self._shares = width / width.sum(axis=1, keepdims=True)
        pools, providers = members.shape
        self._base = add_columns(highs, providers, -np.inf, np.inf)
        self._add_gains(active)
        in_island = layout.source_island[active] == layout.islands[:, None]
        owed = in_island @ self._centre
        add_rows(highs, owed, [(self._inside, self._base)], owed)
        owed = (in_island * self._radius).ravel()
        add_rows(highs, owed, self._gains(self._inside @ self._shares.T), owed)
        swing = add_columns(highs, pools, 0.0, np.inf)
        sizes = self._sums(pools, self._more, self._less)
        add_rows(highs, 0.0, [*sizes, (-sparse.eye(pools), swing)], 0.0)
        for sign, reserve in ((1.0, headroom.up), (-1.0, headroom.down)):
            self._add_limits(sign * np.eye(providers), [(self._shares.T, swing)], reserve)

    def _moves(self, values: Floats) -> tuple[Floats, Floats]:
        per_mw = self._solved_gains(values) / self._radius
        gains = np.zeros((len(per_mw), len(self._layout.source_node)))
        gains[:, self._active] = per_mw
        return values[self._base] - self._shares.T @ (per_mw @ self._centre), np.tile(gains, 2)

    def _add_branches(self, branches: Ints, sign: float) -> None:
        providers = self._layout.provider_factors(branches)
        pools = providers @ self._shares.T
        sources = self._layout.source_factors[branches][:, self._active]
        more, less = (add_columns(self._highs, sources.size, 0.0, np.inf) for _ in range(2))
        each, direct = sparse.eye(sources.size), (sources * self._radius).ravel()
        add_rows(self._highs, direct, [*self._gains(pools), (-each, more), (each, less)], direct)
        margin = (self._headroom.forward if sign > 0 else self._headroom.backward)[branches]
        swing = self._sums(len(branches), more, less)
        self._add_limits(sign * providers, swing, margin + sign * sources @ self._centre)

    def _sums(self, rows: int, *parts: Ints) -> Terms:
        """For each row of columns that are rows by sources: their sum."""
        matrix = sparse.kron(sparse.eye(rows), np.ones((1, len(self._active))), "csr")
        return [(matrix, columns) for columns in parts]

    def _add_limits(self, base: Floats, swing: Terms, margin: Floats) -> None:
        excess = -np.ones((len(margin), 1)), self._excess
        add_rows(self._highs, -np.inf, [(base, self._base), *swing, excess], margin)
