"""Paths through a day's intervals, with a budget for each period and ramps between periods."""

import numpy as np
from scipy import sparse

from pp_robust.solving.threads import linprog
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import Sources


def worst_path(sources: Sources, budget: float, weights: Floats) -> Floats:
    """The path with the greatest weighted sum; of several, one that deviates least."""
    periods, count = weights.shape
    if not weights.any():
        return np.zeros(weights.shape)
    # The variables are the shares used of each interval, above and below.
    path = sparse.hstack(
        [sparse.diags(own.ravel()) for own in (sources.above, -sources.below)], "csr"
    )
    change, ramp = path[count:] - path[: -count or None], sources.ramp[1:].ravel()
    change, ramp = change[np.isfinite(ramp)], ramp[np.isfinite(ramp)]
    shares = sparse.hstack([sparse.eye(weights.size)] * 2)
    spent = sparse.kron(sparse.eye(periods), np.ones((1, count))) @ shares
    matrix = sparse.vstack([change, -change, shares, spent])
    bound = np.r_[ramp, ramp, np.ones(weights.size), np.full(periods, min(budget, count))]
    gain = weights.ravel() @ path
    solved = linprog(1e-6 - gain / (np.abs(gain).max() or 1.0), matrix, bound)
    return (path @ solved.x).reshape(weights.shape).round(9) + 0.0
