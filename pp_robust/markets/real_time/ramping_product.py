"""The existing flexible ramping product (34)-(40), which knows nothing of the network."""

import numpy as np

from pp_robust.formulation.requirement import add_requirement
from pp_robust.markets.real_time.limits import UnitLimits
from pp_robust.solving.program import Program
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Floats, Ints, Objects, shifted
from pp_robust_converters.model import MarketModel, Requirements


def derived_requirements(market: MarketModel, deviations: Polyhedron) -> Requirements:
    """Equations (48) and (49): the next period's change of demand, with its worst deviation."""
    rise = np.diff(market.demands.mw.sum(axis=1))
    following = 1.0 * (deviations.period == np.arange(1, market.periods)[:, None])
    up, down = (
        np.append(sign * rise + deviations.largest(sign * following), 0.0).clip(0)[:, None]
        for sign in (1.0, -1.0)
    )
    return Requirements(np.zeros(1, np.int64), up, down)


def most_awarded(market: MarketModel, limits: UnitLimits, way: str) -> Floats:
    """One period's ramp, of a producer that is still on in the next period."""
    ramps = market.ramps
    ramp, reserve = (
        (ramps.up, ramps.reserve_up) if way == "up" else (ramps.down, ramps.reserve_down)
    )
    able = limits.responds & market.units.producer & ~shifted(limits.stop, -1, False)
    return np.where(able, np.minimum(ramp, reserve), 0.0)


def add_product(
    program: Program,
    market: MarketModel,
    limits: UnitLimits,
    p: Objects,
    way: str,
    penalty: float | None,
) -> tuple[Ints, Objects]:
    """Awards within ramp and capacity meet the requirement. Returns its rows and its shortages."""
    required = market.requirements.up if way == "up" else market.requirements.down
    most, capacity = most_awarded(market, limits, way), limits.by_name[f"capacity_{way}"]
    awarded = (most > 0) & required.any(axis=1, keepdims=True)
    award = program.variables(f"award_{way}", 0.0, most, awarded)
    at = np.nonzero(awarded & np.isfinite(capacity.bound))
    program.at_most(f"award_{way}_fits", at, capacity.sign * p[at] + award[at], capacity.bound[at])
    return add_requirement(program, f"required_{way}", required, award, penalty)
