"""From a market model to its clearing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pp_robust.formulation.awards import award_costs
from pp_robust.formulation.flexible import with_storage_rule
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.shortage import shortage_cost
from pp_robust.formulation.side.hook import Hook
from pp_robust.formulation.side.side import Side, read_side
from pp_robust.markets import Cleared
from pp_robust.markets.day_ahead.convex_hull import hull_prices
from pp_robust.markets.day_ahead.diagnosis import infeasible_error
from pp_robust.markets.day_ahead.formulation import formulate
from pp_robust.markets.day_ahead.model import DayAhead
from pp_robust.markets.day_ahead.opportunity import lost_opportunity
from pp_robust.markets.day_ahead.range_tables import participation_price, with_ranges
from pp_robust.markets.day_ahead.ranges import follows_every_path
from pp_robust.markets.day_ahead.settlement import settle
from pp_robust.markets.day_ahead.side import reported
from pp_robust.markets.infeasibility.conflicts import unbounded_error
from pp_robust.markets.standard_form import in_standard_form
from pp_robust.options import Options
from pp_robust.outcome import Clearing, Details, Prices
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Infeasible, Outcome, Unbounded
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel

_SEARCH_SHARE = 0.95  # of the time; the lost opportunity costs need the rest


@dataclass(frozen=True)
class _Priced:
    """Prices, the model and solution that they are duals of, and columns for the run's table."""

    model: DayAhead
    solution: Solution
    prices: Prices
    run: dict[str, Any]
    timed_out: bool = False


@in_standard_form
def clear_day_ahead(
    market: MarketModel, options: Options, clock: Clock, hook: Hook | None = None
) -> Cleared:
    side = read_side(market, hook, deviates=options.budget > 0 and market.sources.may_deviate)
    market = with_storage_rule(market, options.storage_reserve)
    model, outcome, own, priced = _priced(market, options, clock, side)
    clearing = _clearing(model, outcome, own, options)
    pricer, prices = priced.model, replace(priced.prices, exists=own.exists)
    run = {"decomposition": outcome.search.decomposed is not None, **priced.run}
    status = "time_limit" if priced.timed_out else clearing.status
    clearing = replace(clearing, status=status, prices=prices, details=Details(run=run))

    withheld: Floats | float = 0.0
    if (ranges := model.schedule.ranges) and pricer.schedule.ranges:
        shares = ranges.shares(outcome.solution)
        duals = -priced.solution.duals(pricer.schedule.ranges.rows) / market.hours
        clearing = with_ranges(clearing, ranges, shares, duals)
        withheld = shares * participation_price(ranges, prices)
    ledger, tables = settle(market, clearing, options.pricing != "fixed", withheld)
    lost = lost_opportunity(pricer, priced.solution, outcome.solution, clearing, clock)
    tables["profit"]["lost_opportunity_cost"] = lost.ravel()
    clearing = replace(clearing, details=replace(clearing.details, tables=tables))
    if model.side and pricer.side:
        duals = pricer.side.shadow_prices(priced.solution)
        clearing = reported(clearing, model.side, outcome.solution, duals)
    return Cleared(market, clearing, ledger)


def _priced(
    market: MarketModel, options: Options, clock: Clock, side: Side | None
) -> tuple[DayAhead, Outcome, Prices, _Priced]:
    """The schedule with its own prices, and those of the pricing rule."""
    if options.pricing == "relaxed":
        # The relaxation goes first, since the search for a commitment may use all the time.
        pricer, relaxed, prices = _solved(market, options, clock, side, True)
        if relaxed.timed_out or not relaxed.complete:
            raise OutOfTime
        priced = _Priced(pricer, relaxed.solution, prices, {"relaxed_cost": relaxed.solution.cost})
        return *_solved(market, options, clock, side, False), priced
    with clock.share(0.5 if options.pricing == "convex_hull" else _SEARCH_SHARE):
        model, outcome, own = _solved(market, options, clock, side, False)
    priced = _Priced(model, outcome.solution, own, {})
    if options.pricing == "convex_hull" and model.schedule.program.binaries:
        with clock.share(0.9):
            hull, prices = hull_prices(model, outcome, options.mip_gap, clock)
        gap = hull.gap if np.isfinite(hull.solution.cost) else np.nan
        run = {"relaxed_cost": hull.solution.bound, "pricing_gap": gap}
        priced = _Priced(model, hull.solution, prices, run, hull.timed_out)
    elif options.pricing == "convex_hull":
        priced = replace(priced, run={"relaxed_cost": outcome.solution.cost, "pricing_gap": 0.0})
    return model, outcome, own, priced


def _solved(
    market: MarketModel, options: Options, clock: Clock, side: Side | None, relaxed: bool
) -> tuple[DayAhead, Outcome, Prices]:
    penalties = Penalties.of(options)
    model = formulate(market, penalties, options.budget, clock, side, relaxed, options.multistage)
    try:
        by_unit = options.decomposition
        outcome = model.solve(options.solver, options.mip_gap, clock, decomposition=by_unit)
        return model, *model.price(outcome)
    except Infeasible:
        raise infeasible_error(market, options, clock, side) from None
    except Unbounded as far:
        raise unbounded_error(market, model.schedule.dispatch(far.args[0]).p) from None


def _clearing(model: DayAhead, outcome: Outcome, prices: Prices, options: Options) -> Clearing:
    market, solution = model.schedule.market, outcome.solution
    dispatch = model.schedule.dispatch(solution)
    uncovered = solution.values(model.cuts.uncovered)
    uncovered[uncovered < 1e-9] = 0.0
    penalties = Penalties.of(options)
    lacking = shortage_cost(market, penalties, dispatch, model.requirements.unmet(solution))
    running = market.running_cost(dispatch.on, dispatch.p) + award_costs(market, dispatch)
    running += market.level_cost(dispatch.energy)
    served = not uncovered.any() and not dispatch.shed.any()
    certain = not (options.budget and market.sources.may_deviate)
    reserves = np.array([dispatch.reserve_up, dispatch.reserve_down])
    causal = options.multistage or certain
    return Clearing(
        causal=causal or follows_every_path(market, dispatch.on, dispatch.p, reserves),
        status=outcome.status(options.mip_gap),
        gap=outcome.gap,
        robust=outcome.complete and served and model.cuts.proved(solution),
        dispatch=dispatch,
        prices=prices,
        uncovered=uncovered,
        unit_cost=running + market.commitment.switching_cost(dispatch.start, dispatch.stop),
        shortage_cost=penalties.cost(market.hours, dispatch.shed, uncovered) + lacking,
    )
