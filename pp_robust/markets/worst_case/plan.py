"""A commitment, and the limits that it leaves on both dispatches."""

from dataclasses import dataclass

import numpy as np

from pp_robust.markets.worst_case.problem import Problem
from pp_robust_converters.arrays import Floats, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Plan:
    """Periods by units. `charging` is the direction of each storage with losses in each period."""

    on: Floats
    start: Floats
    stop: Floats
    charging: Floats

    @property
    def key(self) -> bytes:
        return self.on.tobytes() + self.charging.tobytes()

    def capacity(self, market: MarketModel) -> tuple[Floats, Floats]:
        units, on = market.units, self.on > 0
        return np.where(on, units.p_min, 0.0), np.where(on, units.p_max, 0.0)

    def steps(self, market: MarketModel) -> tuple[Floats, Floats]:
        """The least and most p[t] - p[t-1], where the power before the horizon counts as 0."""
        ramps, stays = market.ramps, self.on - self.start > 0
        rise, fall = np.where(stays, ramps.up, np.inf), np.where(stays, ramps.down, np.inf)
        known = stays[0] & ~np.isnan(ramps.initial_p)
        rise[0] = np.where(known, rise[0] + ramps.initial_p, np.inf)
        fall[0] = np.where(known, fall[0] - ramps.initial_p, np.inf)
        rise = np.where(self.start > 0, ramps.startup, rise)
        rise = np.where(self.stop > 0, shifted(ramps.shutdown_intake, 1, np.inf), rise)
        fall = np.where(self.start > 0, ramps.startup_intake, fall)
        return -np.where(self.stop > 0, shifted(ramps.shutdown, 1, np.inf), fall), rise

    def reserves(self, problem: Problem) -> tuple[Floats, Floats]:
        """The least and most by which the re-dispatch differs from the dispatch."""
        up, at_start, down = problem.reserve_limits()
        return -down, np.where(self.start > 0, at_start, up)
