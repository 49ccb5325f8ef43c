"""The share of a box that lies inside a set."""

import numpy as np

from pp_robust.uncertainty.fitted.shape import TOLERANCE_MW, Shape

_WALKERS = 200


def log_share(shape: Shape, box: Shape, rng: np.random.Generator) -> float:
    """The natural logarithm of an unbiased estimate of the share.

    Of points thrown into a box of 24 dimensions, often none lands in the set. So walkers go from
    value to value instead, each within the interval that its earlier values leave. The share is
    the product of the mean parts of the box's edges that were open to them.
    """
    centre = shape.centre.ravel()
    lower, upper = shape.lower.ravel() - centre, shape.upper.ravel() - centre
    first, last = box.lower.ravel() - centre, box.upper.ravel() - centre
    whiten = np.zeros((*shape.cells.shape, len(centre)))
    np.put_along_axis(whiten, shape.cells[:, None, :], np.linalg.inv(shape.axes), axis=2)
    away, left = np.zeros((len(centre), _WALKERS)), np.ones((len(shape.cells), _WALKERS))
    total = 0.0
    for cell in range(len(centre)):
        owners, places = np.nonzero(shape.cells == cell)
        rows = whiten[owners, places]
        offset, slope = rows[:, :cell] @ away[:cell], rows[:, cell, None]
        headroom = np.sqrt(np.maximum(left[owners], 0))
        low = ((-headroom - offset) / slope).max(axis=0, initial=max(lower[cell], first[cell]))
        high = ((headroom - offset) / slope).min(axis=0, initial=min(upper[cell], last[cell]))
        edge = last[cell] - first[cell]
        if edge > TOLERANCE_MW:
            weight = np.maximum(high - low, 0) / edge
        else:
            weight = 1.0 * (high - low >= -2 * TOLERANCE_MW)
        running = weight.cumsum()
        if running[-1] == 0:
            return -np.inf
        total += np.log(running[-1] / _WALKERS)
        away[cell] = low + rng.random(_WALKERS) * (high - low)
        left[owners] -= (offset + slope * away[cell]) ** 2
        marks = (np.arange(_WALKERS) + 1 - rng.random()) / _WALKERS
        survivors = running.searchsorted(marks * running[-1])
        away, left = away[:, survivors], left[:, survivors]
    return float(total)
