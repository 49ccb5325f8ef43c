"""A unit's power and reserves, and their limits."""

from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.commitment import Status
from pp_robust.solving.program import Program
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Flags, Floats, Objects, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Output:
    """Periods by units. The reserves are the number 0 in a market that needs none."""

    p: Objects
    up: Objects
    down: Objects
    holds_up: Flags
    holds_down: Flags


def add_output(
    program: Program,
    market: MarketModel,
    status: Status,
    up: bool = False,
    down: bool = False,
    base: Objects | None = None,
) -> Output:
    """With reserves `up` and `down` if wanted. Only holders of reserve leave a `base` dispatch."""
    units, ramps = market.units, market.ramps
    lowest = np.where(status.switches, np.minimum(units.p_min, 0), units.p_min)
    highest = np.where(status.switches, np.maximum(units.p_max, 0), units.p_max)
    rests = market.commitment.must_rest
    lowest, highest = np.where(rests, 0.0, lowest), np.where(rests, 0.0, highest)
    moves = units.producer & (units.p_max > units.p_min) & ~rests
    holds_up = moves & up & (ramps.reserve_up > 0)
    holds_down = moves & down & (ramps.reserve_down > 0)
    p = program.variables(
        "p", lowest, highest, (highest > lowest) & (market.holders | (base is None))
    )
    return Output(
        p=p if base is None else np.where(market.holders, p, base),
        up=program.variables("reserve_up", 0.0, ramps.reserve_up, holds_up),
        down=program.variables("reserve_down", 0.0, ramps.reserve_down, holds_down),
        holds_up=holds_up,
        holds_down=holds_down,
    )


def add_capacity(
    program: Program, market: MarketModel, status: Status, output: Output, ranges: bool = False
) -> None:
    """p_min on <= p - down, and p + up <= p_max on, less next to a start or a stop.

    With `ranges`, a unit can stop from any call of its reserve.
    """
    units, ramps = market.units, market.ramps
    starts = status.switches | market.commitment.restarts.any(axis=0)
    at = np.nonzero((status.switches | output.holds_down) & np.isfinite(units.p_min))
    bodies = Sums.of((1, output.p[at]), (-1, output.down[at]), (-units.p_min[at], status.on[at]))
    program.at_least("minimum", at, bodies, 0.0)

    # Reserve on top of the last output before a stop is not bound by the shut-down ramp.
    extra = np.where(
        output.holds_up & ~ramps.reserve_shares_ramp & (not ranges), ramps.reserve_up, 0.0
    )
    limited = (starts | output.holds_up) & np.isfinite(units.p_max)
    at_top = output.p, output.up
    _ceiling(program, "maximum", market, status, at_top, ramps.shutdown + extra, limited)
    stops = status.switches & (extra > 0) & (ramps.shutdown < units.p_max)
    _ceiling(program, "before_stop", market, status, (output.p,), ramps.shutdown, stops)

    # A unit that consumes must not get round its ramps by a stop and a start.
    last = output.down if ranges else None
    for name, intake, reserve, event, may in (
        ("startup_intake", ramps.startup_intake, output.down, status.start, starts),
        ("shutdown_intake", ramps.shutdown_intake, last, status.stop_next, status.switches),
    ):
        at = np.nonzero(may & (intake < -units.p_min) & np.isfinite(units.p_min))
        floor = units.p_min[at] * status.on[at] - (units.p_min[at] + intake[at]) * event[at]
        lowest = output.p[at] if reserve is None else output.p[at] - reserve[at]
        program.at_least(name, at, lowest - floor, 0.0)

    # A unit that lacks a limit starts only after an outage, so its starts are known.
    returns = market.commitment.restarts
    at = np.nonzero(returns & np.isinf(units.p_max) & np.isfinite(ramps.startup))
    program.at_most("return_output", at, output.p[at] + output.up[at], ramps.startup[at])
    at = np.nonzero(returns & np.isinf(units.p_min) & np.isfinite(ramps.startup_intake))
    program.at_most("return_intake", at, output.down[at] - output.p[at], ramps.startup_intake[at])


