"""The limits on the units' power once it is known when each is on."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.model import MarketModel


def power_range(market: MarketModel, on: Flags) -> tuple[Floats, Floats]:
    return np.where(on, market.units.p_min, 0.0), np.where(on, market.units.p_max, 0.0)


def step_range(market: MarketModel, on: Flags) -> tuple[Floats, Floats]:
    """The least and most p[t] - p[t-1]. The initial power is counted into the first period's.

    A start is a step from 0, and a stop a step to it.
    """
    ramps, was_on = market.ramps, shifted(on, 1, market.commitment.initially_on)
    events = [on & was_on, on, was_on]
    last, last_intake = (shifted(own, 1, own[0]) for own in (ramps.shutdown, ramps.shutdown_intake))
    rise = np.select(events, [ramps.up, ramps.startup, last_intake], np.inf)
    fall = np.select(events, [ramps.down, ramps.startup_intake, last], np.inf)
    rise[0], fall[0] = rise[0] + ramps.initial_p, fall[0] - ramps.initial_p
    return -np.where(np.isnan(fall), np.inf, fall), np.where(np.isnan(rise), np.inf, rise)
