"""From a market model to its clearing."""

import dataclasses

import numpy as np

from pp_robust.formulation.awards import ProductRows
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.hook import Hook
from pp_robust.markets import Cleared
from pp_robust.markets.infeasibility.conflicts import unbounded_error
from pp_robust.markets.real_time import settlement
from pp_robust.markets.real_time.awards import limits_left
from pp_robust.markets.real_time.diagnosis import infeasible_error
from pp_robust.markets.real_time.first_period import cheapest_first_period
from pp_robust.markets.real_time.formulation import formulate
from pp_robust.markets.real_time.model import RealTime
from pp_robust.markets.real_time.outcome import read_dispatch, to_clearing
from pp_robust.markets.real_time.prices import dual_prices, first_period_prices
from pp_robust.markets.real_time.products import products
from pp_robust.markets.real_time.ramping_product import derived_requirements
from pp_robust.markets.real_time.side import first_period_duals, reported, side_of
from pp_robust.markets.standard_form import in_standard_form
from pp_robust.options import Options
from pp_robust.settlement.ledger import Entry
from pp_robust.solving.clock import Clock
from pp_robust.solving.program import is_variable
from pp_robust.solving.search import Infeasible, Unbounded
from pp_robust.uncertainty.polyhedron import Polyhedron, with_extent
from pp_robust_converters.model import MarketModel


@in_standard_form
def clear_real_time(
    market: MarketModel,
    options: Options,
    clock: Clock,
    rolling: bool = False,
    hook: Hook | None = None,
) -> Cleared:
    """In a `rolling` market only the first period is settled."""
    by_policy = options.ramping == "robust"
    decoupled = by_policy and options.settle == "first"
    deviations = Polyhedron(market, options.budget)
    market = _with_requirements(with_extent(market, deviations), deviations, by_policy)
    if not by_policy:
        deviations = Polyhedron(with_extent(market, None), 0.0)
    penalties = Penalties.of(options)
    side = side_of(market, hook, len(deviations) > 0)
    model = formulate(market, deviations, penalties, options.policy_memory, decoupled, side)
    try:
        if decoupled:
            if model.products is not None and is_variable(model.products.regulating).any():
                market = _with_regulation_chosen(model, model.products, options, clock)
                model = formulate(market, deviations, penalties, options.policy_memory, True, side)
            outcome, slopes = cheapest_first_period(model, options, clock)
            clock.show("first-period prices")
            prices = first_period_prices(model, outcome.solution, slopes)
        else:
            outcome = model.solve(options.solver, options.mip_gap, clock)
            outcome, kinks = model.price(outcome, rolling or options.settle == "first")
            prices = dual_prices(model, outcome.solution, kinks)
    except Infeasible:
        raise infeasible_error(market, deviations, options, clock, side) from None
    except Unbounded as far:
        raise unbounded_error(market, far.args[0].values(model.p)) from None

    solution = outcome.solution
    dispatch = read_dispatch(model, solution, by_policy)
    # The ramping product pays for awards only, so the units' limits have no price there.
    paid = {name: price if by_policy else np.nan * price for name, price in prices.limits.items()}
    own = products(
        market, limits_left(market, model.limits, dispatch.awards), dispatch.p, paid, decoupled
    )
    clearing = to_clearing(market, model, outcome, dispatch, prices, own, options)
    margins: list[Entry] = []
    if rows := model.side:
        duals = first_period_duals(rows, slopes) if decoupled else solution.duals(rows.rows)
        clearing, margins = reported(clearing, rows, model.policy, solution, duals)
    if decoupled:
        ledger = settlement.settle_first(market, clearing, own, options)
    elif by_policy:
        charges, stored = model.policy.charges(solution), model.storage.credits(solution)
        ledger = settlement.settle_all(
            market, clearing, own, charges / market.hours, stored / market.hours, margins, options
        )
    else:
        ledger = settlement.settle_product(market, clearing, options)
    ledger += settlement.settle_awards_and_rights(market, clearing, options)
    return Cleared(market, clearing, ledger)


def _with_regulation_chosen(
    model: RealTime, rows: ProductRows, options: Options, clock: Clock
) -> MarketModel:
    """The cheapest first period is sought by LPs, so who regulates is settled before."""
    solution = model.solve(options.solver, options.mip_gap, clock).solution
    chosen = rows.products.regulating(rows.awards(solution).regulating)
    return dataclasses.replace(model.market, products=chosen)


def _with_requirements(market: MarketModel, deviations: Polyhedron, by_policy: bool) -> MarketModel:
    if len(market.requirements.element) or by_policy:
        return market
    return dataclasses.replace(market, requirements=derived_requirements(market, deviations))
