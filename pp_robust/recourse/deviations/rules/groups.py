"""Providers that act alike go together, which makes a rule's LP far smaller."""

import numpy as np

from pp_robust.recourse.deviations.headroom import Headroom, Layout
from pp_robust_converters.arrays import Flags, Floats, Ints


def grouped_providers(
    layout: Layout, headroom: Headroom, branches: Ints, groups: int | None
) -> Flags:
    """Groups by providers, alike on these branches and each in one island. None is one for each."""
    moves = headroom.up + headroom.down > 0
    if groups is None:
        return np.eye(len(moves), dtype=bool)[moves]
    likeness = np.vstack([layout.provider_factors(branches), 1e3 * layout.provider_island]).T
    group, distance = np.zeros(len(moves), int), np.where(moves, np.inf, -1.0)
    for number in range(max(groups, len(layout.islands))):
        to_centre = np.linalg.norm(likeness - likeness[distance.argmax()], axis=1)
        group = np.where(to_centre < distance, number, group)
        distance = np.minimum(distance, to_centre)
    return (group == np.unique(group[moves])[:, None]) & moves


def pooled(members: Flags, headroom: Headroom, mw: Floats) -> Floats:
    """Groups by providers: the MW that each member brings, with a finite stand-in for no limit."""
    return members * np.minimum(
        mw, 100 * (headroom.deviations.above + headroom.deviations.below).sum()
    )
