"""A rule that holds only within the budget."""

import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.headroom import Headroom, Layout
from pp_robust.recourse.deviations.rules.groups import pooled
from pp_robust.recourse.deviations.rules.rule import Rule
from pp_robust.solving.matrix import add_columns, add_rows
from pp_robust_converters.arrays import Flags, Floats, Ints


class BudgetedRule(Rule):
    """A limit a + c . shares <= headroom holds on the set if, by duality, some v and w >= 0 have
    c <= v[source] + w and a + sum(v) + budget w <= headroom.

    The rule moves levers. A lone provider is one; a group has one up and one down, so its whole
    reserve can be used either way.
    """

    def __init__(self, layout: Layout, headroom: Headroom, members: Flags, tight: Ints) -> None:
        super().__init__(layout, headroom, tight)
        self._shares, up, down = _levers(members, headroom)
        highs, count, sides = self._highs, len(up), len(self._side)
        self._base = add_columns(highs, count, -np.inf, np.inf)
        self._add_gains(self._shares, self._source)
        in_island, owed = self._members @ self._shares.T, self._owed.ravel()
        add_rows(highs, 0.0, [(in_island, self._base)], 0.0)
        add_rows(highs, owed, self._gains(in_island), owed)
        for sign, reserve in ((1.0, up), (-1.0, down)):
            self._add_limits(sign * np.eye(count), np.zeros((count, sides)), reserve)

    def _moves(self, values: Floats) -> Floats:
        return self._shares.T @ np.c_[values[self._base], self._solved_gains(values)]

    def _add_branches(self, branches: Ints, sign: float) -> None:
        margin = self._headroom.forward if sign > 0 else self._headroom.backward
        levers = self._layout.provider_factors(branches) @ self._shares.T
        direct = -self._layout.source_factors[branches][:, self._source] * self._mw
        self._add_limits(sign * levers, sign * direct, margin[branches])

    def _add_limits(self, levers: Floats, direct: Floats, headroom: Floats) -> None:
        """levers . moves + direct . shares <= headroom + excess, on the whole set."""
        levers, direct, headroom = (
            values[headroom < np.inf] for values in (levers, direct, headroom)
        )
        if not len(headroom):
            return
        deviations = self._headroom.deviations
        limits = sparse.eye(len(headroom))
        count = len(self._side)
        of_source = 1.0 * (self._source[:, None] == deviations.active)
        own = add_columns(self._highs, len(headroom) * of_source.shape[1], 0.0, np.inf)
        shared = add_columns(self._highs, len(headroom), 0.0, np.inf)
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
            (-np.ones((len(headroom), 1)), self._excess),
        ]
        add_rows(self._highs, -np.inf, terms, headroom)


def _levers(members: Flags, headroom: Headroom) -> tuple[Floats, Floats, Floats]:
    """Their shares of each provider, which sum to 1, and their MW up and down."""
    lone = members.sum(axis=1) == 1
    provider, groups = members[lone].argmax(axis=1), members[~lone]
    mw = np.vstack([pooled(groups, headroom, reserve) for reserve in (headroom.up, headroom.down)])
    total, upward = mw.sum(axis=1), np.arange(len(mw)) < len(groups)
    kept = total > 1e-9
    return (
        np.vstack([members[lone], mw[kept] / total[kept, None]]),
        np.r_[headroom.up[provider], (total * upward)[kept]],
        np.r_[headroom.down[provider], (total * ~upward)[kept]],
    )
