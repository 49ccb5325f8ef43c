"""Each unit's limits under the given commitment: the rows of A and R in (9)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Limit:
    """sign (now p[t] - before p[t-1] + the moves that answer a deviation) <= bound.

    `bound` is periods by units, and infinite where there is no limit.
    """

    bound: Floats
    sign: float
    now: float = 1.0
    before: float = 0.0

    def scheduled(self, p: Any) -> Any:
        """What the forecast uses of the bound, into which the initial power is counted."""
        return self.sign * self.now * p - self.sign * self.before * shifted(p, 1, 0.0)


@dataclass(frozen=True)
class UnitLimits:
    """A ramp of period t is the step into t. `responds` marks the units that follow a policy."""

    start: Flags
    stop: Flags
    low: Floats
    high: Floats
    responds: Flags
    by_name: dict[str, Limit]


def unit_limits(market: MarketModel) -> UnitLimits:
    units, ramps, on = market.units, market.ramps, market.commitment.committed
    was_on = shifted(on, 1, market.commitment.initially_on)
    start, stop = on & ~was_on, was_on & ~on
    low, high = np.where(on, units.p_min, 0.0), np.where(on, units.p_max, 0.0)
    moves = high > low
    responds = moves & (units.producer | (units.et == "storage"))
    # A start is a step from 0, and a stop a step to it.
    rise = np.where(start, ramps.startup, np.where(on, ramps.up, np.inf))
    last = shifted(ramps.shutdown, 1, ramps.shutdown[0])
    fall = np.where(stop, last, np.where(on & was_on, ramps.down, np.inf))
    last_intake = shifted(ramps.shutdown_intake, 1, ramps.shutdown_intake[0])
    rise, fall = np.where(stop, last_intake, rise), np.where(start, ramps.startup_intake, fall)
    rise[0], fall[0] = rise[0] + ramps.initial_p, fall[0] - ramps.initial_p
    by_name = {
        "capacity_up": Limit(np.where(moves, high, np.inf), 1.0),
        "capacity_down": Limit(np.where(moves, -low, np.inf), -1.0),
        "ramp_up": Limit(np.where(np.isnan(rise), np.inf, rise), 1.0, before=1.0),
        "ramp_down": Limit(np.where(np.isnan(fall), np.inf, fall), -1.0, before=1.0),
        "reserve_up": Limit(np.where(responds, ramps.reserve_up, np.inf), 1.0, now=0.0),
        "reserve_down": Limit(np.where(responds, ramps.reserve_down, np.inf), -1.0, now=0.0),
    }
    return UnitLimits(start, stop, low, high, responds, by_name)
