"""A Gaussian copula of one farm's actual and forecast power over a day.

Equations are those of Zhao et al., "Locational Marginal Pricing Mechanism for Uncertainty
Management Based on Improved Multi-ellipsoidal Uncertainty Set".
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pp_robust.uncertainty.fitted.days import History
from pp_robust_converters.arrays import Floats, Ints


class Smoothing(NamedTuple):
    """How the noise of a short history is taken out of the correlations.

    Each moves by the share `pooling` to the mean of those that are as many periods apart. Then
    eigenvalues are raised to `floor`.
    """

    pooling: float
    floor: float


SMOOTHINGS = tuple(
    Smoothing(pooling, floor)
    for pooling in (1.0, 0.75, 0.5, 0.0)
    for floor in (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4)
)


class Copula:
    def __init__(self, history: History, smoothing: Smoothing = SMOOTHINGS[0]) -> None:
        values = _side_by_side(history)
        self._periods = history.forecast.shape[1]
        self._sorted = [np.sort(column[~np.isnan(column)]) for column in values.T]
        ranks = pd.DataFrame(values).rank().corr().fillna(0.0).to_numpy(copy=True)
        np.fill_diagonal(ranks, 1.0)
        self._raw = 2 * np.sin(np.pi / 6 * ranks)  # (2)-(5)
        self._correlation = self._smoothed(smoothing)

    def sample(self, slots: Ints, forecast: Floats, noise: Floats) -> Floats:
        """Actual power, samples by periods, from standard normal `noise` of that shape."""
        mean, covariance = self._given(slots, forecast)
        values, vectors = np.linalg.eigh(covariance)
        # The symmetric root ties a period to its own noise, which farms may share.
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        shares = ndtr(mean[:, None] + root @ noise.T)
        columns = [
            _quantiles(self._sorted[slot], own) for slot, own in zip(slots, shares, strict=True)
        ]
        return np.array(columns).T

    def surprise(self, slots: Ints, forecast: Floats, actual: Floats) -> Floats:
        """How many standard deviations each period's normal score lies above its expectation."""
        mean, covariance = self._given(slots, forecast)
        return (self._scores(slots, actual) - mean) / np.sqrt(np.diag(covariance))

    def misfit(self, history: History) -> Floats:
        """For each smoothing, -2 times the log-likelihood of the actuals given the forecasts."""
        scores = self._scores(np.arange(2 * self._periods), _side_by_side(history).T).T
        patterns, of_day = np.unique(~np.isnan(scores), axis=0, return_inverse=True)
        forecasts = np.arange(2 * self._periods) >= self._periods
        totals = []
        for matrix in map(self._smoothed, SMOOTHINGS):
            total = 0.0
            for number, seen in enumerate(patterns):
                days = scores[of_day.ravel() == number]
                for sign, own in ((1, seen), (-1, seen & forecasts)):
                    part, points = matrix[np.ix_(own, own)], days[:, own].T
                    distance = (points * np.linalg.solve(part, points)).sum()
                    total += sign * (distance + len(days) * np.linalg.slogdet(part)[1])
            totals.append(total)
        return np.array(totals)

    def _smoothed(self, smoothing: Smoothing) -> Floats:
        # The gap between the two halves keeps their lags apart.
        place = np.r_[: self._periods, 3 * self._periods : 4 * self._periods]
        second = place >= self._periods
        lag = np.abs(place[:, None] - place) + 4 * self._periods * np.outer(second, second)
        sums, counts = np.bincount(lag.ravel(), self._raw.ravel()), np.bincount(lag.ravel())
        pooled = self._raw + smoothing.pooling * (sums[lag] / counts[lag] - self._raw)
        values, vectors = np.linalg.eigh(pooled)
        matrix = (vectors * np.maximum(values, smoothing.floor)) @ vectors.T
        spread = np.sqrt(np.diag(matrix))
        return matrix / np.outer(spread, spread)

    def _scores(self, columns: Ints, values: Floats) -> Floats:
        """Normal scores from mid-ranks over n + 1, which keeps ties and extremes finite."""
        shares = []
        for column, value in zip(columns, values, strict=True):
            seen = self._sorted[column]
            rank = (seen.searchsorted(value, "left") + seen.searchsorted(value, "right") + 1) / 2
            shares.append(rank / (len(seen) + 1))
        return np.where(np.isnan(values), np.nan, ndtri(np.array(shares)))

    def _given(self, slots: Ints, forecast: Floats) -> tuple[Floats, Floats]:
        """Mean and covariance of the actuals' normal scores, given the forecast (7)."""
        count, columns = len(slots), np.r_[slots, slots + self._periods]
        matrix = self._correlation[np.ix_(columns, columns)]
        again = pd.Index(columns).duplicated()
        if again.any():
            # The hour that clocks repeat follows its first pass as closely as hours do.
            hour = max(1, self._periods // 24)
            likeness = np.diag(self._correlation, hour)[: self._periods - hour].mean()
            matrix = np.where(again[:, None] != again, likeness * matrix, matrix)
        across = matrix[:count, count:]
        gain = np.linalg.solve(matrix[count:, count:], across.T).T
        mean = gain @ self._scores(columns[count:], forecast)
        return mean, matrix[:count, :count] - gain @ across.T


def _side_by_side(history: History) -> Floats:
    return np.hstack([history.actual[..., 0], history.forecast[..., 0]])


def _quantiles(seen: Floats, shares: Floats) -> Floats:
    """The k-th of n sorted values stands at k / (n + 1). None lies beyond those seen."""
    position = (shares * (len(seen) + 1) - 1).clip(0, len(seen) - 1)
    below = position.astype(np.int64)
    return seen[below] + (position - below) * np.diff(seen, append=seen[-1])[below]
