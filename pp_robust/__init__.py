"""Electricity market clearing under uncertainty for pandapower."""

from pp_robust_converters.errors import InfeasibleError, InputError, MarketError, MarketWarning
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.requirements import create_reserve_requirement

__all__ = [
    "InfeasibleError",
    "InputError",
    "MarketError",
    "MarketWarning",
    "create_reserve_requirement",
    "set_profile",
]
