"""Limits on the change of power between periods."""

import numpy as np

from pp_robust.formulation.commitment import Status
from pp_robust.formulation.output import Output
from pp_robust.solving.program import Program
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Ints, Objects, shifted
from pp_robust_converters.model import MarketModel


def add_ramps(
    program: Program,
    market: MarketModel,
    status: Status,
    output: Output,
    low: Objects | None = None,
    spared: Objects | None = None,
) -> Ints:
    """p[t] - p[t-1] <= ramp up, and p[t-1] - p[t] <= ramp down, while a unit stays on.

    With a start or a stop, each row holds with equality at some corner of the two periods, which
    keeps the relaxation tight. A row that the unit's limits already imply is left out. With
    `low`, the ramps hold between any powers from `low` up to the output's, less what is `spared`.
    That and the rows, which are returned, are up and then down.
    """
    units, ramps = market.units, market.ramps
    was_on = market.commitment.initially_on
    initial = np.where(was_on, ramps.initial_p, np.nan)  # NaN makes no row
    low_before, high_before = shifted(units.p_min, 1, initial), shifted(units.p_max, 1, initial)
    low = output.p if low is None else low
    p_before, on_before = shifted(output.p, 1, initial), shifted(status.on, 1, 1.0)

    rests, rows = market.commitment.must_rest, np.full((2, *low.shape), -1)
    linked = status.switches | ~(rests | shifted(rests, 1, False))
    at = np.nonzero(linked & (ramps.up < units.p_max - low_before))
    switches, ramp = status.switches[at[1]], ramps.up[at[1]]
    floor = np.where(switches, low_before[at], 0.0)
    at_start = np.where(switches, np.minimum(ramps.startup, units.p_max)[at], 0.0)
    reserve = np.where(ramps.reserve_shares_ramp, output.up, 0.0)
    bodies = Sums.of(
        (1, output.p[at]),
        (1, reserve[at]),
        (-1, shifted(low, 1, initial)[at]),
        (-floor - ramp, status.on[at]),
        (floor, on_before[at]),
        (floor + ramp - at_start, status.start[at]),
    )
    bodies = bodies if spared is None else bodies + Sums.of((-1, spared[0][at]))
    rows[0][at] = program.at_most("ramp_up", at, bodies, 0.0)

    at = np.nonzero(linked & (ramps.down < high_before - units.p_min))
    switches, ramp = status.switches[at[1]], ramps.down[at[1]]
    floor = np.where(switches, units.p_min[at], 0.0)
    at_stop = np.minimum(shifted(ramps.shutdown, 1, ramps.shutdown[0]), high_before)
    at_stop = np.where(switches, at_stop[at], 0.0)
    bodies = Sums.of(
        (1, p_before[at]),
        (-1, low[at]),
        (-floor - ramp, on_before[at]),
        (floor, status.on[at]),
        (floor + ramp - at_stop, status.stop[at]),
    )
    bodies = bodies if spared is None else bodies + Sums.of((-1, spared[1][at]))
    rows[1][at] = program.at_most("ramp_down", at, bodies, 0.0)
    return rows
