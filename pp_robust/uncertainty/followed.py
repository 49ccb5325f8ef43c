"""The total error of the sources whose errors change slowly, which units may follow by a share."""

from dataclasses import dataclass

import numpy as np

from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Flags, Floats, Ints, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Followed:
    """Each unit follows the sum of these `sources` in its island. Arrays are periods by units.

    That sum lies up to `above` over 0, or `below` under it. A step into a period, up and then down,
    is smaller by `spared` than one from end to end.
    """

    sources: Flags
    source_island: Ints
    unit_island: Ints
    above: Floats
    below: Floats
    spared: Floats

    def total(self, period: int, deviation: Floats) -> Floats:
        """For each unit."""
        inside = self.source_island[period] == self.unit_island[period, :, None]
        return (inside & self.sources) @ deviation

    def withheld(self, period: int, price: Floats, deviation: Floats) -> Floats:
        """What a whole share takes off each unit's reserve at this point, at the unit's price."""
        total = self.total(period, deviation)
        unused = np.where(price > 0, self.above[period] - total, self.below[period] + total)
        return np.abs(price) * unused


def followed(market: MarketModel, budget: float, barred: Flags) -> Followed:
    """A source that is `barred`, or whose ramp limits nothing, is left to the ranges."""
    sources, island = market.sources, market.network.island_by_period(market.periods)
    swings = np.array(
        [
            sources.above + shifted(sources.below, 1, 0.0),
            sources.below + shifted(sources.above, 1, 0.0),
        ]
    )
    chosen = (sources.ramp < swings)[:, 1:].any(axis=(0, 1)) & ~barred
    of_source, of_unit = island[:, sources.node], island[:, market.units.node]
    above, below = np.zeros((2, *of_unit.shape))
    spared, before = np.zeros((2, *of_unit.shape)), None
    for t in range(market.periods if chosen.any() else 0):
        inside = (of_source[t] == of_unit[t, :, None]) & chosen
        deviations = BudgetSet(sources.above[t], sources.below[t], budget)
        above[t], below[t] = deviations.largest(1.0 * inside), deviations.largest(-1.0 * inside)
        if before is not None:
            whole = np.array([above[t] + below[t - 1], below[t] + above[t - 1]])
            step = np.minimum(sources.ramp[t], swings[:, t]) @ inside.T
            spared[:, t] = (whole - step).clip(0) * (inside == before).all(axis=1)
        before = inside
    return Followed(chosen, of_source, of_unit, above, below, spared)
