"""How near to its bound a column or row must be to count as binding."""

import numpy as np

from pp_robust_converters.arrays import Floats, Ints

TOLERANCE = 1e-6  # MW by which a limit may be passed
_FINEST = 1e-9  # less could be the solver's rounding


class Tolerances:
    """`TOLERANCE` for all but the columns and rows that move by less than 1 for each MW.

    Two steps of a cost curve whose prices differ by 0.001 are 1e-6 apart in cost at 0.001 MW from
    their kink. Calling both binding there would let the price rule choose the wrong step's price.
    """

    def __init__(self) -> None:
        self._columns: list[tuple[Ints, Floats]] = []
        self._rows: list[tuple[Ints, Floats]] = []

    def scale_columns(self, columns: Ints, per_mw: Floats) -> None:
        self._columns.append((columns, per_mw))

    def scale_rows(self, rows: Ints, per_mw: Floats) -> None:
        self._rows.append((rows, per_mw))

    def of(self, columns: int, rows: int) -> Floats:
        """For the first so many columns, and then rows."""
        return np.r_[_scaled(self._columns, columns), _scaled(self._rows, rows)]


def _scaled(factors: list[tuple[Ints, Floats]], count: int) -> Floats:
    tolerance = np.full(count, TOLERANCE)
    for at, per_mw in factors:
        known = (at >= 0) & (at < count)
        tolerance[at[known]] = (TOLERANCE * per_mw[known]).clip(_FINEST, TOLERANCE)
    return tolerance
