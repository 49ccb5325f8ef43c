"""The ellipsoid of least volume around points."""

import numpy as np

from pp_robust_converters.arrays import Floats

_TOLERANCE = 1e-5
_MOST_STEPS = 5000


def least_ellipsoids(points: Floats) -> tuple[Floats, Floats]:
    """Centres and lower-triangular axes, for clouds by points by coordinates.

    This is Khachiyan's ascent with Wolfe's away steps, on all clouds at once. No cloud may be
    flat. Every point is inside, whether or not the ascent has converged.
    """
    clouds, count, size = points.shape
    plain = points - points.mean(axis=1, keepdims=True)
    # The weights do not depend on an affine map, and this one keeps the moments well conditioned.
    lifted = np.dstack([np.linalg.qr(plain)[0] * np.sqrt(count), np.ones((clouds, count))])
    weights = np.full((clouds, count), 1 / count)
    open_ = np.arange(clouds)
    for _ in range(_MOST_STEPS):
        own, held, rows = lifted[open_], weights[open_], np.arange(len(open_))
        moments = own.transpose(0, 2, 1) @ (held[..., None] * own)
        lever = np.einsum("cpi,cpi->cp", own @ np.linalg.inv(moments), own) / (size + 1)
        far, near = lever.argmax(axis=1), np.where(held > 0, lever, np.inf).argmin(axis=1)
        excess = lever[rows, far] - 1
        pick = np.where(excess >= 1 - lever[rows, near], far, near)
        chosen, weight = lever[rows, pick], held[rows, pick]
        step = (chosen - 1) / np.maximum((size + 1) * chosen - 1, 1e-12)
        emptied = step <= -weight / (1 - weight)
        step = np.where(emptied, -weight / (1 - weight), step)
        held *= (1 - step)[:, None]
        held[rows, pick] = np.where(emptied, 0.0, held[rows, pick] + step)
        weights[open_] = held
        open_ = open_[excess > _TOLERANCE]
        if not len(open_):
            break
    centre = np.einsum("cp,cpi->ci", weights, points)
    away = (points - centre[:, None]).transpose(0, 2, 1)
    axes = np.linalg.cholesky((away * weights[:, None]) @ away.transpose(0, 2, 1))
    radius = np.linalg.norm(np.linalg.solve(axes, away), axis=1).max(axis=1)
    return centre, axes * radius[:, None, None]
