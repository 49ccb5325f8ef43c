"""One period of the security market. Equation numbers are those of Sarkar and Khaparde."""

import numpy as np
from scipy import sparse

from pp_robust.formulation.cost import add_running_costs
from pp_robust.formulation.network import Grid
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.supply import Injections
from pp_robust.formulation.violations import FlowLimits
from pp_robust.markets.security.cuts import SecurityCuts, reserve_reach
from pp_robust.markets.security.model import Period
from pp_robust.markets.security.offers import Offers
from pp_robust.options import Options
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock
from pp_robust.solving.program import Program, linear
from pp_robust.solving.search import Separator
from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import base_case


def formulate(
    market: MarketModel,
    period: int,
    states: LosslessStates,
    penalties: Penalties,
    options: Options,
    clock: Clock,
    part: Program | None = None,
) -> Period:
    """Money is per hour here, so duals are prices as they stand. With `part`, the period goes into
    that part of a larger program."""
    program, market = part or Program(), market.topology(period)
    offers = Offers(market, period, options, penalties.shortage is not None)
    network, exact = base_case(market, states.base), options.generator_outage == "exact"
    limits = FlowLimits(program, network.branches, penalties.unit_costs, slice(period, period + 1))

    low, high = offers.lower, offers.upper
    z = program.variables("cleared", low, high, high > low)  # (29)-(32)
    grid = Grid(program, network, limits, _add_supply(program, offers, z, penalties))  # (4)-(6)
    _add_unit_limits(program, offers, z)  # (27)
    _add_load_reserve_limits(program, offers, z)
    # (12), (15) and (22)-(25)
    cuts = SecurityCuts(program, offers, z, states, exact, penalties, clock)
    lazy: list[Separator] = [grid.add_violated]
    if penalties.unit_costs:
        lazy.append(_add_costs(program, offers, z))  # (2)
    if part is None:
        program.close()
    return Period(program, offers, states, z, grid, cuts, lazy)


def _add_supply(program: Program, offers: Offers, z: Objects, penalties: Penalties) -> Injections:
    program.penalise(penalties.shortage or 0.0, z[None, offers.shed])
    made, drawn = offers.generation, offers.load
    fixed = (made.constant - drawn.constant)[None]
    return Injections(program, [(z[None], made.matrix - drawn.matrix)], fixed, penalties.imbalance)


def _add_costs(program: Program, offers: Offers, z: Objects) -> Separator:
    program.pay(offers.price, z[None])
    costs, p = offers.market.costs.of_period(offers.period, offers.by_curve), z[None, offers.curves]
    return add_running_costs(program, costs, 1.0, np.ones(p.shape).astype(object), p)


def _add_unit_limits(program: Program, offers: Offers, z: Objects) -> None:
    """Its capacity, and no more reserve than a unit's ramp or its reserve limit allows."""
    market = offers.market
    capacity = np.where(
        offers.on & market.units.producer, market.units.p_max[offers.period], np.inf
    )
    for kind, reserve in enumerate(offers.unit_reserve):
        _at_most(program, z, "capacity", kind, offers.power + reserve, capacity)
        _at_most(program, z, "reserve_limit", kind, reserve, market.ramps.reserve_up[offers.period])
    for kind in range(len(offers.security.reserve_types.name)):
        own = offers.sums(offers.unit, len(market.units), offers.reserve_type == kind)
        _at_most(program, z, "response", kind, own, reserve_reach(offers, kind))


def _add_load_reserve_limits(program: Program, offers: Offers, z: Objects) -> None:
    """In the conventional market, a load sells no more than its priced bids have cleared."""
    count = len(offers.market.demands)
    sold = offers.sums(offers.demand, count, (offers.reserve_type >= 0) & (offers.upper > 0))
    priced = np.isin(np.arange(len(offers)), offers.bids) & (offers.lower < offers.upper)
    bought = offers.sums(offers.demand, count, offers.bought * priced)
    _at_most(
        program, z, "load_reserve", 0, sold - bought, np.where(sold.sum(axis=1) > 0, 0.0, np.inf)
    )


def _at_most(
    program: Program, z: Objects, name: str, label: int, matrix: sparse.csr_array, bound: Floats
) -> Ints:
    matrix = sparse.csr_array(matrix)
    rows = np.flatnonzero((bound < np.inf) & (np.diff(matrix.indptr) > 0))
    spans = (slice(*matrix.indptr[row : row + 2]) for row in rows)
    bodies = (linear(matrix.data[own], z[matrix.indices[own]]) for own in spans)
    return program.at_most(name, (np.full(len(rows), label), rows), bodies, bound[rows])
