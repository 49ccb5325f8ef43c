"""A proof by an LP: a re-dispatch, affine in the deviation, that keeps every limit on the set."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from pp_robust.clock import Clock
from pp_robust.formulation.highs import quiet_highs, run
from pp_robust.formulation.matrix import add_columns, add_rows
from pp_robust.markets.day_ahead.recourse import PROOF_TOLERANCE, Layout, Room
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.secured import worst_few

_NEW_BRANCHES = 10


@dataclass(frozen=True)
class Levers:
    """What a rule may move. `shares` is levers by movers, and each row sums to 1 in one island."""

    shares: Floats
    up: Floats
    down: Floats


def each_mover(room: Room) -> Levers:
    moves = room.up + room.down > 0
    return Levers(np.eye(len(moves))[moves], room.up[moves], room.down[moves])


def grouped_movers(layout: Layout, room: Room, branches: Ints, groups: int) -> Levers:
    """Movers that act alike on these branches go together, which makes a far smaller LP.

    Each group has one lever up and one down, so that its whole reserve can be used either way.
    """
    moves = room.up + room.down > 0
    likeness = np.vstack([layout.mover_factors(branches), 1e3 * layout.mover_island]).T
    group, distance = np.zeros(len(moves), int), np.where(moves, np.inf, -1.0)
    for number in range(max(groups, len(layout.islands))):
        to_centre = np.linalg.norm(likeness - likeness[distance.argmax()], axis=1)
        group, distance = (
            np.where(to_centre < distance, number, group),
            np.minimum(distance, to_centre),
        )
    member = (group == np.unique(group)[:, None]) & moves
    plenty = 100 * (room.deviations.above + room.deviations.below).sum()
    mw = np.vstack([member * np.minimum(reserve, plenty) for reserve in (room.up, room.down)])
    total, upward = mw.sum(axis=1), np.arange(len(mw)) < len(member)
    kept = total > 1e-9
    return Levers(mw[kept] / total[kept, None], (total * upward)[kept], (total * ~upward)[kept])


class AffineRule:
    """Each lever's move is affine in the share used of each side of each interval.

    A limit a + c . shares <= room holds on the whole set if, by duality, some v and w >= 0 have
    c <= v[source] + w and a + sum(v) + budget w <= room.
    """

    def __init__(self, layout: Layout, room: Room, levers: Levers) -> None:
        self._layout, self._room, self._shares = layout, room, levers.shares
        self._highs = highs = quiet_highs()
        sides = np.r_[room.deviations.above, -room.deviations.below]
        self._side = np.flatnonzero(sides)
        self._source, self._mw = self._side % len(layout.source_node), sides[self._side]
        count, sides_used = len(levers.up), len(self._side)
        self._excess = add_columns(highs, 1, 0.0, np.inf, 1.0)
        self._base = add_columns(highs, count, -np.inf, np.inf)
        self._gain = add_columns(highs, count * sides_used, -np.inf, np.inf)
        self._members = 1.0 * (layout.mover_island == layout.islands[:, None])
        self._owed = (layout.source_island[self._source] == layout.islands[:, None]) * self._mw
        members, owed = self._members @ levers.shares.T, self._owed.ravel()
        add_rows(highs, 0.0, [(members, self._base)], 0.0)
        if count:
            each_side = sparse.kron(sparse.csr_array(members), sparse.eye(sides_used), "csr")
            add_rows(highs, owed, [(each_side, self._gain)], owed)
        for sign, reserve in ((1.0, levers.up), (-1.0, levers.down)):
            self._add_limits(sign * np.eye(count), np.zeros((count, sides_used)), reserve)

    def exists(self, clock: Clock) -> bool:
        """Branches enter when the rule overloads them. The rule is checked apart from the LP."""
        layout, room = self._layout, self._room
        watched = np.zeros((2, len(room.forward)), bool)
        while (moves := self._solve(clock)) is not None:
            flows = layout.flow_change(moves.T).T
            flows[:, 1:] -= layout.source_factors[:, self._source] * self._mw
            over = self._overshoot(flows, room.forward, room.backward)
            imbalance = self._members @ moves - np.c_[np.zeros(len(self._owed)), self._owed]
            broken = (
                self._overshoot(moves, room.up, room.down),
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
                self._add_branches(new, sign)
                watched[way, new] = True
        return False

    def _solve(self, clock: Clock) -> Floats | None:
        """Movers by terms: the move at the forecast, then that for each side's whole share."""
        status = run(self._highs, clock.left(), clock, integer=False)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        values = np.array(self._highs.getSolution().col_value)
        gain = values[self._gain].reshape(len(self._base), len(self._side))
        return self._shares.T @ np.c_[values[self._base], gain]

    def _overshoot(self, terms: Floats, upper: Floats, lower: Floats) -> Floats:
        """By how much each affine quantity can pass its room upward, and downward."""
        deviations = self._room.deviations
        sides = np.zeros((len(terms), 2 * len(deviations.above)))
        sides[:, self._side] = terms[:, 1:]
        pairs = sides.reshape(len(terms), 2, len(deviations.above))
        most, least = (deviations.spend((sign * pairs).max(axis=1).clip(0)) for sign in (1, -1))
        return np.array([terms[:, 0] + most - upper, least - terms[:, 0] - lower])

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
        binds = deviations.spent < len(deviations.active)
        own = add_columns(self._highs, len(room) * of_source.shape[1], 0.0, np.inf)
        shared = add_columns(self._highs, len(room), 0.0, np.inf if binds else 0.0)
        terms = [
            (sparse.kron(sparse.csr_array(levers), sparse.eye(count), "csr"), self._gain),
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
