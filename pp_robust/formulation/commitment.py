"""Which units are on: starts, stops, minimum times and their costs."""

from dataclasses import dataclass

import numpy as np

from pp_robust.solving.program import Program
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Flags, Floats, Objects, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Status:
    """Periods by units. `switches` marks the units for which these are variables."""

    switches: Flags
    on: Objects
    start: Objects
    stop: Objects

    @property
    def stop_next(self) -> Objects:
        return shifted(self.stop, -1, 0.0)


def add_status(program: Program, market: MarketModel, named: Flags | bool = False) -> Status:
    """on[t] - on[t-1] = start[t] - stop[t]. Whole `on` makes the other two whole.

    `named` marks the units whose state other constraints use, so that a stop may pay.
    """
    timing = market.commitment
    was_on = shifted(~timing.must_rest, 1, timing.initially_on)
    # An outage overrides the ramps before it. Any other stop needs their rows.
    told_to_stop = (timing.must_rest & ~timing.out & was_on).any(axis=0)
    switches = timing.committable & (~_never_better_off(market) | named) | told_to_stop
    held = np.arange(market.periods)[:, None] < timing.held
    ran_on = timing.initially_on & ~np.logical_or.accumulate(timing.out)
    must_run = ~(switches & timing.committable) | (held & ran_on) | timing.must_run
    ramps = market.ramps
    beyond = np.fmax(
        ramps.initial_p - ramps.shutdown[0], -ramps.initial_p - ramps.shutdown_intake[0]
    )
    must_run[0] |= timing.initially_on & (beyond > 1e-9)
    must_rest = (held & ~timing.initially_on) | timing.must_rest
    on = program.variables("on", must_run & ~must_rest, ~must_rest, switches, binary=True)
    start = program.variables("start", timing.restarts & ~switches, 1.0, switches)
    stop = program.variables("stop", timing.must_rest & was_on & ~switches, 1.0, switches)
    at = np.nonzero(np.broadcast_to(switches, held.shape))
    before = shifted(on, 1, timing.initially_on.astype(float))
    bodies = Sums.of((1, on[at]), (-1, before[at]), (-1, start[at]), (1, stop[at]))
    program.equal("switching", at, bodies, 0.0)
    return Status(switches, on, start, stop)


def given_status(market: MarketModel, on: Floats | Objects) -> Status:
    """Of a commitment that is known."""
    start, stop = market.commitment.switches(on.astype(float))
    return Status(
        np.zeros(len(market.units), bool),
        on.astype(object),
        start.astype(object),
        stop.astype(object),
    )


def add_minimum_times(program: Program, market: MarketModel, status: Status) -> None:
    """A start within the minimum up time keeps a unit on; a stop within the down time, off.

    An outage ends the minimum up time.
    """
    timing = market.commitment
    at = np.nonzero(np.broadcast_to(status.switches, status.on.shape))
    period = np.arange(market.periods)[:, None]
    in_service_for = period - np.maximum.accumulate(np.where(timing.out, period, -1))
    binding = np.minimum(timing.min_up, in_service_for.clip(1))
    starts = Sums.windows(status.start, at[0], at[1], binding[at])
    stops = Sums.windows(status.stop, at[0], at[1], timing.min_down[at[1]])
    program.at_most("min_up", at, starts + Sums.of((-1, status.on[at])), 0.0)
    program.at_most("min_down", at, stops + Sums.of((1, status.on[at])), 1.0)


def add_switching_costs(program: Program, market: MarketModel, status: Status) -> None:
    """A start pays a tier's step as well, unless the unit stopped too recently for that tier."""
    timing = market.commitment
    program.pay(timing.startup_cost, status.start)
    program.pay(timing.shutdown_cost, status.stop)
    period = np.arange(market.periods)[:, None]
    for tier in np.flatnonzero(timing.tier_cost.any(axis=1)).tolist():
        name = ("warm_start", "cold_start")[tier] if tier < 2 else f"cold{tier}_start"
        possible = (timing.tier_cost[tier] > 0) & (period >= timing.tier_from[tier])
        due = program.variables(name, 0.0, 1.0, possible)
        at = np.nonzero(possible)
        stops = Sums.windows(status.stop, at[0] - 1, at[1], timing.tier_after[tier, at[1]] - 1)
        bodies = Sums.of((-1, status.start[at]), (1, due[at])) + stops
        program.at_least(f"{name}_due", at, bodies, 0.0)
        program.pay(timing.tier_cost[tier], due)


def add_counts(program: Program, market: MarketModel, status: Status) -> None:
    """How many similar units run in each period, and how often they start.

    To forbid one unit only makes the relaxation use the next, so a search on single units is slow.
    """
    size = np.abs(market.units.p_max[:, status.switches]).max(axis=0).clip(1e-9)
    kinds = np.round([4 * np.log2(size), np.log2(market.commitment.min_up[status.switches])])
    kind = np.unique(kinds, axis=1, return_inverse=True)[1].ravel()
    on, start = (program.positions(own[:, status.switches]) for own in (status.on, status.start))
    for number in np.flatnonzero(np.bincount(kind) > 1).tolist():
        program.counts += [*on[:, kind == number], start[:, kind == number].ravel()]


def _never_better_off(market: MarketModel) -> Flags:
    """Units that can idle for free. Switched off by a tie, they would be missing from prices."""
    units, timing, ramps = market.units, market.commitment, market.ramps
    idles = (units.p_min <= 0) & (units.p_max >= 0) & (market.costs.intercept.max(axis=0) <= 0)
    # A start or a stop must be no way round a ramp.
    span = units.p_max.max(axis=0) - units.p_min.min(axis=0)
    free = (np.minimum(ramps.up, ramps.down) >= span) & np.isnan(ramps.initial_p)
    slow = (ramps.startup <= ramps.up) & (ramps.shutdown <= ramps.down)
    consumes = (units.p_min < 0) | (ramps.initial_p < 0)
    slow &= ~consumes | ((ramps.startup_intake <= ramps.down) & (ramps.shutdown_intake <= ramps.up))
    costly = (timing.startup_cost >= 0) & (timing.shutdown_cost >= 0)
    free_return = (timing.startup_cost == 0) & (timing.shutdown_cost == 0) & (timing.min_down == 1)
    costly &= ~timing.out.any(axis=0) | (free_return & ~timing.tier_cost.any(axis=0))
    return idles.all(axis=0) & (free | slow.all(axis=0)) & costly & timing.initially_on
