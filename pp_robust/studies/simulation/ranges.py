"""Real time after a multistage day: a step keeps its ranges, and so can reach all later ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pp_robust.results.ranges import levels_at, ranges_at
from pp_robust.studies.simulation.plan import Plan
from pp_robust_converters.model import MarketModel

_ROUNDING_MWH = 1e-7


class Ranges:
    def __init__(self, plan: Plan, tables: dict[str, pd.DataFrame]) -> None:
        self._steps = plan.steps
        self._power = ranges_at(tables, plan.forecast, plan.actual)
        self._level = levels_at(tables, plan.actual, plan.forecast.periods)

    def bind(self, step: int) -> bool:
        """The ranges are one ramp of a whole period apart, so they bind in its last step."""
        return (step + 1) % self._steps == 0

    def within(self, window: MarketModel, step: int) -> MarketModel:
        """The window whose first step keeps them, or comes as near as the units' limits allow."""
        units, ramps, timing = window.units, window.ramps, window.commitment
        p = np.where(timing.initially_on & timing.committed[0], ramps.initial_p, np.nan)
        least = np.fmin(np.fmax(units.p_min[0], p - ramps.down), units.p_max[0])
        most = np.fmax(np.fmin(units.p_max[0], p + ramps.up), least)
        ranges = np.full((2, *units.p_min.shape), np.inf) * [[[-1]], [[1]]]
        own = self._power[:, step]
        ranges[:, 0] = np.where(np.isfinite(own), own.clip(least, most), own)

        store, (low, high) = window.storage, self._level[:, step // self._steps]
        lowest, highest = store.lowest.copy(), store.highest.copy()
        lowest[0] = (low - _ROUNDING_MWH).clip(lowest[0], highest[0])
        highest[0] = (high + _ROUNDING_MWH).clip(lowest[0], highest[0])
        store = replace(store, lowest=lowest, highest=highest)
        if window.periods == 1:
            store = replace(store, final=lowest[0], most_final=highest[0])
        return replace(window, ranges=ranges, storage=store)
