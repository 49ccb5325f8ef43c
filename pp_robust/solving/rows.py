"""The constraints of a program as one sparse matrix, which grows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Family:
    """Rows that were added together: each has `sizes` entries. They `tie` units to each other, or
    else are one unit's own."""

    name: str
    sizes: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats
    tie: bool


@dataclass(frozen=True)
class Matrix:
    """lower <= entries @ columns <= upper."""

    entries: sparse.csr_array
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Ints | Flags) -> "Matrix":
        return Matrix(self.entries[rows], self.lower[rows], self.upper[rows])

    def broken(self, values: Floats) -> Floats:
        """By how much these values of the columns pass each row."""
        level = self.entries @ values
        return np.maximum(self.lower - level, level - self.upper)

    def joined(self, later: "Matrix") -> "Matrix":
        """The later rows may have more columns."""
        own = self.entries
        wider = sparse.csr_array(
            (own.data, own.indices, own.indptr), shape=(len(self), later.entries.shape[1])
        )
        entries = sparse.vstack([wider, later.entries], format="csr")
        return Matrix(entries, np.r_[self.lower, later.lower], np.r_[self.upper, later.upper])


class Rows:
    def __init__(self) -> None:
        self.families: list[Family] = []
        self._first = [0]
        self._whole: Matrix | None = None

    def __len__(self) -> int:
        return self._first[-1]

    def add(self, family: Family) -> None:
        self.families.append(family)
        self._first.append(len(self) + len(family.sizes))

    def whole(self, columns: int) -> Matrix:
        if self._whole is None or self._whole.entries.shape != (len(self), columns):
            self._whole = self.since(0, columns)
        return self._whole

    def since(self, row: int, columns: int) -> Matrix:
        """The rows from one at which the program once ended."""
        own = self.families[self._first.index(row) :]
        whole, real = np.zeros(0, np.int32), np.zeros(0)
        start = np.concatenate([[0], *(family.sizes for family in own)]).cumsum()
        entries = (
            np.concatenate([real, *(family.values for family in own)]),
            np.concatenate([whole, *(family.columns for family in own)], dtype=np.int32),
            start.astype(np.int32),
        )
        return Matrix(
            sparse.csr_array(entries, shape=(len(start) - 1, columns)),
            np.concatenate([real, *(family.lower for family in own)]),
            np.concatenate([real, *(family.upper for family in own)]),
        )

    @property
    def ties(self) -> Flags:
        return np.repeat([family.tie for family in self.families], np.diff(self._first)).astype(
            bool
        )
