"""Proofs by a rule: a re-dispatch, linear in the deviation, that keeps every limit on the set."""

import highspy
import numpy as np
from scipy import sparse

from pp_robust.clock import Clock
from pp_robust.formulation.highs import quiet_highs, run
from pp_robust.markets.day_ahead.matrix import add_columns, add_rows
from pp_robust.markets.day_ahead.recourse import PROOF_TOLERANCE, Layout, Room
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.network import sum_by


def proportional_trouble(layout: Layout, room: Room) -> Floats:
    """Where sharing each island's deviation in proportion to reserve fails; empty if nowhere.

    Each row weighs the sources so that the worst point for it is a trouble spot, worst first.
    """
    deviations, network = room.deviations, layout.network
    in_island = 1.0 * (layout.source_island == layout.islands[:, None])
    same_island = layout.branch_island[:, None] == layout.source_island
    weights, excess = [], []
    for sign, reserve in ((1.0, room.up), (-1.0, room.down)):
        need = deviations.largest(sign * in_island)
        reserve = np.minimum(reserve, need.max())
        total = sum_by(layout.mover_island, reserve, network.islands)
        share = reserve / np.maximum(total[layout.mover_island], 1e-12)
        effect = layout.flow_change(share)[:, None] * same_island - layout.source_factors
        # Sharing upward is needed for half of the set only, but is checked on all of it.
        for rows, margin in ((effect, room.forward), (-effect, room.backward)):
            over = deviations.largest(rows) - margin
            weights.append(rows[over > PROOF_TOLERANCE])
            excess.append(over[over > PROOF_TOLERANCE])
        lacking = need > total[layout.islands] + PROOF_TOLERANCE
        weights.append(sign * in_island[lacking])
        excess.append(np.full(lacking.sum(), np.inf))
    return np.vstack(weights)[np.argsort(-np.concatenate(excess), kind="stable")]


class AffineRule:
    """An LP for moves that are affine in the share used of each side of each interval.

    A limit a + c . shares <= room holds on the whole set if, by duality, some v and w >= 0 have
    c <= v[source] + w and a + sum(v) + budget w <= room.
    """

    def __init__(self, layout: Layout, room: Room) -> None:
        self._layout, self._room, self._highs = layout, room, quiet_highs()
        sides = np.r_[room.deviations.above, -room.deviations.below]
        self._side = np.flatnonzero(sides)
        self._source, self._mw = self._side % len(layout.source_node), sides[self._side]
        self._movers = np.flatnonzero(room.up + room.down > 0)
        movers, count = len(self._movers), len(self._side)
        self._excess = add_columns(self._highs, 1, 0.0, np.inf, 1.0)
        self._base = add_columns(self._highs, movers, -np.inf, np.inf)
        self._gain = add_columns(self._highs, movers * count, -np.inf, np.inf)
        island = layout.islands[:, None]
        members = 1.0 * (layout.mover_island[self._movers] == island)
        owed = ((layout.source_island[self._source] == island) * self._mw).ravel()
        add_rows(self._highs, 0.0, [(members, self._base)], 0.0)
        add_rows(self._highs, owed, [(sparse.kron(members, sparse.eye(count)), self._gain)], owed)
        for sign, reserve in ((1.0, room.up), (-1.0, room.down)):
            self._add_limits(
                sign * np.eye(movers), np.zeros((movers, count)), reserve[self._movers]
            )

    def exists(self, clock: Clock) -> bool:
        """Branches enter when the rule overloads them. The rule is checked apart from the LP."""
        watched = np.zeros((2, len(self._room.forward)), bool)
        while len(self._movers):
            status = run(self._highs, clock.left(), clock, integer=False)
            if status != highspy.HighsModelStatus.kOptimal:
                return False
            values = np.array(self._highs.getSolution().col_value)
            base, gain = values[self._base], values[self._gain].reshape(len(self._movers), -1)
            reserves = self._room.up[self._movers], self._room.down[self._movers]
            over = self._overshoot(
                *self._flows(base, gain), self._room.forward, self._room.backward
            )
            if (
                max(self._overshoot(base, gain, *reserves).max(), over[watched].max(initial=0))
                > PROOF_TOLERANCE
            ):
                return False
            if not (over > PROOF_TOLERANCE).any():
                return True
            for way, sign in enumerate((1.0, -1.0)):
                new = np.argsort(-over[way], kind="stable")[
                    : min(10, (over[way] > PROOF_TOLERANCE).sum())
                ]
                self._add_branches(new, sign)
                watched[way, new] = True
        return False

    def _flows(self, base: Floats, gain: Floats) -> tuple[Floats, Floats]:
        moves = np.zeros((1 + gain.shape[1], len(self._layout.mover_node)))
        moves[:, self._movers] = np.vstack([base, gain.T])
        flows = self._layout.flow_change(moves)
        return flows[0], flows[1:].T - self._layout.source_factors[:, self._source] * self._mw

    def _overshoot(self, base: Floats, gain: Floats, upper: Floats, lower: Floats) -> Floats:
        """By how much each quantity can pass its room upward, and downward."""
        deviations: BudgetSet = self._room.deviations
        sides = np.zeros((len(base), 2 * len(deviations.above)))
        sides[:, self._side] = gain
        sides = sides.reshape(len(base), 2, len(deviations.above))
        most, least = (deviations.spend((sign * sides).max(axis=1).clip(0)) for sign in (1, -1))
        return np.array([base + most - upper, least - base - lower])

    def _add_branches(self, branches: Ints, sign: float) -> None:
        margin = self._room.forward if sign > 0 else self._room.backward
        movers = self._layout.mover_factors(branches)[:, self._movers]
        direct = -self._layout.source_factors[branches][:, self._source] * self._mw
        self._add_limits(sign * movers, sign * direct, margin[branches])

    def _add_limits(self, movers: Floats, direct: Floats, room: Floats) -> None:
        """movers . moves + direct . shares <= room + excess, on the whole set."""
        movers, direct, room = (values[room < np.inf] for values in (movers, direct, room))
        if not len(room):
            return
        deviations, limits, count = self._room.deviations, sparse.eye(len(room)), len(self._side)
        of_source = 1.0 * (self._source[:, None] == deviations.active)
        binds = deviations.spent < len(deviations.active)
        own = add_columns(self._highs, len(room) * of_source.shape[1], 0.0, np.inf)
        shared = add_columns(self._highs, len(room), 0.0, np.inf if binds else 0.0)
        terms = [
            (sparse.kron(sparse.csr_array(movers), sparse.eye(count), "csr"), self._gain),
            (-sparse.kron(limits, sparse.csr_array(of_source), "csr"), own),
            (-sparse.kron(limits, np.ones((count, 1)), "csr"), shared),
        ]
        add_rows(self._highs, -np.inf, terms, -direct.ravel())
        terms = [
            (movers, self._base),
            (sparse.kron(limits, np.ones((1, of_source.shape[1])), "csr"), own),
            (deviations.spent * limits, shared),
            (-np.ones((len(room), 1)), self._excess),
        ]
        add_rows(self._highs, -np.inf, terms, room)
