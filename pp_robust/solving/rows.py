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


class Rows:
    def __init__(self) -> None:
        self.families: list[Family] = []
        self._first = [0]

    def __len__(self) -> int:
        return self._first[-1]

    def add(self, family: Family) -> None:
        self.families.append(family)
        self._first.append(len(self) + len(family.sizes))

    def since(self, row: int, columns: int) -> Matrix:
        """The rows from one at which the program once ended."""
        own = self.families[self._first.index(row) :]
        whole, real = np.zeros(0, np.int32), np.zeros(0)
        start = np.concatenate([[0], *(family.sizes for family in own)]).cumsum()
        entries = (
            np.concatenate([real, *(family.values for family in own)]),
            np.concatenate([whole, *(family.columns for family in own)]),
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
