"""Which limits after contingencies the forecast's flows ask for."""

from collections.abc import Iterator

import numpy as np

from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.pairs import Pairs, Reached, Worst

_NEARLY_FULL = 0.9


def worst_pairs(pairs: Pairs, flow: Floats) -> Ints:
    """For each branch, the worst contingency that overloads it and is not listed yet. Also its
    worst of all if that leaves it nearly full, since a deviation is then likely to need it."""
    broken, near = Worst(len(pairs.branches)), Worst(len(pairs.branches))
    for found, size, limit in _after_outages(pairs, flow, _NEARLY_FULL):
        excess = (size - limit).max(axis=1)
        broken.add(found, excess, (excess > TOLERANCE) & ~found.listed)
        near.add(found, excess, (size - _NEARLY_FULL * limit).max(axis=1) > 0)
    return np.r_[broken.pairs, near.pairs]


def full_pairs(pairs: Pairs, flow: Floats) -> Ints:
    """All that are at their limit in some period."""
    full = [
        found.pairs[(size > limit - TOLERANCE).any(axis=1)]
        for found, size, limit in _after_outages(pairs, flow, 1.0)
    ]
    return np.concatenate([np.zeros(0, np.int64), *full])


def _after_outages(
    pairs: Pairs, flow: Floats, share: float
) -> Iterator[tuple[Reached, Floats, Floats]]:
    """Those that may pass this share of their limit, with their MW and limits by period."""
    for periods, _ in pairs.topologies:
        before = np.ascontiguousarray(flow[periods, : len(pairs.branches)].T)
        limit = np.ascontiguousarray(pairs.branches.emergency_limit[periods].T)
        least = share * limit.min(axis=1) - 2 * TOLERANCE
        for found in pairs.reached(periods[0], before.max(axis=1), before.min(axis=1), least):
            yield found, np.abs(found.rows @ before), limit[found.branches]
