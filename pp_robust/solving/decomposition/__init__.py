"""Large commitments, unit by unit. docs/search.md has the method.

At prices for the rows that tie them, the units are independent. The sum of their best costs is a
lower bound at any prices, and only those near the margin need be decided together.
"""

import numpy as np


class GiveUp(Exception):
    """Prices cannot settle this program: it may be infeasible or unbounded."""


def padded(values: np.ndarray, count: int, fill: float = 0.0) -> np.ndarray:
    """For the rows or columns that a program has gained."""
    if len(values) == count:
        return values
    return np.concatenate([values, np.full(count - len(values), fill, values.dtype)])
