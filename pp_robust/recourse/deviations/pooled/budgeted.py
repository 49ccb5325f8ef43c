"""A rule that holds only within the budget."""

import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.pooled.rule import PooledRule
from pp_robust.solving.matrix import add_columns, add_rows
from pp_robust_converters.arrays import Flags, Floats, Ints


class BudgetedRule(PooledRule):
    """A limit a + c . shares <= margin holds on the whole set if, by duality, some v and w >= 0
    have c <= v[source] + w and a + sum(v) + budget w <= margin.

    The rule moves levers. A lone provider is one; a pool has one up and one down, so that its whole
    reserve can be used either way.
    """

    def _build(self, members: Flags) -> None:
        layout, deviations = self._layout, self._headroom.deviations
        ends = np.r_[deviations.above, -deviations.below]
        self._side = np.flatnonzero(ends)
        self._source, self._mw = self._side % len(layout.source_node), ends[self._side]
        self._shares, up, down = self._levers(members)
        highs, count, sides = self._highs, len(up), len(self._side)
        self._base = add_columns(highs, count, -np.inf, np.inf)
        self._add_gains(self._source)
        in_island = self._inside @ self._shares.T
        owed = ((layout.source_island[self._source] == layout.islands[:, None]) * self._mw).ravel()
        add_rows(highs, 0.0, [(in_island, self._base)], 0.0)
        add_rows(highs, owed, self._gains(in_island), owed)
        for sign, reserve in ((1.0, up), (-1.0, down)):
            self._add_limits(sign * np.eye(count), np.zeros((count, sides)), reserve)

    def _moves(self, values: Floats) -> tuple[Floats, Floats]:
        gains = np.zeros((len(self._shares), 2 * len(self._layout.source_node)))
        gains[:, self._side] = self._solved_gains(values) / self._mw
        return self._shares.T @ values[self._base], gains

    def _add_branches(self, branches: Ints, sign: float) -> None:
        margin = self._headroom.forward if sign > 0 else self._headroom.backward
        levers = self._layout.provider_factors(branches) @ self._shares.T
        direct = -self._layout.source_factors[branches][:, self._source] * self._mw
        self._add_limits(sign * levers, sign * direct, margin[branches])

    def _add_limits(self, levers: Floats, direct: Floats, margin: Floats) -> None:
        """levers . moves + direct . shares <= margin + excess, on the whole set."""
        levers, direct, margin = (values[margin < np.inf] for values in (levers, direct, margin))
        if not len(margin):
            return
        deviations, limits, count = (
            self._headroom.deviations,
            sparse.eye(len(margin)),
            len(self._side),
        )
        of_source = 1.0 * (self._source[:, None] == deviations.active)
        own = add_columns(self._highs, len(margin) * of_source.shape[1], 0.0, np.inf)
        shared = add_columns(self._highs, len(margin), 0.0, np.inf)
        terms = [
            *self._gains(levers),
            (-sparse.kron(limits, sparse.csr_array(of_source), "csr"), own),
            (-sparse.kron(limits, np.ones((count, 1)), "csr"), shared),
        ]
        add_rows(self._highs, -np.inf, terms, -direct.ravel())
        terms = [
            (levers, self._base),
            (sparse.kron(limits, np.ones((1, of_source.shape[1])), "csr"), own),
            (deviations.spent * limits, shared),
            (-np.ones((len(margin), 1)), self._excess),
        ]
        add_rows(self._highs, -np.inf, terms, margin)

    def _levers(self, members: Flags) -> tuple[Floats, Floats, Floats]:
        """Their shares of each provider, which sum to 1, and their MW up and down."""
        headroom, lone = self._headroom, members.sum(axis=1) == 1
        provider, pools = members[lone].argmax(axis=1), members[~lone]
        mw = np.vstack([self._pooled(pools, reserve) for reserve in (headroom.up, headroom.down)])
        total, upward = mw.sum(axis=1), np.arange(len(mw)) < len(pools)
        kept = total > 1e-9
        return (
            np.vstack([members[lone], mw[kept] / total[kept, None]]),
            np.r_[headroom.up[provider], (total * upward)[kept]],
            np.r_[headroom.down[provider], (total * ~upward)[kept]],
        )
