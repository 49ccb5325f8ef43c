"""Movers that act alike go together, which makes a rule's LP far smaller."""

import numpy as np

from pp_robust.recourse.deviations.headroom import Layout, Room
from pp_robust_converters.arrays import Flags, Floats, Ints


def grouped_movers(layout: Layout, room: Room, branches: Ints, groups: int | None) -> Flags:
    """Groups by movers, alike on these branches and each in one island. None is one for each."""
    moves = room.up + room.down > 0
    if groups is None:
        return np.eye(len(moves), dtype=bool)[moves]
    likeness = np.vstack([layout.mover_factors(branches), 1e3 * layout.mover_island]).T
    group, distance = np.zeros(len(moves), int), np.where(moves, np.inf, -1.0)
    for number in range(max(groups, len(layout.islands))):
        to_centre = np.linalg.norm(likeness - likeness[distance.argmax()], axis=1)
        group = np.where(to_centre < distance, number, group)
        distance = np.minimum(distance, to_centre)
    return (group == np.unique(group[moves])[:, None]) & moves


def pooled(members: Flags, room: Room, mw: Floats) -> Floats:
    """Groups by movers: the MW that each member brings, with a finite stand-in for no limit."""
    return members * np.minimum(mw, 100 * (room.deviations.above + room.deviations.below).sum())
