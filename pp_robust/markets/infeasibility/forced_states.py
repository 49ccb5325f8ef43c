"""A unit that must run or rest where its minimum times forbid it."""

import numpy as np

from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel


def check_forced_states(market: MarketModel) -> None:
    """Follows, for both states of each unit, the fewest periods that it must still stay so."""
    timing, ramps = market.commitment, market.ramps
    if not (timing.must_run | (timing.must_rest & ~timing.out)).any():
        return
    beyond = np.fmax(
        ramps.initial_p - ramps.shutdown[0], -ramps.initial_p - ramps.shutdown_intake[0]
    )
    too_high = timing.initially_on & (beyond > 1e-9)
    on = np.where(timing.initially_on, np.maximum(timing.held, too_high), np.inf)
    off = np.where(timing.initially_on, np.inf, timing.held)
    for period in range(market.periods):
        stops = (on == 0) | (timing.out[period] & (on < np.inf))
        on, off = (
            np.minimum((on - 1).clip(0), np.where(off == 0, timing.min_up - 1, np.inf)),
            np.minimum((off - 1).clip(0), np.where(stops, timing.min_down - 1, np.inf)),
        )
        on[timing.must_rest[period]], off[timing.must_run[period]] = np.inf, np.inf
        for unit in np.flatnonzero(np.isinf(on) & np.isinf(off)).tolist():
            wanted, held = "must_not_run", "min_up_h"
            if timing.must_run[period, unit]:
                wanted, held = "must_run", "min_down_h"
            elif not period and too_high[unit]:
                held = "shutdown_ramp_mw"
            et, element = market.units.key(unit)
            raise InfeasibleError(
                f"In period {period}, {et} {element} cannot keep its {wanted}: its {held} forbids "
                "that. Change one of the two, or its initial state. To override it with a stop, "
                "use create_outage.",
                period,
                0.0,
                limits=[(et, element, wanted), (et, element, held)],
            )
