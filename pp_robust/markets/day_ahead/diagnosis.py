"""Why a day-ahead market is infeasible: solve it again, for the least imbalance."""

import dataclasses

import numpy as np

from pp_robust.clock import Clock, OutOfTime
from pp_robust.diagnosis.inputs import self_conflict
from pp_robust.diagnosis.limits import branches_in_the_way, units_in_the_way
from pp_robust.formulation.program import Solution
from pp_robust.formulation.schedule import Terms
from pp_robust.formulation.search import Infeasible
from pp_robust.markets.day_ahead.model import DayAhead
from pp_robust.options import Options
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError, listing
from pp_robust_converters.model import MarketModel, Sources
from pp_robust_converters.net.elements import joined

_GAP = 0.01
_SMALL = 1e-7
_MOST_FACTORS = 1_000_000


def infeasible_error(market: MarketModel, options: Options, clock: Clock) -> InfeasibleError:
    clock.show("infeasible; looking for the cause")
    try:
        found = self_conflict(market) or _forecast(market, options, clock)
        found = found or _reserve(market, options, clock)
    except OutOfTime:
        return InfeasibleError("The market is infeasible. Raise time_limit_s to learn the cause.")
    except Infeasible:
        return _loop_flow(market)
    return found or InfeasibleError(
        "The market is infeasible, by less than the solver's tolerance. Loosen a limit a little."
    )


def _forecast(market: MarketModel, options: Options, clock: Clock) -> InfeasibleError | None:
    # Shedding that is allowed costs nothing here, and reserve is left for the next step.
    terms = Terms(0.0 if options.shortage_price else None, imbalance=1.0, unit_costs=False)
    required = market.requirements
    none = dataclasses.replace(required, up=0 * required.up, down=0 * required.down)
    model = DayAhead(dataclasses.replace(market, requirements=none), terms, 0.0, clock)
    solution = model.solve(options.solver, _GAP).solution
    short, surplus = (
        solution.values(slack).sum(axis=1)
        for slack in (model.schedule.short, model.schedule.surplus)
    )
    if (short + surplus).max() < _SMALL:
        return None
    period, prices = int((short + surplus).argmax()), model.prices(solution)
    amounts = {"short": short[period], "in surplus": surplus[period]}
    what = " and ".join(f"{mw:,.6g} MW {word}" for word, mw in amounts.items() if mw > _SMALL / 2)
    text = f"the forecast cannot be served; it is {what}.{_totals(market, period)}"
    mend = "Loosen one of these limits"
    if short[period] > _SMALL and not options.shortage_price:
        mend += ", or set shortage_price to shed load"
    return _error(
        model,
        solution,
        short + surplus,
        text,
        [prices.lmp[period]],
        prices.branch[period],
        mend,
        False,
    )


def _reserve(market: MarketModel, options: Options, clock: Clock) -> InfeasibleError | None:
    terms = Terms(0.0 if options.shortage_price else None, reserve_shortage=1.0, unit_costs=False)
    model = DayAhead(_with_slack_everywhere(market), terms, options.budget, clock)
    solution = model.solve(options.solver, _GAP, until_uncovered=True).solution
    prices, uncovered = model.prices(solution), solution.values(model.cuts.uncovered)
    if uncovered.max() >= _SMALL:
        period = int(uncovered.argmax())
        points = [point for point in prices.worst_points if point.period == period]
        forward, backward = prices.branch_reserve()
        branch = (forward + backward + np.abs(prices.branch))[period]
        text = (
            "the forecast can be served, but not every uncertain point; at the worst, "
            f"reserve that can be delivered is {uncovered[period]:,.6g} MW short."
        )
        mend = (
            "Loosen one of these limits, lower budget or uncertainty_scale, or set shortage_price"
        )
        return _error(
            model,
            solution,
            uncovered,
            text,
            [point.node_price for point in points],
            branch,
            mend,
            True,
        )
    for way, sign, short in (("up", 1.0, model.short_up), ("down", -1.0, model.short_down)):
        unmet = solution.values(short).max(axis=1, initial=0.0)
        if unmet.max() >= _SMALL:
            text = f"the units hold {unmet.max():,.6g} MW less than net.market_reserve.{way}_mw."
            nodes, branch = np.full(market.network.nodes, sign), prices.branch[unmet.argmax()]
            mend = "Loosen one of these limits, require less, or set shortage_price"
            error = _error(model, solution, unmet, text, [nodes], branch, mend, True)
            error.uncertain = False
            return error
    return None


def _with_slack_everywhere(market: MarketModel) -> MarketModel:
    """Slack sits at the sources. One of no width at each node gives the least MW that would do."""
    network = market.network
    if network.nodes * len(network.branches) > _MOST_FACTORS:
        return market
    nodes = np.setdiff1d(np.flatnonzero(market.powered[network.island]), market.sources.node)
    none, names = np.zeros((market.periods, len(nodes))), np.full(len(nodes), "", object)
    extra = Sources(names, nodes, nodes, nodes, np.ones(len(nodes)), none, none)
    return dataclasses.replace(market, sources=joined([market.sources, extra]))


def _error(
    model: DayAhead,
    solution: Solution,
    missing: Floats,
    text: str,
    node_prices: list[Floats],
    branch_price: Floats,
    mend: str,
    reserve: bool,
) -> InfeasibleError:
    market, period = model.market, int(missing.argmax())
    limits, words = branches_in_the_way(market, period, branch_price)
    dispatch = model.schedule.dispatch(solution)
    own, more = units_in_the_way(market, dispatch, period, node_prices, reserve)
    others = [t for t in np.flatnonzero(missing >= _SMALL) if t != period]
    also = f" Periods that fail by less: {listing(others)}." if others else ""
    when = f" ({market.times[period]})" if market.times else ""
    message = f"In period {period}{when}, {text}{words}{more}{also} {mend}."
    return InfeasibleError(message, period, float(missing[period]), reserve, limits + own)


def _totals(market: MarketModel, period: int) -> str:
    """The plain sums, where they alone show the fault."""
    units, demand = market.units, market.demands.mw[period].sum()
    ends = (units.sign + units.far_share)[units.et != "dcline"]
    limits = np.array([units.p_min[period], units.p_max[period]])[:, units.et != "dcline"] * ends
    may_stop = market.commitment.committable[units.et != "dcline"]
    most = np.where(may_stop, limits.max(axis=0).clip(0), limits.max(axis=0)).sum()
    least = np.where(may_stop, limits.min(axis=0).clip(max=0), limits.min(axis=0)).sum()
    if demand > most:
        return f" Demand is {demand:,.6g} MW, and all units together give at most {most:,.6g} MW."
    if demand < least:
        return f" Demand is {demand:,.6g} MW, and the units that must run give {least:,.6g} MW."
    return ""


def _loop_flow(market: MarketModel) -> InfeasibleError:
    """With power free at every node, only a phase shifter can overload a branch."""
    branches = market.network.branches
    over = (np.abs(market.network.flows(np.zeros(market.network.nodes))) - branches.limit).clip(0)
    period = int(over.sum(axis=1).argmax())
    mw = float(over[period].max(initial=0.0))
    limits, words = branches_in_the_way(market, period, over[period])
    return InfeasibleError(
        f"In period {period}, phase shifts drive {mw:,.6g} MW too much round a loop, and no "
        f"dispatch relieves it.{words} Check shift_degree and the taps of the transformers.",
        period,
        mw,
        limits=limits,
    )
