"""Electricity market clearing under uncertainty for pandapower."""

from pp_robust import cases
from pp_robust.options import set_options
from pp_robust.results.apply import apply
from pp_robust.results.result import Result
from pp_robust.run import clear
from pp_robust_converters.errors import InfeasibleError, InputError, MarketError, MarketWarning
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.requirements import create_reserve_requirement

__all__ = [
    "InfeasibleError",
    "InputError",
    "MarketError",
    "MarketWarning",
    "Result",
    "apply",
    "cases",
    "clear",
    "create_reserve_requirement",
    "set_options",
    "set_profile",
]
