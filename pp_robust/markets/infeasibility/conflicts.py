"""Faults that show without an elastic solve."""

import numpy as np

from pp_robust.markets.infeasibility.forced_states import check_forced_states
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError, InputError, listing
from pp_robust_converters.model import MarketModel


def check_reachable(market: MarketModel, may_shed: bool) -> None:
    check_forced_states(market)
    demands = market.demands
    cut_off = demands.mw * ~market.supplied[:, demands.node]
    if may_shed or not cut_off.any():
        return
    period = int(cut_off.sum(axis=1).argmax())
    mw, found = float(cut_off[period].sum()), np.flatnonzero(cut_off[period]).tolist()
    names = (f"{demands.et[at]} {demands.element[at]} at bus {demands.bus[at]}" for at in found)
    raise InfeasibleError(
        f"In period {period}, {mw:,.6g} MW of load is cut off from every unit: {listing(names)}. "
        "Close the switch or branch that feeds it, take it out of service, or set shortage_price.",
        period,
        mw,
        limits=[(*demands.key(at), "no_supply") for at in found],
    )


def unbounded_error(market: MarketModel, p: Floats) -> InputError:
    """`p` is a dispatch far along the way on which the cost falls."""
    units, most = market.units, np.abs(p).max()
    advice = [
        f"net.{units.et[unit]}.{column} of {units.et[unit]} {units.element[unit]}"
        for column, limit, sign in (("max_p_mw", units.p_max, 1), ("min_p_mw", units.p_min, -1))
        for unit in np.flatnonzero((np.isinf(limit) & (sign * p > most / 100)).any(axis=0))
    ]
    return InputError(
        "The market is unbounded: units without a limit can trade with each other at a profit "
        f"without end. Give a value for {listing(advice)}."
    )


def ramp_conflict(market: MarketModel) -> InfeasibleError | None:
    """A unit that cannot keep its own limits, whatever the rest of the market does."""
    units, ramps, timing = market.units, market.ramps, market.commitment
    known = timing.initially_on & ~np.isnan(ramps.initial_p)
    low, high = np.where(known, ramps.initial_p, -np.inf), np.where(known, ramps.initial_p, np.inf)
    bound = timing.initially_on | ~timing.committable
    for period in range(market.periods):
        # A unit that may stop is free, once it can get down to its shut-down ramp.
        last = max(period - 1, 0)
        near = (low <= ramps.shutdown[last] + 1e-9) & (-high <= ramps.shutdown_intake[last] + 1e-9)
        may_stop = (period >= timing.held) & near & ~timing.must_run[period]
        bound = bound & ~(timing.committable & may_stop) & ~timing.must_rest[period]
        starts = ~timing.initially_on & (period == 0)
        highest = np.where(starts, ramps.startup[0], high + ramps.up)
        lowest = np.where(starts, -ramps.startup_intake[0], low - ramps.down)
        for column, limit, miss in (
            ("ramp_up_mw_per_h", "min_p_mw", units.p_min[period] - highest),
            ("ramp_down_mw_per_h", "max_p_mw", lowest - units.p_max[period]),
        ):
            for unit in np.flatnonzero(bound & (miss > 1e-7)).tolist():
                ramp = "startup_ramp_mw" if starts[unit] else column
                return conflict(market, unit, period, miss[unit], limit, ramp, "initial_p_mw")
        low = np.maximum(lowest, units.p_min[period])
        high = np.minimum(highest, units.p_max[period])
    return None


def conflict(
    market: MarketModel, unit: int, period: int, mw: float, limit: str, speed: str, start: str
) -> InfeasibleError:
    et, element = market.units.key(unit)
    return InfeasibleError(
        f"In period {period}, {et} {element} misses its {limit} by {mw:,.6g} MW: its {speed} is "
        f"too small to get there. Change one of the two, or its {start}.",
        period,
        float(mw),
        limits=[(et, element, limit), (et, element, speed)],
    )
