"""The affinely adjustable dispatch (P). Equation numbers are those of Ye and Li."""

import numpy as np

from pp_robust.formulation.awards import add_products, pay_for_reserve
from pp_robust.formulation.cost import add_running_costs
from pp_robust.formulation.network import add_network
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.robust import Counterparts, Form
from pp_robust.formulation.side.side import Side
from pp_robust.formulation.supply import Supply
from pp_robust.markets.real_time.awards import add_priced_moves, taken_of_limits
from pp_robust.markets.real_time.branches import BranchLimits
from pp_robust.markets.real_time.limits import Limit, UnitLimits, unit_limits
from pp_robust.markets.real_time.model import RealTime
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.markets.real_time.ramping_product import add_product
from pp_robust.markets.real_time.side import add_side
from pp_robust.markets.real_time.storage import StorageLimits
from pp_robust.solving.program import Program
from pp_robust.solving.search import Separator
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Ints, Objects
from pp_robust_converters.model import MarketModel


def formulate(
    market: MarketModel,
    deviations: Polyhedron,
    penalties: Penalties,
    memory: int,
    also_full: bool = False,
    side: Side | None = None,
) -> RealTime:
    """With a set that has no coordinates, this is the plain dispatch (1)-(6). With `also_full`, a
    branch that is only just within its limit gets its row too."""
    program, limits = Program(), unit_limits(market)
    shortfall = penalties.reserve_shortage_for(market.hours)

    p = _add_power(program, market, limits)
    supply = Supply(program, market, p, penalties)
    grid = add_network(program, market, supply)  # (18)
    policy = AffinePolicy(program, market, deviations, limits.responds, memory, shortfall)  # (19)
    robust = Counterparts(program, deviations)  # (21), (23), (24)
    on = (1.0 * market.commitment.committed).astype(object)
    products = add_products(program, market, on, penalties)
    taken = taken_of_limits(market, limits, None if products is None else products.use)
    units = {
        name: _add_unit_limit(
            program, name, own, own.scheduled(p) + taken[name], policy, robust
        )  # (20)
        for name, own in limits.by_name.items()
    }
    storage = StorageLimits(program, market, p, policy, robust, products)
    branches = BranchLimits(program, grid, policy, robust)  # (22)
    awards, required = add_product(program, market, limits, p, penalties, products)  # (35)-(40)
    lazy: list[Separator] = [branches.add_binding if also_full else branches.add_violated]
    if penalties.unit_costs:
        storage.pay_for_level(program)
        add_priced_moves(program, market, policy, robust)
        pay_for_reserve(program, market, *awards)
        lazy.append(add_running_costs(program, market.costs, market.hours, on, p))  # (17)
    paid = penalties.unit_costs
    side_rows = add_side(program, market, side, p, grid, policy, robust, paid) if side else None
    program.close()
    return RealTime(
        market,
        program,
        limits,
        p,
        supply,
        grid,
        policy,
        units,
        storage,
        branches,
        required,
        lazy,
        awards,
        products,
        side_rows,
    )


def _add_power(program: Program, market: MarketModel, limits: UnitLimits) -> Objects:
    """Its limits are rows, not bounds, because their duals are prices."""
    moves = limits.high > limits.low
    low, high = (-np.inf, np.inf) if market.ranges is None else market.ranges
    p = program.variables("p", np.where(moves, low, limits.low), high, moves)
    program.penalise(0.0, p[:, list(market.sinks)])
    return p


def _add_unit_limit(
    program: Program,
    name: str,
    limit: Limit,
    scheduled: Objects,
    policy: AffinePolicy,
    robust: Counterparts,
) -> Ints:
    """The schedule and the policy's worst move keep the limit."""

    def moved(t: int, unit: int) -> list[tuple[float, Form]]:
        forms = [(limit.sign, policy.moves[t][unit])]
        if limit.before and t:
            forms.append((-limit.sign, policy.moves[t - 1][unit]))
        if name == "capacity_up":
            forms.append((1.0, policy.shortfall(t, unit)))
        return forms

    at = np.nonzero(np.isfinite(limit.bound))
    bodies = (
        scheduled[t, unit] + robust.largest(moved(t, unit)) for t, unit in zip(*at, strict=True)
    )
    rows = np.full(limit.bound.shape, -1)
    rows[at] = program.at_most(name, at, bodies, limit.bound[at])
    return rows
