"""The best way to spend a budget of periods on runs that do not touch."""

from collections.abc import Callable

import numpy as np

from pp_robust_converters.arrays import Flags


def best_runs(periods: int, budget: int, gain: Callable[[int, int], float]) -> tuple[float, Flags]:
    """The greatest total of gain(first, end) over such runs, and the periods that they cover."""
    best = np.zeros((periods + 2, budget + 1))  # from a period on, with so much budget left
    length = np.zeros(best.shape, np.int64)
    for first in reversed(range(periods)):
        best[first] = best[first + 1]
        for own in range(1, min(budget, periods - first) + 1):
            total = gain(first, first + own) + best[first + own + 1, : budget + 1 - own]
            length[first, own:][total > best[first, own:]] = own
            best[first, own:] = np.maximum(best[first, own:], total)
    covered, first, left = np.zeros(periods, bool), 0, budget
    while first < periods:
        own = length[first, left]
        covered[first : first + own] = True
        first, left = first + own + 1, left - own
    return float(best[0, budget]), covered
