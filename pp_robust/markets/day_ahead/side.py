"""Side constraints in the day-ahead market, where a unit's moves are bounded by its reserves."""

from typing import Any

import numpy as np

from pp_robust.formulation.side.report import Solved, with_side
from pp_robust.formulation.side.rows import Largest, SideRows
from pp_robust.formulation.side.side import Side
from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.outcome import Clearing
from pp_robust.solving.program import Solution, linear
from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.model import MarketModel


def add_side(schedule: Schedule, side: Side, paid: bool) -> SideRows:
    """A reserve that a row counts is awarded, since more than the unit's own limits bound it."""
    market, status, output = schedule.market, schedule.status, schedule.output
    own = side.constraints
    grids = {
        "p_mw": output.p,
        "on": status.on,
        "start": status.start,
        "stop": status.stop,
        "reserve_up_mw": output.up,
        "reserve_down_mw": output.down,
        "energy_mwh": schedule.stored.energy,
    }
    for awarded, way in zip(schedule.awarded, ("up", "down"), strict=True):
        at = own.of(f"reserve_{way}_mw")
        awarded[own.when[at], own.position[at]] = True
    at = own.of("move", "rise")
    ways = _way(market, own.position[at], own.coefficient[at])
    schedule.awarded[ways, own.when[at], own.position[at]] = True
    largest = _within_reserves(market, np.array([output.up, output.down]))
    return SideRows(schedule.program, market, side, grids, schedule.grid, largest, paid)


def reported(clearing: Clearing, rows: SideRows, solution: Solution, prices: Floats) -> Clearing:
    dispatch = clearing.dispatch
    held = np.array([dispatch.reserve_up, dispatch.reserve_down]).astype(object)
    moved = rows.moved(_within_reserves(rows.market, held)).astype(float)
    return with_side(clearing, rows, [Solved(dispatch.p, rows.values(solution), prices, moved)])


def _way(market: MarketModel, unit: Ints, coefficient: Floats) -> Ints:
    """0 where upward reserve adds to a row, and 1 where downward reserve does."""
    return ((coefficient > 0) != market.units.producer[unit]).astype(np.int64)


def _within_reserves(market: MarketModel, reserves: Objects) -> Largest:
    """Any calls within the reserves, and any shortfall of curtailable wind or sun."""
    shortfall, of_source = np.zeros(reserves.shape[1:]), market.source_units
    shortfall[:, of_source[of_source >= 0]] = market.sources.above[:, of_source >= 0]

    def largest(when: Ints, unit: Ints, coefficient: Floats) -> Any:
        called = linear(np.abs(coefficient), reserves[_way(market, unit, coefficient), when, unit])
        return called + float((-coefficient).clip(0) @ shortfall[when, unit])

    return largest
