"""The units' limits that stand in the way in one period, by the prices of an elastic solve."""

import numpy as np

from pp_robust.formulation.network import Grid
from pp_robust.markets.infeasibility.message import SMALL, Limit, forecast_failure
from pp_robust.outcome import Dispatch
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel

_SMALL = 1e-6


def forecast_error(
    market: MarketModel, grid: Grid, solution: Solution, dispatch: Dispatch, may_shed: bool
) -> InfeasibleError | None:
    """From a commitment with the least imbalance. None if it has none."""
    failure = forecast_failure(market, *grid.supply.imbalance(solution), may_shed)
    if failure.missing.max() < SMALL:
        return None
    period, branch = failure.period, grid.branch_duals(solution)
    price = grid.node_duals(solution, branch)[period]
    units = units_in_the_way(market, dispatch, period, [price], reserve=False)
    return failure.error(market, branch[period], units)


def units_in_the_way(
    market: MarketModel, dispatch: Dispatch, period: int, prices: list[Floats], reserve: bool
) -> list[Limit]:
    """Each of `prices` is positive where more power would help, negative where less."""
    units, found = market.units, []
    for price in prices:
        wanted = (units.incidence(market.network.nodes).T @ price) * (
            market.holders | (not reserve)
        )
        order = np.argsort(-np.abs(wanted), kind="stable")[: (np.abs(wanted) > _SMALL).sum()]
        found += [
            (*units.key(unit), cause)
            for unit in order
            for cause in _causes(market, dispatch, period, unit, bool(wanted[unit] > 0), reserve)
        ]
    return list(dict.fromkeys(found))


def _causes(
    market: MarketModel, dispatch: Dispatch, t: int, unit: int, more: bool, reserve: bool
) -> list[str]:
    units, timing = market.units, market.commitment
    held = t < timing.held[unit]
    if timing.out[t, unit]:
        return []  # every message names those
    if timing.must_rest[t, unit] and timing.committable[unit]:
        return ["must_not_run"] if more else []
    if not dispatch.on[t, unit]:
        rests = held or dispatch.stop[max(t + 1 - timing.min_down[unit], 0) : t + 1, unit].any()
        kept_off = rests and (held or timing.min_down[unit] > 1)
        return ["min_down_h" if kept_off else "off"] if more else []
    upward = more == (units.sign[unit] > 0)
    way = "up" if upward else "down"
    headroom = (
        (dispatch.reserve_up if upward else dispatch.reserve_down)[t, unit] if reserve else 0.0
    )
    left = (
        units.p_max[t, unit] - dispatch.p[t, unit]
        if more
        else dispatch.p[t, unit] - units.p_min[t, unit]
    )
    if left - headroom < _SMALL:
        bids = (market.load_bids, market.virtual_bids, market.offers if more else None)
        if any(own is not None and unit in own.unit for own in bids):
            return ["bids"]
        if not more and timing.must_run[t, unit]:
            return ["min_p_mw", "must_run"]
        runs = held or dispatch.start[max(t + 1 - timing.min_up[unit], 0) : t, unit].any()
        kept_on = not more and timing.committable[unit] and runs
        return ["min_p_mw", "min_up_h"] if kept_on else ["max_p_mw" if more else "min_p_mw"]
    if reserve and market.flexible is not None and not units.producer[unit]:
        offered = (market.flexible.up if upward else market.flexible.down)[t, unit]
        if offered - headroom < _SMALL:
            return [f"max_reserve_{way}_mw"]
    if units.et[unit] == "storage":
        return ["max_e_mwh"]
    stops = t + 1 < market.periods and dispatch.stop[t + 1, unit]
    consumes = not more and units.p_min[t, unit] < 0
    if (more or consumes) and dispatch.start[t, unit]:
        return ["startup_ramp_mw"]
    if stops and (more != reserve or consumes):
        return ["shutdown_ramp_mw"]
    if reserve:
        return [f"max_reserve_{way}_mw"]
    # The move into this period may be at its limit, or the opposite move out of it.
    ramp = market.ramps.up[unit] if more else market.ramps.down[unit]
    before = dispatch.p[t - 1, unit] if t else market.ramps.initial_p[unit]
    into = (dispatch.p[t, unit] - before) * (1 if more else -1) > ramp - _SMALL
    return ["ramp_up_mw_per_h" if into == more else "ramp_down_mw_per_h"]
