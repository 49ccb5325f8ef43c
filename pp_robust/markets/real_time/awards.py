"""Reserve offers and products in real time: what they ask of the units' limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from pp_robust.formulation.awards import pay_for_reserve, priced_reserve
from pp_robust.formulation.requirement import WAYS
from pp_robust.formulation.robust import Counterparts
from pp_robust.formulation.room import Use, award_use
from pp_robust.markets.real_time.limits import UnitLimits
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.markets.real_time.products import own_way
from pp_robust.outcome import Awards
from pp_robust.solving.program import Program
from pp_robust_converters.arrays import shifted
from pp_robust_converters.model import MarketModel


def taken_of_limits(market: MarketModel, limits: UnitLimits, use: Use | None) -> dict[str, Any]:
    """What the awards take of each of the `limits`, which are in the units' own sign."""
    if use is None:
        return {name: np.zeros(own.bound.shape) for name, own in limits.by_name.items()}
    before_stop = np.where(limits.stop, shifted(use.output, 1, 0.0), 0.0)
    taken = {
        "ramp_up": np.where(limits.stop, 0.0, use.ramp["up"]),
        "ramp_down": np.where(limits.start, 0.0, use.ramp["down"]) + before_stop,
    }
    for way, other in zip(WAYS, WAYS[::-1], strict=True):
        taken[f"capacity_{way}"] = own_way(market, use.range[way], use.range[other])
        taken[f"reserve_{way}"] = own_way(market, use.held[way], use.held[other])
    return taken


def limits_left(market: MarketModel, limits: UnitLimits, awards: Awards | None) -> UnitLimits:
    """The limits less these awards."""
    if awards is None:
        return limits
    taken = taken_of_limits(market, limits, award_use(market, awards.running, awards.regulating))
    by_name = {
        name: replace(own, bound=own.bound - taken[name]) for name, own in limits.by_name.items()
    }
    return replace(limits, by_name=by_name)


def add_priced_moves(
    program: Program, market: MarketModel, policy: AffinePolicy, robust: Counterparts
) -> None:
    """A unit's offer is paid for the policy's largest move."""
    if market.reserve_costs is None or not len(policy.deviations):
        return
    held = []
    for way, sign, priced in zip(WAYS, (1.0, -1.0), priced_reserve(market), strict=True):
        held.append(program.variables(f"offered_{way}", 0.0, np.inf, priced))
        at, toward = np.nonzero(priced), own_way(market, np.array(sign), np.array(-sign))
        bodies = (
            robust.largest([(float(toward[unit]), policy.moves[t][unit])]) - held[-1][t, unit]
            for t, unit in zip(*at, strict=True)
        )
        program.at_most(f"offer_{way}", at, bodies, 0.0)
    pay_for_reserve(program, market, *held)
