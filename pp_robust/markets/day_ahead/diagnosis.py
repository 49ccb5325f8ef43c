"""Why a day-ahead market is infeasible: solve it again, for the least imbalance."""

import dataclasses

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.requirement import WAYS
from pp_robust.formulation.side.side import Side
from pp_robust.markets.day_ahead.formulation import formulate
from pp_robust.markets.day_ahead.ranges import Ranges
from pp_robust.markets.infeasibility import message
from pp_robust.markets.infeasibility.bottleneck import bottleneck_error
from pp_robust.markets.infeasibility.causes import forecast_error, units_in_the_way
from pp_robust.markets.infeasibility.conflicts import ramp_conflict
from pp_robust.markets.infeasibility.message import SMALL
from pp_robust.markets.infeasibility.products import product_error
from pp_robust.markets.infeasibility.side import free_shortage, side_error
from pp_robust.markets.infeasibility.storage import storage_conflict
from pp_robust.options import Options
from pp_robust.outcome import Dispatch
from pp_robust.solving.clock import Clock
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import joined
from pp_robust_converters.errors import InfeasibleError, listing
from pp_robust_converters.model import MarketModel, Sources

_GAP = 0.01
_MOST_FACTORS = 1_000_000


def infeasible_error(
    market: MarketModel, options: Options, clock: Clock, side: Side | None = None
) -> InfeasibleError:
    return message.explain(
        market,
        clock,
        lambda: ramp_conflict(market) or storage_conflict(market),
        lambda: bottleneck_error(market, options.shortage_price is not None, clock),
        lambda: _forecast(market, options, clock),
        lambda: _reserve(market, options, clock),
        lambda: _reserve(market, options, clock, True) if options.multistage else None,
        lambda: None if side is None else _side(market, options, clock, side),
    )


def _forecast(market: MarketModel, options: Options, clock: Clock) -> InfeasibleError | None:
    may_shed = options.shortage_price is not None
    model = formulate(
        market.without_requirements(), Penalties.least_imbalance(may_shed), 0.0, clock
    )
    solution = model.solve(options.solver, _GAP, clock).finished
    return forecast_error(
        market, model.schedule.grid, solution, model.schedule.dispatch(solution), may_shed
    )


def _reserve(
    market: MarketModel, options: Options, clock: Clock, multistage: bool = False
) -> InfeasibleError | None:
    penalties = Penalties.least_reserve_shortage(options.shortage_price is not None)
    model = formulate(
        _with_slack_everywhere(market), penalties, options.budget, clock, multistage=multistage
    )
    solution = model.solve(options.solver, _GAP, clock, until_uncovered=True).finished
    prices, dispatch = model.prices(solution), model.schedule.dispatch(solution)
    failure = message.uncertain_failure(solution.values(model.cuts.uncovered))
    wanted = [point.node_price for point in prices.worst_points if point.period == failure.period]
    for way, sign, short in zip(
        WAYS, (1.0, -1.0), model.requirements.forbidden(solution, market), strict=True
    ):
        if failure.missing.max() < SMALL:
            unmet = short.max(axis=1, initial=0.0)
            failure = message.requirement_failure(unmet, f"net.market_reserve.{way}_mw")
            worst = short[failure.period] >= max(unmet[failure.period], SMALL)
            inside = market.requirements.members(market.units)[worst].any(axis=0)
            wanted = [sign * market.network.at_nodes(market.units.node, 1.0 * inside)]
    if failure.missing.max() < SMALL:
        return product_error(model.schedule.products, solution)
    units = units_in_the_way(market, dispatch, failure.period, wanted, reserve=True)
    if model.schedule.ranges is not None:
        failure, ramps = _of_paths(failure, model.schedule.ranges, solution, dispatch)
        units = list(dict.fromkeys([*ramps, *units]))
    return failure.error(market, prices.signed_price[failure.period], units)


def _of_paths(
    failure: message.Failure, ranges: Ranges, solution: Solution, dispatch: Dispatch
) -> tuple[message.Failure, list[message.Limit]]:
    """With the ramps into the period and out of it whose duals show that they cost reserve."""
    market, period = ranges.market, failure.period
    limits, words = [], []
    for way, t, unit in np.argwhere(np.abs(solution.duals(ranges.rows)) > 1e-6).tolist():
        stays = dispatch.on[t, unit] > dispatch.start[t, unit]
        if t in (period, period + 1) and stays:
            et, element = market.units.key(unit)
            limits.append((et, element, f"ramp_{WAYS[way]}_mw_per_h"))
            before = f"period {t - 1}" if t else "initial_p_mw"
            words.append(f"{et} {element} {WAYS[way]} from {before} to period {t}")
    text = (
        f"{failure.text} Each period could be covered on its own, but not every path through them."
    )
    if words:
        text += f" Ramps that are used up: {listing(words, 8)}."
    advice = (
        "Loosen one of these limits, limit how fast the errors change (uncertainty_ramp_mw_per_h), "
        "lower uncertainty_scale, or set shortage_price"
    )
    return dataclasses.replace(failure, text=text, advice=advice), limits


def _side(
    market: MarketModel, options: Options, clock: Clock, side: Side
) -> InfeasibleError | None:
    model = formulate(
        market,
        free_shortage(options),
        options.budget,
        clock,
        side.loosened(),
        multistage=options.multistage,
    )
    assert model.side is not None
    solution = model.solve(options.solver, _GAP, clock).finished
    return side_error(model.side, model.side.missed(solution))


def _with_slack_everywhere(market: MarketModel) -> MarketModel:
    """Slack sits at the sources. One of no width at each node gives the least MW that would do."""
    network = market.network
    if network.nodes * len(network.real.branches) > _MOST_FACTORS:
        return market
    nodes = np.setdiff1d(np.flatnonzero(market.supplied.all(axis=0)), market.sources.node)
    none, names = np.zeros((market.periods, len(nodes))), np.full(len(nodes), "", object)
    extra = Sources(names, nodes, nodes, nodes, np.ones(len(nodes)), none, none, none + np.inf)
    return dataclasses.replace(market, sources=joined([market.sources, extra]))
