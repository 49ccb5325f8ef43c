"""What awards of reserve products take of a unit's range, its ramps and its stored energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pp_robust.formulation.commitment import Status
from pp_robust.formulation.requirement import WAYS
from pp_robust.outcome import Awards
from pp_robust.solving.program import Program
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Use:
    """By way, periods by units, as variables or as numbers.

    `held` is the awards, and `range` that with what regulating gives up. `ramp` is their part of
    the step into a period. `output` is the upward awards that count as output before a stop.
    """

    held: dict[str, Any]
    range: dict[str, Any]
    ramp: dict[str, Any]
    output: Any


def award_use(market: MarketModel, running: Any, regulating: Any) -> Use:
    assert market.products is not None
    kinds, regulation = market.products.kinds, market.products.regulation
    none = np.zeros(regulating.shape).astype(running.dtype)
    held = {way: sum(running[kinds.of(way)], none) for way in WAYS}
    taken, ramp = {}, dict.fromkeys(WAYS, none)
    for way, cut in zip(WAYS, (regulation.top, regulation.bottom), strict=True):
        taken[way] = held[way] + np.where(cut > 0, cut * regulating, 0.0)
    for k, rate in enumerate(ramp_rates(market)):
        if rate:
            own = np.where(market.units.producer, running[k], 0.0)
            if kinds.shares_ramp[k] == "mean_rate":
                own = np.vstack([own[:1], (own[1:] + own[:-1]) / 2])
            way = "up" if kinds.up[k] else "down"
            ramp[way] = ramp[way] + rate * own
    output = sum(running[kinds.up & (kinds.shares_ramp == "output")], none)
    return Use(held, taken, ramp, np.where(market.units.producer, output, 0.0))


def ramp_rates(market: MarketModel) -> Floats:
    """The MW of one period's ramp that a MW of each product takes."""
    assert market.products is not None
    kinds = market.products.kinds
    timed = np.isfinite(kinds.response_h) & (kinds.shares_ramp != "output")
    return np.where(timed, market.hours / kinds.response_h, 1.0) * (kinds.shares_ramp != "")


def injection_range(market: MarketModel) -> tuple[Floats, Floats]:
    """The most that each unit injects, and the most that it draws."""
    units = market.units
    return (
        np.where(units.producer, units.p_max, -units.p_min),
        np.where(units.producer, -units.p_min, units.p_max),
    )


def add_room(
    program: Program,
    market: MarketModel,
    use: Use,
    on: Objects,
    p: Objects,
    reserves: Sequence[Any] = (0.0, 0.0),
) -> dict[str, Ints]:
    """Power, the market's own `reserves` and the awards fit the range together. Returns the
    rows."""
    rows, sign = {}, np.where(market.units.producer, 1.0, -1.0)
    for way, toward, most, reserve in zip(
        WAYS, (sign, -sign), injection_range(market), reserves, strict=True
    ):
        at = np.nonzero(takes(use.range[way]) & np.isfinite(most))
        own = np.broadcast_to(reserve, most.shape)[at]
        bodies = toward[at[1]] * p[at] + own + use.range[way][at] - most[at] * on[at]
        rows[way] = np.full(most.shape, -1)
        rows[way][at] = program.at_most(f"room_{way}", at, bodies, 0.0)
    return rows


def add_total_limits(
    program: Program, market: MarketModel, use: Use, reserves: Sequence[Any] = (0.0, 0.0)
) -> dict[str, Ints]:
    """The awards and the market's own `reserves` keep a stated limit together. Returns the rows."""
    assert market.products is not None
    rows = {}
    for way, most, reserve in zip(WAYS, market.products.offers.total, reserves, strict=True):
        at = np.nonzero(takes(use.held[way]) & np.isfinite(most))
        bodies = use.held[way][at] + np.broadcast_to(reserve, most.shape)[at]
        rows[way] = np.full(most.shape, -1)
        rows[way][at] = program.at_most(f"total_{way}", at, bodies, most[at])
    return rows


def add_energy_room(
    program: Program,
    market: MarketModel,
    use: Use,
    energy: Objects,
    reserves: Sequence[Any] = (0.0, 0.0),
) -> None:
    """A storage can deliver its awards and its `reserves` for the whole period.

    Whichever way it runs, a MWh at the bus moves the level by at most 1 / discharge efficiency.
    """
    store = market.storage
    step = market.hours / store.discharge_efficiency
    for way, sign, limit, reserve in zip(
        WAYS, (-1.0, 1.0), (store.lowest, store.highest), reserves, strict=True
    ):
        held = use.held[way][:, store.unit]
        called = step * (held + np.broadcast_to(reserve, use.held[way].shape)[:, store.unit])
        if market.flexible is not None and market.flexible.sustained:
            held, called = held.cumsum(axis=0), called.cumsum(axis=0)
        at = np.nonzero(takes(held))
        bound = sign * np.broadcast_to(limit, held.shape)[at]
        program.at_most(f"award_energy_{way}", at, (sign * energy + called)[at], bound)


