"""The existing flexible ramping product (34)-(40), which knows nothing of the network."""

import numpy as np

from pp_robust.formulation.awards import ProductRows
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.requirement import WAYS, RequirementRows
from pp_robust.formulation.room import add_total_limits
from pp_robust.markets.real_time.limits import UnitLimits
from pp_robust.solving.program import Program
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Floats, Objects, shifted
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
    penalties: Penalties,
    products: ProductRows | None,
) -> tuple[list[Objects], RequirementRows]:
    """Awards within ramp and capacity meet the requirements."""
    awards = []
    for way in WAYS:
        most, capacity = most_awarded(market, limits, way), limits.by_name[f"capacity_{way}"]
        awarded = (most > 0) & getattr(market.requirements, way).any(axis=1, keepdims=True)
        awards.append(program.variables(f"award_{way}", 0.0, most, awarded))
        at = np.nonzero(awarded & np.isfinite(capacity.bound))
        bodies = capacity.sign * p[at] + awards[-1][at]
        if products is not None:
            bodies = bodies + products.use.range[way][at]
        program.at_most(f"award_{way}_fits", at, bodies, capacity.bound[at])
    if products is not None:
        add_total_limits(program, market, products.use, awards)
    return awards, RequirementRows(
        program, market, awards, penalties, market.requirements.members(market.units)
    )
