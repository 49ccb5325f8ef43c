"""The units as steps of offers at their average cost, for a first guess at the prices."""

import numpy as np

from pp_robust.formulation.network import Grid
from pp_robust.solving.decomposition.merit_order import MeritOrder
from pp_robust.solving.program import Program
from pp_robust_converters.arrays import Objects
from pp_robust_converters.model import MarketModel

_STEPS = 3


def merit_order(
    program: Program, market: MarketModel, on: Objects, p: Objects, grid: Grid
) -> MeritOrder:
    """A unit that may be off offers all up to its cheapest output in one step. One that has yet to
    start spreads that cost over half the horizon. What has no rows of its own, such as wind, is
    left out."""
    units, timing = market.units, market.commitment
    state, power = program.positions(on), program.positions(p)
    span, ramps = units.p_max - units.p_min, market.ramps
    slow = units.producer & (np.minimum(ramps.up, ramps.down) < span).any(axis=0)
    bent = units.producer & (np.diff(market.costs.slope, axis=0) > 0).any(axis=(0, 1))
    at = ((state >= 0) | slow | bent) & (power >= 0) & np.isfinite(span)
    low, high = (np.where(at, own, 0.0) for own in (units.p_min, units.p_max))
    mw = np.linspace(low, high, _STEPS + 1)
    start = timing.startup_cost / np.maximum(timing.min_up, market.periods / 2)
    cost = market.hours * np.array([market.costs.per_hour(own) for own in mw])
    mw, cost = mw[:, at], (cost + np.where(timing.initially_on, 0.0, start))[:, at]
    must_run, may_run = (program.limits()[:, state[at]] > 0) | (state[at] < 0)
    from_minimum = must_run | (mw[0] < 0)
    average = np.where(mw > 0, cost / mw.clip(1e-9), np.inf)
    first = np.where(from_minimum, 0, average.argmin(axis=0)), np.arange(at.sum())
    widths = np.diff(mw, axis=0)
    slopes = np.diff(cost, axis=0) / widths.clip(1e-9)
    upper = np.vstack([mw[first], widths * (np.arange(_STEPS)[:, None] >= first[0])]) * may_run
    lower = np.vstack([upper[0] * from_minimum, 0 * widths])
    prices = np.vstack([np.where(from_minimum | (mw[first] <= 0), 0.0, average[first]), slopes])
    kept = upper != 0
    sizes = np.abs(prices[kept & (prices != 0)])
    usual = float(np.quantile(sizes, 0.25)) if len(sizes) else 1.0
    columns = np.broadcast_to(power[at], kept.shape)[kept]
    successive = np.array([power[:-1], power[1:]])[:, at[:-1] & at[1:]]
    steps = lower[kept], upper[kept], prices[kept]
    return MeritOrder(columns, *steps, usual, successive, grid.add_violated)