def energy_kept(market: MarketModel, running: Any) -> tuple[Any, Any]:
    """Periods by storages: the MWh that its awards could take out of each, and put in."""
    assert market.products is not None
    step, stores = market.hours / market.storage.discharge_efficiency, market.storage.unit
    up, down = (running[market.products.kinds.of(way)][..., stores].sum(axis=0) for way in WAYS)
    return step * up, step * down


def add_shared_ramps(
    program: Program,
    market: MarketModel,
    use: Use,
    status: Status,
    p: Objects,
    reserve: Any = 0.0,
    from_minimum: bool = False,
) -> dict[str, Ints]:
    """The ramps hold with the awards' parts of them, and with an upward `reserve` that shares them.

    With `from_minimum`, a unit that stops may use only its way down to its minimum for upward
    awards, and one that starts only its way up from there for downward ones. Returns the rows:
    of the step into each period up and down, and of the output before a stop.
    """
    units, ramps, was_on = market.units, market.ramps, market.commitment.initially_on
    initial = np.where(was_on, ramps.initial_p, 0.0)
    p_before = shifted(p, 1, np.nan_to_num(initial))
    low_before = shifted(units.p_min, 1, np.fmin(initial, 0.0))
    stays, top = status.on - status.start, p + np.where(ramps.reserve_shares_ramp, reserve, 0.0)
    # No step with its awards is as large as this. It stands in where there is no limit.
    size = np.abs([units.p_min, units.p_max]).max(axis=(0, 1)) + np.abs(np.nan_to_num(initial))
    far = np.broadcast_to(2 * size * (2 + ramp_rates(market).sum()), p.shape)
    known = (np.arange(market.periods)[:, None] > 0) | ~np.isnan(initial)
    last = shifted(ramps.shutdown, 1, ramps.shutdown[0])
    rows = {}
    for way, step, ramp, with_it, against, switch, floor in (
        ("up", top - p_before, ramps.up, status.start, status.stop, ramps.startup, low_before),
        ("down", p_before - p, ramps.down, status.stop, status.start, last, units.p_min),
    ):
        ramp = np.where(known, ramp, np.inf)
        back = np.where(from_minimum & np.isfinite(ramp), -floor, np.inf)
        switch = np.where(known, switch, np.inf)
        limits = np.minimum(np.broadcast_arrays(ramp, switch, back), far)
        shares = np.broadcast_arrays(stays, with_it, against)
        # A unit without a range never stops, so only the limit of its one state counts.
        unlimited = np.any(
            [np.isinf(own) & takes(share) for own, share in zip(limits, shares, strict=True)],
            axis=0,
        )
        limited = (limits < far).any(axis=0) & ~unlimited
        at = np.nonzero(takes(use.ramp[way]) & limited)
        allowed = sum(
            np.nan_to_num(own[at], posinf=0.0) * share[at]
            for own, share in zip(limits, shares, strict=True)
        )
        rows[way] = np.full(p.shape, -1)
        bodies = step[at] + use.ramp[way][at] - allowed
        rows[way][at] = program.at_most(f"shared_ramp_{way}", at, bodies, 0.0)
    at = np.nonzero(takes(use.output) & takes(status.stop_next) & (ramps.shutdown < units.p_max))
    cut = (units.p_max[at] - ramps.shutdown[at]) * status.stop_next[at]
    bodies = top[at] + use.output[at] - units.p_max[at] * status.on[at] + cut
    rows["stop"] = np.full(p.shape, -1)
    rows["stop"][at] = program.at_most("shared_shutdown", at, bodies, 0.0)
    return rows


def takes(grid: Any) -> Flags:
    """Where a cell is more than the number 0."""
    cells = [not isinstance(cell, float) or cell != 0 for cell in grid.flat]
    return np.array(cells, bool).reshape(grid.shape)


def reserve_left(market: MarketModel, awards: Awards, on: Floats, p: Floats) -> Floats:
    """Up and down: what these awards leave of each unit's range, and of its limit on reserve."""
    assert market.products is not None
    use, left = award_use(market, awards.running, awards.regulating), []
    power = np.where(market.units.producer, p, -p)
    for way, toward, most, total in zip(
        WAYS, (power, -power), injection_range(market), market.products.offers.total, strict=True
    ):
        room = np.where(on > 0, most, 0.0) * on - toward - use.range[way]
        left.append(np.minimum(room, total - use.held[way]))
    return np.array(left).clip(0)
