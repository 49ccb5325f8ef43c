"""Scenarios for several farms at once."""

import numpy as np
import pandas as pd

from pp_robust.uncertainty.fitted.copula import SMOOTHINGS, Copula, Smoothing
from pp_robust.uncertainty.fitted.days import Day, History
from pp_robust.uncertainty.fitted.trials import days_of, held_out
from pp_robust_converters.arrays import Floats


def likeliest_smoothing(history: History) -> Smoothing:
    """The one under which held-out days are likeliest.

    Unsmoothed correlations from a few months seem to leave nothing uncertain.
    """
    misfit = sum(Copula(rest).misfit(block) for rest, block in held_out(history))
    return SMOOTHINGS[int(np.argmin(misfit))]


class Sampler:
    """Each farm's copula, driven by noise that is correlated as the farms' past surprises were."""

    def __init__(self, history: History) -> None:
        self._copulas = []
        surprises = np.full(history.actual.shape, np.nan)
        for farm in range(len(history.capacity)):
            own = history.farms([farm])
            copula = Copula(own, likeliest_smoothing(own))
            self._copulas.append(copula)
            known = ~np.isnan(history.actual - history.forecast)[..., farm]
            surprises[known, farm] = np.concatenate(
                [
                    copula.surprise(day.slots, day.forecast[:, 0], actual[:, 0])
                    for day, actual in days_of(own)
                ]
            )
        together = pd.DataFrame(np.vstack(list(surprises))).corr().fillna(0.0).to_numpy(copy=True)
        np.fill_diagonal(together, 1.0)
        values, vectors = np.linalg.eigh(together)
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        self._mix = root / np.linalg.norm(root, axis=0)

    def draw(self, day: Day, count: int, seed: int) -> Floats:
        """Samples by periods by farms."""
        rng = np.random.default_rng(seed)
        noise = rng.standard_normal((count, *day.forecast.shape)) @ self._mix
        return np.dstack(
            [
                copula.sample(day.slots, day.forecast[:, farm], noise[..., farm])
                for farm, copula in enumerate(self._copulas)
            ]
        )
