"""How far a result may be off. docs/verify.md explains each figure."""

import numpy as np

from pp_robust_converters.arrays import Floats

MW = 1e-4
PRICE = 1e-4
AT_LIMIT_MW = 1e-3
QUADRATIC_MW, QUADRATIC_SHARE = 2e-4, 4e-6
FIRST_QUADRATIC_MW = 2e-3  # for results that were saved without a cost_error
DEGREES = 1e-4
HOURS = 1e-9
SHARE = 1e-6


def price(prices: Floats) -> Floats:
    """Per MWh, for each period: a solver's error grows with the largest price."""
    return PRICE + 1e-8 * np.abs(np.nan_to_num(prices)).max(axis=-1, keepdims=True, initial=0)


def money(size: Floats | float) -> Floats:
    """For an amount that is a product or sum of the reported numbers."""
    return np.asarray(1e-4 + 1e-9 * np.abs(np.nan_to_num(size)))


def books(turnover: Floats) -> Floats:
    """For a sum that is 0 only as exactly as the solver's duals are optimal."""
    return 1e-3 + 1e-7 * turnover
