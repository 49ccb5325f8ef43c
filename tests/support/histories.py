"""Synthetic forecasts and actual values whose law is known."""

import numpy as np
import pandas as pd

CAPACITY = 1000.0
SIGMA = 20.0
RHO = 0.7


def persistent(rng, shape, rho):
    """Standard normal values along the second axis, correlated by rho ** lag."""
    lag = np.abs(np.subtract.outer(*[np.arange(shape[1])] * 2))
    return np.einsum("st,dt...->ds...", np.linalg.cholesky(rho**lag), rng.standard_normal(shape))


def gaussian(days, periods=6, seed=0, farms=None, between=0.0, start="2021-01-01"):
    """Forecasts far from both limits, and errors that are N(0, SIGMA^2 RHO^lag) whatever they are.

    With `farms`, DataFrames whose errors in one period have the correlation `between`.
    """
    rng = np.random.default_rng(seed)
    shape = (days, periods, len(farms or "a"))
    forecast = 500 + 40 * persistent(rng, shape, 0.5)
    mix = np.linalg.cholesky(between + (1 - between) * np.eye(shape[2]))
    actual = forecast + SIGMA * persistent(rng, shape, RHO) @ mix.T
    times = pd.date_range(start, periods=days * periods, freq=f"{1440 // periods}min")
    frames = [pd.DataFrame(mw.reshape(len(times), -1), times, farms) for mw in (forecast, actual)]
    return frames if farms else [frame[0] for frame in frames]


def windy(days, periods=6, seed=0, farms=None):
    """The same squeezed into 0 to 100 MW, with many values at each limit."""
    return [(mw - 450).clip(0, 100) for mw in gaussian(days, periods, seed, farms, 0.6)]


def day_of(series, number, periods=6):
    return series.iloc[number * periods : (number + 1) * periods]
