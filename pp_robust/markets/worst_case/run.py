"""From a market model to its clearing."""

from pp_robust.clock import Clock
from pp_robust.markets import Cleared
from pp_robust.options import Options
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel


def clear_worst_case(market: MarketModel, options: Options, clock: Clock) -> Cleared:
    raise InputError("This release has no market 'worst_case'. Choose another.")
