"""Lost opportunity costs: what each unit could earn beyond its schedule, at the same prices."""

import numpy as np

from pp_robust.markets.day_ahead.model import DayAhead
from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.outcome import Clearing
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import Units
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model.network import sum_by

_ROUNDING = 1e-9  # of the money that a unit turns over
_TANGENT_ROUNDS = 40


def lost_opportunity(
    pricer: DayAhead, priced: Solution, scheduled: Solution, clearing: Clearing, clock: Clock
) -> Floats:
    """Periods by units: the horizon's amount, spread as the best plan differs from the schedule.

    NaN where a price is missing, or if the deadline comes first. A unit that has no binary is at
    its best in the `priced` solution.
    """
    schedule, program, market = pricer.schedule, pricer.schedule.program, pricer.schedule.market
    assert priced.columns is not None and scheduled.columns is not None and pricer.squares
    lost = np.zeros(clearing.unit_cost.shape)
    units, exists = market.units, clearing.prices.exists
    unknown = ~(exists[:, units.node] & exists[:, units.far_node]).all(axis=0)
    if not program.binaries:
        return np.where(unknown, np.nan, lost)
    count = len(program.columns)
    costs, held = _net_costs(pricer, priced, clearing), _held(schedule, scheduled, clearing)
    try:
        split = Split(program, program.switches())
        responses = Units(program, split, clock, exact=True)
        for _ in range(_TANGENT_ROUNDS):
            rows = len(program.rows)
            best = pricer.squares.polished(
                responses.respond(costs, padded(priced.columns, count))[0]
            )
            if len(program.rows) == rows:
                break
    except (OutOfTime, GiveUp):
        return np.full(lost.shape, np.nan)
    held = pricer.squares.polished(held)
    owner, moved = np.full(split.part.max() + 2, -1), np.zeros(lost.shape)
    for grid in _grids(schedule):
        at = program.positions(grid)
        owner[split.part[at[at >= 0]]] = np.nonzero(at >= 0)[1]
        moved += np.where(at >= 0, np.abs(best - held)[at], 0.0)
    owner[-1] = -1  # of the fixed columns
    gain, size = (
        sum_by(owner[split.part] + 1, own, len(units) + 1)[1:]
        for own in (costs * (held - best), np.abs(program.costs() * held))
    )
    gain = np.where(gain > _ROUNDING * np.maximum(size, 1.0), gain, 0.0)
    moved = np.where(moved.any(axis=0), moved, 1.0)
    return np.where(unknown, np.nan, gain * moved / moved.sum(axis=0))


def _net_costs(pricer: DayAhead, priced: Solution, clearing: Clearing) -> Floats:
    """Each column's cost less its pay. Reserve earns the UMP as it is published, in which cuts at
    one point may partly cancel."""
    schedule, prices = pricer.schedule, clearing.prices
    program, market = schedule.program, schedule.market
    entries = program.matrix().entries
    duals = priced.duals(np.arange(len(program.rows))) * program.rows.ties
    costs = program.costs() - entries.T @ duals
    cuts = pricer.cuts.rows[pricer.cuts.rows >= 0]
    by_cuts = entries[cuts].T @ duals[cuts]
    for grid, ump in (
        (schedule.output.up, prices.ump_up),
        (schedule.output.down, -prices.ump_down),
    ):
        at = program.positions(grid)
        own = at[at >= 0]
        costs[own] += by_cuts[own] - market.hours * ump[:, market.units.node][at >= 0]
    return np.asarray(costs)


def _held(schedule: Schedule, scheduled: Solution, clearing: Clearing) -> Floats:
    """The schedule's values, with the reserves and awards that it is paid for."""
    assert scheduled.columns is not None
    dispatch, count = clearing.dispatch, len(schedule.program.columns)
    held = padded(scheduled.columns[:count], count).copy()
    paid = [
        (schedule.output.up, dispatch.reserve_up),
        (schedule.output.down, dispatch.reserve_down),
    ]
    if schedule.products and dispatch.awards:
        paid += [(schedule.products.running, dispatch.awards.running)]
        paid += [(schedule.products.idle, dispatch.awards.idle)]
    for grid, mw in paid:
        at = schedule.program.positions(grid)
        known = (at >= 0) & np.isfinite(mw)
        held[at[known]] = mw[known]
    return held


def _grids(schedule: Schedule) -> list[Objects]:
    """Periods by units: all that a unit's other columns hang on."""
    grids = [schedule.status.on, schedule.output.p, schedule.output.up, schedule.output.down]
    if (products := schedule.products) is not None:
        grids += [*products.running, *products.idle, products.regulating]
    return grids
