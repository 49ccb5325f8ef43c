"""The solved periods as one clearing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.markets.security.period import Solved
from pp_robust.markets.security.tables import own_tables
from pp_robust.options import Options
from pp_robust.outcome import Clearing, Details, Dispatch, Prices
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


def stack(periods: list[Solved], value: Callable[[Solved], np.ndarray]) -> Floats:
    return np.array([value(solved) for solved in periods], float)


def by_unit(solved: Solved, values: Floats) -> Floats:
    offers = solved.offers
    return offers.sums(offers.unit, len(offers.market.units), values).sum(axis=1)


def by_demand(solved: Solved, values: Floats) -> Floats:
    offers = solved.offers
    return offers.sums(offers.demand, len(offers.market.demands), values).sum(axis=1)


def demand_price(solved: Solved) -> Floats:
    """Of each fixed element's own p_mw. A fixed infeed is generation."""
    demands, prices = solved.offers.market.demands, solved.prices
    load = prices.of_load(demands.node, solved.offers.demand_security)
    price = np.where(demands.et == "sgen", prices.generator[demands.node], load)
    return np.where(solved.exists[demands.node], price, np.nan)


def to_clearing(
    market: MarketModel, periods: list[Solved], options: Options
) -> tuple[MarketModel, Clearing]:
    """The market comes back with the cleared bids in its loads."""
    bought = stack(periods, lambda own: by_demand(own, own.z * (own.offers.bought > 0)))
    dispatch = _dispatch(market, periods)
    uncovered = stack(periods, lambda own: own.uncovered.sum())
    unit_cost, demand_cost = (
        market.hours * stack(periods, own) for own in (_unit_cost, _demand_cost)
    )
    secure = all(own.secure for own in periods) and not uncovered.any()
    certain = not market.sources.may_deviate
    details = Details(
        unit={"price": stack(periods, lambda own: own.paid[own.offers.curves])},
        demand={
            "price": stack(periods, demand_price),
            "bid_mw": bought,
            "reserve_up_mw": stack(
                periods, lambda own: by_demand(own, own.z * (own.offers.reserve_type >= 0))
            ),
        },
        branch=_branch_columns(market, periods, options.losses),
        node=_node_columns(periods),
        run={"secure": secure, "contingencies": len(periods[0].actions)},
        tables=own_tables(market, periods),
    )
    clearing = Clearing(
        status="optimal",
        gap=0.0,
        robust=secure and certain and not dispatch.shed.any(),
        dispatch=dispatch,
        prices=_prices(periods),
        uncovered=uncovered,
        unit_cost=unit_cost,
        shortage_cost=Penalties.of(options).cost(market.hours, dispatch.shed, uncovered),
        demand_cost=demand_cost,
        violation_cost=market.hours * stack(periods, _emergency_cost),
        details=details,
    )
    return replace(market, demands=replace(market.demands, mw=market.demands.mw + bought)), clearing


def _dispatch(market: MarketModel, periods: list[Solved]) -> Dispatch:
    """Reserve up is the most held for any class; down, all that a unit has above its minimum."""
    on = market.commitment.committed.astype(float)
    p = stack(periods, lambda own: own.offers.power @ own.z)
    up = stack(
        periods, lambda own: np.max([held @ own.z for held in own.offers.unit_reserve], axis=0)
    )
    down = np.where((on > 0) & market.units.producer, (p - market.units.p_min).clip(0), 0.0)
    shed = stack(periods, lambda own: by_demand(own, own.z * (own.offers.bought < 0)))
    flow, energy = stack(periods, lambda own: own.flow), np.zeros((market.periods, 0))
    forward, backward = stack(periods, lambda own: own.violation).transpose(1, 0, 2)
    dispatch = Dispatch(on, 0 * on, 0 * on, p, up, down, shed, energy, flow)
    return replace(dispatch, violation_forward=forward, violation_backward=backward)


def _prices(periods: list[Solved]) -> Prices:
    lmp = stack(periods, lambda own: own.prices.generator)
    branch = stack(periods, lambda own: own.prices.branch)
    exists = np.array([own.exists for own in periods])
    side, unique = stack(periods, lambda own: own.side), np.array([own.unique for own in periods])
    prices = Prices.of_network(exists, lmp, branch, 0 * branch, 0 * branch)
    return replace(prices, side=side, unique=unique)


def _unit_cost(solved: Solved) -> Floats:
    """The cost curve, and the bids that the unit makes alone."""
    offers = solved.offers
    curve = offers.market.costs.of_period(offers.period, offers.on).per_hour(
        solved.z[offers.curves]
    )[0]
    return curve + by_unit(solved, offers.price * solved.z * (offers.demand < 0))


def _emergency_cost(solved: Solved) -> Floats:
    price, mw = (
        solved.offers.market.network.branches.emergency_violation_price,
        solved.emergency_violation,
    )
    if price is None or not mw.any():
        return np.zeros(())
    return np.asarray((np.where(mw > 0, price[solved.offers.period], 0.0) * mw).sum())


def _demand_cost(solved: Solved) -> Floats:
    return by_demand(solved, solved.offers.price * solved.z)


def _node_columns(periods: list[Solved]) -> dict[str, Floats]:
    generator, zero, full, energy, loss = (
        np.array([getattr(own.prices, name) for own in periods])
        for name in ("generator", "zero_security", "full_security", "energy", "loss")
    )
    return {
        "lmp_energy": energy,
        "lmp_loss": loss,
        "lmp_congestion": generator - energy - loss,
        "lmp_load_zero_security": zero,
        "lmp_load_full_security": full,
        "lmp_congestion_load_zero_security": zero - energy - loss,
        "va_degree": np.degrees(stack(periods, lambda own: own.angle)),
    }


def _branch_columns(market: MarketModel, periods: list[Solved], losses: bool) -> dict[str, Floats]:
    branches = market.network.branches
    return {
        "emergency_limit_mw": branches.emergency_limit,
        "emergency_shadow_price": stack(periods, lambda own: own.prices.emergency),
        "loss_mw": stack(periods, lambda own: own.loss),
        "passing_share": np.broadcast_to(
            branches.passing_share if losses else 1.0, branches.limit.shape
        ),
    }
