"""The kinds of set. Each learns from a history, and gives a `Shape` for a day's forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.linalg import solve_triangular

from pp_robust.uncertainty.fitted.copula import Copula
from pp_robust.uncertainty.fitted.days import Day, History
from pp_robust.uncertainty.fitted.enclosing import least_ellipsoids
from pp_robust.uncertainty.fitted.shape import TOLERANCE_MW, Shape, of_ellipsoids
from pp_robust_converters.arrays import Floats, Ints

# No ellipsoid is thinner than about this share of the capacity, so that none is singular.
_THINNEST = 1e-4


class Kind(Protocol):
    def shape(self, day: Day) -> Shape: ...


class Box:
    """The forecast plus the central `confidence` of each period's past errors (13)."""

    def __init__(self, history: History, confidence: float) -> None:
        levels = [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]
        self._errors = np.nanquantile(history.actual - history.forecast, levels, axis=0)
        self._capacity = history.capacity

    def shape(self, day: Day) -> Shape:
        low, middle, high = self._errors[:, day.slots]
        return Shape(day.forecast + middle, middle - low, high - middle, self._capacity)


@dataclass(frozen=True)
class Windows:
    """An ellipsoid for each run of `window` periods, around `confidence` of the samples (10)-(11).

    Every day takes the same `noise`, so that a set depends on its forecast alone. With no
    confidence, the ellipsoids wait for calibration: each is one standard deviation about the
    samples' median, which near 0 and the capacity is where the power comes, and the mean is not.
    """

    copula: Copula
    capacity: Floats
    noise: Floats
    confidence: float | None
    window: int | None = None

    def shape(self, day: Day) -> Shape:
        return next(self.shapes(day, [self.window or len(day.slots)]))

    def shapes(self, day: Day, windows: Sequence[int]) -> Iterator[Shape]:
        count = len(day.slots)
        samples = self.copula.sample(day.slots, day.forecast[:, 0], self.noise[:, :count]).T
        centre = (np.mean if self.confidence else np.median)(samples, axis=1)[:, None]
        covariance = np.cov(samples) + (_THINNEST * self.capacity[0]) ** 2 * np.eye(count)
        away, sizes = samples - centre, np.minimum(windows, count)
        axes: list[list[Floats]] = [[] for _ in sizes]
        for start in range(count - sizes.min() + 1):
            # One factor serves all windows from this start: each has a leading block of it.
            span = slice(start, start + sizes.max())
            factor = np.linalg.cholesky(covariance[span, span])
            fitting = np.flatnonzero(start + sizes <= count)
            radii = self._radii(factor, away[span], sizes[fitting])
            for at, radius in zip(fitting, radii, strict=True):
                axes[at].append(radius * factor[: sizes[at], : sizes[at]])
        certain = np.ptp(samples, axis=1, keepdims=True) <= TOLERANCE_MW
        for size, own in zip(sizes, axes, strict=True):
            cells = np.add.outer(np.arange(len(own)), np.arange(size))
            yield of_ellipsoids(centre, cells, np.array(own), self.capacity, certain)

    def _radii(self, factor: Floats, away: Floats, sizes: Ints) -> Floats:
        """The quantile of the samples' distances (9), over each number of leading periods."""
        if self.confidence is None:
            return np.ones(len(sizes))
        white = solve_triangular(factor, away, lower=True, check_finite=False)
        distances = np.cumsum(white**2, axis=0)[sizes - 1]
        rank = max(int(np.ceil(self.confidence * away.shape[1] - 1e-9)) - 1, 0)
        return np.sqrt(np.partition(distances, rank, axis=1)[:, rank]).clip(_THINNEST)


def for_calibration(kind: Kind) -> Kind:
    return replace(kind, confidence=None) if isinstance(kind, Windows) else kind


class AcrossFarms:
    """For each period, the least ellipsoid around the central `confidence` of the farms' errors."""

    def __init__(self, history: History, confidence: float) -> None:
        errors, known = history.actual - history.forecast, history.known
        thin = np.diag(_THINNEST * history.capacity)
        clouds, certain = [], []
        for slot in range(errors.shape[1]):
            points = errors[known[:, slot], slot]
            away = points - points.mean(axis=0)
            spread = away.T @ away / len(away) + thin**2
            distance = (away.T * np.linalg.solve(spread, away.T)).sum(axis=0)
            kept = points[distance <= np.quantile(distance, confidence, method="inverted_cdf")]
            middle = kept.mean(axis=0)
            clouds.append(np.vstack([kept, middle + thin, middle - thin]))
            certain.append(np.ptp(kept, axis=0) <= TOLERANCE_MW)
        most = max(map(len, clouds))
        padded = [cloud[np.arange(most) % len(cloud)] for cloud in clouds]
        centre, self._axes = least_ellipsoids(np.array(padded))
        self._certain, self._capacity = np.array(certain), history.capacity
        self._error = np.where(self._certain, [cloud[0] for cloud in clouds], centre)

    def shape(self, day: Day) -> Shape:
        # A centre beyond the capacity could leave the set empty.
        centre = (day.forecast + self._error[day.slots]).clip(0, self._capacity)
        cells = np.arange(centre.size).reshape(centre.shape)
        axes, certain = self._axes[day.slots], self._certain[day.slots]
        return of_ellipsoids(centre, cells, axes, self._capacity, certain)
