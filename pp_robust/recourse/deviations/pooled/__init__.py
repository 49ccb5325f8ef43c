"""Rules with a gain for each source, in which providers that act alike move together.

Their LP grows with the sources, but hardly with the tight branches. So they prove a net of many
congested areas, where a rule of a few signals is slow.
"""

import numpy as np

from pp_robust.recourse.deviations.headroom import Headroom, Layout
from pp_robust.recourse.deviations.pooled.box import BoxRule
from pp_robust.recourse.deviations.pooled.budgeted import BudgetedRule
from pp_robust.recourse.deviations.response import Response
from pp_robust.solving.clock import Clock
from pp_robust_converters.arrays import Flags, Ints

_POOLS = (6, 20, 60)
_MOST_GAINS = {BoxRule: 100_000, BudgetedRule: 20_000}  # pools times sources


def pooled_rule(layout: Layout, headroom: Headroom, tight: Ints, clock: Clock) -> Response | None:
    """Coarse ones first: they are quick, and fail only where the headroom is tight."""
    deviations, providers = headroom.deviations, int((headroom.up + headroom.down > 0).sum())
    if headroom.following is not None or headroom.excused or not providers:
        return None
    # With far fewer pools than tight branches, a rule is slow and seldom found.
    counts = [count for count in _POOLS if len(tight) / 10 <= count <= providers / 3]
    # On a box, a gain for each side of an interval can do no more than one for both.
    kinds = [BoxRule] if deviations.spent == len(deviations.active) else [BoxRule, BudgetedRule]
    for kind in kinds:
        for count in (*counts, providers):
            if count * len(deviations.active) > _MOST_GAINS[kind]:
                break
            members = _pools(layout, headroom, tight, count)
            if (found := kind(layout, headroom, members, tight).find(clock)) is not None:
                return found
    return None


def _pools(layout: Layout, headroom: Headroom, branches: Ints, count: int) -> Flags:
    """Pools by providers, alike on these branches and each in one island."""
    moves = headroom.up + headroom.down > 0
    if count >= moves.sum():
        return np.eye(len(moves), dtype=bool)[moves]
    likeness = np.vstack([layout.provider_factors(branches), 1e3 * layout.provider_island]).T
    pool, distance = np.zeros(len(moves), int), np.where(moves, np.inf, -1.0)
    for number in range(max(count, len(layout.islands))):
        to_centre = np.linalg.norm(likeness - likeness[distance.argmax()], axis=1)
        pool = np.where(to_centre < distance, number, pool)
        distance = np.minimum(distance, to_centre)
    return np.asarray((pool == np.unique(pool[moves])[:, None]) & moves)
