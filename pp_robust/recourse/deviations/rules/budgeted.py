"""A rule that holds only within the budget."""

import numpy as np
from scipy import sparse

from pp_robust.recourse.deviations.headroom import Layout, Room
from pp_robust.recourse.deviations.rules.groups import pooled
from pp_robust.recourse.deviations.rules.rule import Rule
from pp_robust.solving.matrix import add_columns, add_rows
from pp_robust_converters.arrays import Flags, Floats, Ints


class BudgetedRule(Rule):
    """A limit a + c . shares <= room holds on the whole set if, by duality, some v and w >= 0 have
    c <= v[source] + w and a + sum(v) + budget w <= room.

    The rule moves levers. A lone mover is one; a group has one up and one down, so that its whole
    reserve can be used either way.
    """

    def __init__(self, layout: Layout, room: Room, members: Flags, tight: Ints) -> None:
        super().__init__(layout, room, tight)
        self._shares, up, down = _levers(members, room)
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
        margin = self._room.forward if sign > 0 else self._room.backward
        levers = self._layout.mover_factors(branches) @ self._shares.T
        direct = -self._layout.source_factors[branches][:, self._source] * self._mw
        self._add_limits(sign * levers, sign * direct, margin[branches])

    def _add_limits(self, levers: Floats, direct: Floats, room: Floats) -> None:
        """levers . moves + direct . shares <= room + excess, on the whole set."""
        levers, direct, room = (values[room < np.inf] for values in (levers, direct, room))
        if not len(room):
            return
        deviations, limits, count = self._room.deviations, sparse.eye(len(room)), len(self._side)
        of_source = 1.0 * (self._source[:, None] == deviations.active)
        own = add_columns(self._highs, len(room) * of_source.shape[1], 0.0, np.inf)
        shared = add_columns(self._highs, len(room), 0.0, np.inf)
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
            (-np.ones((len(room), 1)), self._excess),
        ]
        add_rows(self._highs, -np.inf, terms, room)


def _levers(members: Flags, room: Room) -> tuple[Floats, Floats, Floats]:
    """Their shares of each mover, which sum to 1, and their MW up and down."""
    lone = members.sum(axis=1) == 1
    mover, groups = members[lone].argmax(axis=1), members[~lone]
    mw = np.vstack([pooled(groups, room, reserve) for reserve in (room.up, room.down)])
    total, upward = mw.sum(axis=1), np.arange(len(mw)) < len(groups)
    kept = total > 1e-9
    return (
        np.vstack([members[lone], mw[kept] / total[kept, None]]),
        np.r_[room.up[mover], (total * upward)[kept]],
        np.r_[room.down[mover], (total * ~upward)[kept]],
    )