def add_reserve_limits(
    program: Program, market: MarketModel, status: Status, output: Output
) -> None:
    """up <= limit (on - start) and down <= limit (on - stop[t+1]): equations (7d) and (7e)."""
    ramps, span = market.ramps, market.units.p_max - market.units.p_min
    timing = market.commitment
    starts = status.switches | ~timing.initially_on | timing.must_rest.any(axis=0)
    for name, reserve, holds, limit, barred, event in (
        (
            "up",
            output.up,
            output.holds_up,
            ramps.reserve_up,
            ramps.no_reserve_at_start,
            status.start,
        ),
        (
            "down",
            output.down,
            output.holds_down,
            ramps.reserve_down,
            ramps.no_reserve_before_stop,
            status.stop_next,
        ),
    ):
        rows, most = holds & starts & (barred | (limit < span)), np.minimum(limit, span)
        endless = rows & np.isinf(most)  # where the event is a number
        rows[endless] = event[endless].astype(float) > 0
        at = np.nonzero(rows)
        most = np.where(endless, 0.0, most)[at]
        bodies = Sums.of((1, reserve[at]), (-most, status.on[at]), (most * barred[at], event[at]))
        program.at_most(f"reserve_{name}_limit", at, bodies, 0.0)


def reach(
    market: MarketModel, on: Floats, start: Floats, stop: Floats, p: Floats
) -> tuple[Floats, Floats]:
    """How far each unit of a given schedule can move up and down: equations (15) and (16)."""
    units, ramps = market.units, market.ramps
    stop_next = shifted(stop, -1, 0.0)
    up = np.minimum(
        _times(units.p_max, on) - p,
        _times(ramps.reserve_up, on - start * ramps.no_reserve_at_start),
    )
    down = np.minimum(
        p - _times(units.p_min, on),
        _times(ramps.reserve_down, on - stop_next * ramps.no_reserve_before_stop),
    )
    whole = 1 - 1e-6
    risen = np.nan_to_num(shifted(p, 1, ramps.initial_p) + ramps.up, nan=np.inf, posinf=np.inf)
    ceiling = np.where(start > whole, ramps.startup, np.where(on - start > whole, risen, np.inf))
    ceiling = np.minimum(ceiling, np.where(stop_next > whole, ramps.shutdown, np.inf))
    up = np.where(ramps.reserve_shares_ramp, np.minimum(up, ceiling - p), up)
    down = np.where(start > whole, np.minimum(down, p + ramps.startup_intake), down)
    return np.where(units.producer, up.clip(0), 0.0), np.where(units.producer, down.clip(0), 0.0)


def _times(limit: Floats, share: Floats) -> Floats:
    """An infinite limit times a share of 0 is 0."""
    return np.where(share > 1e-9, limit, 0.0) * share


def _ceiling(
    program: Program,
    name: str,
    market: MarketModel,
    status: Status,
    quantities: tuple[Objects, ...],
    before_stop: Floats,
    where: Flags,
) -> None:
    """Their sum <= p_max on, lowered to the start-up ramp at a start and `before_stop` at a stop.

    A unit that may run for one period only could meet both at once, and needs two rows.
    """
    top = np.where(where, market.units.p_max, 0.0)
    start_cut = top - np.minimum(market.ramps.startup, top)
    stop_cut = top - np.minimum(before_stop, top)
    brief = (market.commitment.min_up == 1) & (start_cut > 0) & (stop_cut > 0)
    both, stop_next = np.minimum(start_cut, stop_cut) * brief, status.stop_next
    for suffix, rows, at_start, at_stop in (
        ("", where, start_cut, stop_cut - both),
        ("_brief", where & brief & status.switches, start_cut - both, stop_cut),
    ):
        at = np.nonzero(rows)
        bodies = Sums.of(
            *((1, own[at]) for own in quantities),
            (-top[at], status.on[at]),
            (at_start[at], status.start[at]),
            (at_stop[at], stop_next[at]),
        )
        program.at_most(name + suffix, at, bodies, 0.0)
