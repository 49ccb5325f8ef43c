"""Each unit's limits under the given commitment: the rows of A and R in (9)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pp_robust.formulation.given_commitment import power_range, step_range
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Limit:
    """sign (now p[t] - before p[t-1] + the moves that cover a deviation) <= bound.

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
    (low, high), (fall, rise) = power_range(market, on), step_range(market, on)
    moves = high > low
    responds = moves & (units.producer | (units.et == "storage"))
    most_up, most_down = ramps.reserve_up, ramps.reserve_down
    if (flexible := market.flexible) is not None:
        responds |= moves & market.holders
        most_up = np.where(units.producer, most_up, flexible.down)
        most_down = np.where(units.producer, most_down, flexible.up)
    by_name = {
        "capacity_up": Limit(np.where(moves, high, np.inf), 1.0),
        "capacity_down": Limit(np.where(moves, -low, np.inf), -1.0),
        "ramp_up": Limit(rise, 1.0, before=1.0),
        "ramp_down": Limit(-fall, -1.0, before=1.0),
        "reserve_up": Limit(np.where(responds, most_up, np.inf), 1.0, now=0.0),
        "reserve_down": Limit(np.where(responds, most_down, np.inf), -1.0, now=0.0),
    }
    return UnitLimits(start, stop, low, high, responds, by_name)
