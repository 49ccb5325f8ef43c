"""Clearing a market model in the market that the options name."""

from collections.abc import Callable

from pp_robust.clock import Clock
from pp_robust.markets import Cleared
from pp_robust.markets.day_ahead.hook import Hook
from pp_robust.markets.day_ahead.run import clear_day_ahead
from pp_robust.markets.real_time.run import clear_real_time
from pp_robust.markets.security.run import clear_security
from pp_robust.markets.worst_case.run import clear_worst_case
from pp_robust.options import Options
from pp_robust_converters.model import MarketModel

_MARKETS: dict[str, Callable[[MarketModel, Options, Clock], Cleared]] = {
    "day_ahead": clear_day_ahead,
    "worst_case": clear_worst_case,
    "real_time": clear_real_time,
    "security": clear_security,
}


def solve_market(market: MarketModel, options: Options, clock: Clock, hook: Hook | None) -> Cleared:
    if hook is not None:
        return clear_day_ahead(market, options, clock, hook)
    return _MARKETS[options.market](market, options, clock)
