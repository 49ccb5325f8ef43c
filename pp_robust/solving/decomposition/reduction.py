"""What is left of an LP once most of its commitment is fixed.

HiGHS's presolve would find the same, but takes ten times as long and allows no warm re-solve.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints

_CLOSE = 1e-9
_CROSSED = 1e-6
_SWEEPS = 8
_FAR = 1e30  # stands for no bound, so that sums need no care


@dataclass(frozen=True)
class Reduction:
    """With the bounds `lower` and `upper`, only the `rows` are still needed."""

    lower: Floats
    upper: Floats
    rows: Ints

    @property
    def free(self) -> Flags:
        return self.upper > self.lower

    @property
    def fixed(self) -> Floats:
        return np.where(self.free, 0.0, self.lower)


def reduce(rows: Matrix, lower: Floats, upper: Floats) -> Reduction | None:
    """None if the bounds are found to break a row."""
    lower, upper = lower.copy(), upper.copy()
    kept, columns = np.arange(len(rows)), np.arange(len(lower))
    for _ in range(_SWEEPS):
        free = upper[columns] > lower[columns]
        rows, columns = (
            without_fixed(rows, free, np.where(free, 0.0, lower[columns])),
            columns[free],
        )
        low, high = lower[columns], upper[columns]
        needed = _sweep(rows, low, high)
        if needed is None or (low > high + _CROSSED).any():
            return None
        lower[columns], upper[columns] = low, np.where(high < low + _CLOSE, low, high)
        if needed.all():
            break
        rows, kept = rows[needed], kept[needed]
    return Reduction(lower, upper, kept)


def without_fixed(rows: Matrix, free: Flags, fixed: Floats) -> Matrix:
    """The rows over the `free` columns, with the others at these values."""
    level = rows.entries @ fixed
    return Matrix(rows.entries[:, np.flatnonzero(free)], rows.lower - level, rows.upper - level)


def _sweep(rows: Matrix, lower: Floats, upper: Floats) -> Flags | None:
    """Tighten the bounds in place, and mark the rows that they do not imply."""
    entries = rows.entries
    column, value, sizes = entries.indices, entries.data, np.diff(entries.indptr)
    plus, minus = (
        sparse.csr_array((own, column, entries.indptr), shape=entries.shape)
        for own in (value.clip(0), value.clip(max=0))
    )
    low, high = lower.clip(-_FAR), upper.clip(max=_FAR)
    least, most = plus @ low + minus @ high, plus @ high + minus @ low
    if ((least > rows.upper + _CROSSED) | (most < rows.lower - _CROSSED)).any():
        return None
    implied = (least >= rows.lower - _CLOSE) & (most <= rows.upper + _CLOSE) | (sizes == 0)
    at_least, at_most = least >= rows.upper - _CLOSE, most <= rows.lower + _CLOSE
    # A row that can only just be kept sends each of its columns to one end.
    forced = (at_least | at_most) & ~implied
    own = np.repeat(forced, sizes)
    down = np.repeat(at_least[forced], sizes[forced]) == (value[own] > 0)
    to_lower, to_upper = column[own][down], column[own][~down]
    upper[to_lower], lower[to_upper] = low[to_lower], high[to_upper]
    alone = (sizes == 1) & ~implied & ~forced
    first = entries.indptr[:-1][alone]
    ends = np.sort(np.array([rows.lower[alone], rows.upper[alone]]) / value[first], axis=0)
    np.maximum.at(lower, column[first], ends[0])
    np.minimum.at(upper, column[first], ends[1])
    return ~(implied | forced | alone)
