"""A solution of the real-time model as a clearing."""

import numpy as np

from pp_robust.formulation.awards import award_costs, priced_reserve
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.requirement import WAYS
from pp_robust.formulation.room import reserve_left
from pp_robust.formulation.shortage import shortage_cost
from pp_robust.markets.real_time.model import RealTime
from pp_robust.markets.real_time.prices import RampingPrices
from pp_robust.markets.real_time.products import Product, nodal_price, own_way, totals
from pp_robust.markets.real_time.ramping_product import most_awarded
from pp_robust.options import Options
from pp_robust.outcome import Clearing, Details, Dispatch, Policy
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Outcome
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


def read_dispatch(model: RealTime, solution: Solution, robust: bool) -> Dispatch:
    """Reserve is the policy's largest move or, for the ramping product, the most it can award."""
    market, limits, p = model.market, model.limits, solution.values(model.p) + 0.0
    awards = None if model.products is None else model.products.awards(solution)
    if robust:
        gain = solution.values(model.policy.gain)
        more, less = (model.policy.deviations.largest(sign * gain).clip(0) for sign in (1.0, -1.0))
        up, down = own_way(market, more, less), own_way(market, less, more)
    else:
        headrooms = zip(WAYS, (limits.high - p, p - limits.low), strict=True)
        up, down = (
            np.minimum(most_awarded(market, limits, way), headroom).clip(0)
            for way, headroom in headrooms
        )
        if awards is not None:
            up, down = np.minimum(
                [up, down],
                reserve_left(market, awards, market.commitment.committed.astype(float), p),
            )
        up, down = np.where(
            priced_reserve(market), solution.values(np.array(model.awards)), [up, down]
        )
    status = market.commitment.committed, limits.start, limits.stop
    on, start, stop = (own.astype(float) for own in status)
    shed, energy = model.supply.shed(solution), model.storage.energy(solution)
    return Dispatch(
        on, start, stop, p, up, down, shed, energy, awards=awards, **model.grid.state(solution)
    )


def to_clearing(
    market: MarketModel,
    model: RealTime,
    outcome: Outcome,
    dispatch: Dispatch,
    prices: RampingPrices,
    own: list[Product],
    options: Options,
) -> Clearing:
    """`market` has the set's true extent as its sources' intervals."""
    solution = outcome.solution
    share, sources = model.policy.uncovered_share(solution), market.sources
    uncovered = (share * np.maximum(sources.above, sources.below)).sum(axis=1)
    penalties = Penalties.of(options)
    lacking = shortage_cost(market, penalties, dispatch, model.requirements.unmet(solution))
    by_policy = options.ramping == "robust"
    proved = by_policy or not sources.may_deviate
    details = Details(
        unit=_unit_columns(own),
        # So that the table of loads has the columns too, where loads follow the policy.
        demand={name: np.nan * market.demands.mw for name in _unit_columns(own) if market.flexible},
        node={
            product.price_column: nodal_price(market, product) for product in own if product.main
        },
        source={"uncovered_share": share},
        period=totals(market, own),
        policy=_policy(model, solution) if by_policy else None,
    )
    return Clearing(
        status=outcome.status(options.mip_gap),
        gap=outcome.gap,
        robust=proved and not uncovered.any() and not dispatch.shed.any(),
        causal=proved,
        dispatch=dispatch,
        prices=prices.shared,
        uncovered=uncovered,
        unit_cost=market.level_cost(dispatch.energy)
        + market.running_cost(dispatch.on, dispatch.p)
        + award_costs(market, dispatch),
        shortage_cost=penalties.cost(market.hours, dispatch.shed, uncovered) + lacking,
        details=details,
    )


def _unit_columns(own: list[Product]) -> dict[str, Floats]:
    columns = {}
    for product in sorted(own, key=lambda product: not product.main):
        if product.kind != "reserve":  # whose MW are the dispatch's
            columns[f"{product.kind}_reserve_{product.way}_mw"] = product.mw
        columns[product.price_column] = product.price
    return columns


def _policy(model: RealTime, solution: Solution) -> Policy:
    gain, deviations = solution.values(model.policy.gain), model.policy.deviations
    period, unit, at = found = np.nonzero(np.abs(gain) > 1e-11)
    return Policy(period, unit, deviations.period[at], deviations.source[at], gain[found])
