"""Clearing a market model in the market that the options name."""

from collections.abc import Callable
from dataclasses import replace

from pp_robust.formulation.side.hook import Hook
from pp_robust.markets import Cleared
from pp_robust.markets.bids import with_bid_table
from pp_robust.markets.cost_error import too_coarse, with_chords
from pp_robust.markets.day_ahead.market import clear_day_ahead
from pp_robust.markets.physical import physically_checked
from pp_robust.markets.real_time.market import clear_real_time
from pp_robust.markets.security.market import clear_security
from pp_robust.markets.worst_case.market import clear_worst_case
from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust_converters.model import MarketModel

_MARKETS: dict[str, Callable[..., Cleared]] = {
    "day_ahead": clear_day_ahead,
    "worst_case": clear_worst_case,
    "real_time": clear_real_time,
    "security": clear_security,
}


def solve_market(market: MarketModel, options: Options, clock: Clock, hook: Hook | None) -> Cleared:
    """`market` has exact quadratics, and no price of CO2 yet."""
    cleared = _fine_enough(market.with_co2_price(options.co2_price), options, clock, hook)
    clearing = physically_checked(cleared, lambda own: _solve(own, options, clock, hook))
    return cleared._replace(clearing=with_bid_table(cleared.market, clearing))


def _fine_enough(market: MarketModel, options: Options, clock: Clock, hook: Hook | None) -> Cleared:
    """Quadratics are cut into chords, unless those prove too coarse."""
    cut, error = with_chords(market, options)
    if cut is market:
        return _solve(market, options, clock, hook)
    cleared = _solve(cut, options, clock, hook)
    coarse = replace(cleared.clearing, exact_costs=False, cost_error=error)
    if not too_coarse(error, coarse.cost, options):
        return cleared._replace(clearing=coarse)
    late = cleared._replace(clearing=replace(coarse, status="time_limit"))
    try:
        refined = _solve(market, options, clock, hook)
    except OutOfTime:
        return late
    if refined.clearing.status == "time_limit" and _doubt(refined.clearing) > _doubt(coarse):
        return late
    return refined


def _doubt(clearing: Clearing) -> tuple[bool, float]:
    """Of two results that are unfinished, the one with less is reported."""
    return not clearing.robust, clearing.gap * abs(clearing.cost) + clearing.cost_error


def _solve(market: MarketModel, options: Options, clock: Clock, hook: Hook | None) -> Cleared:
    if hook is not None:
        return _MARKETS[options.market](market, options, clock, hook=hook)
    return _MARKETS[options.market](market, options, clock)
