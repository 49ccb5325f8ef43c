"""Which columns and rows of a program belong to each unit."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pp_robust.solving.decomposition import GiveUp
from pp_robust.solving.decomposition.reduction import reduce, without_fixed
from pp_robust.solving.program import Program
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Block:
    """Some columns of the program, and the rows that hold them alone."""

    columns: Ints
    rows: Matrix


class Split:
    """A program's columns by unit. A unit is what its own rows join to one of the `seeds`.
    Pairs of columns that are `coupled` count as joined.

    `unit` is each column's, or -1 for what is fixed or has no seed. `rest` is the block of the
    latter. `part` numbers all that own rows join, with a seed or without. `known` is the number of
    rows that the program had.
    """

    def __init__(self, program: Program, seeds: Ints, *coupled: Ints) -> None:
        own = program.matrix()[~program.rows.ties]
        reduction = reduce(own, *program.limits())
        if reduction is None:
            raise GiveUp
        self.known, self.lower, self.upper = len(program.rows), reduction.lower, reduction.upper
        free = np.flatnonzero(reduction.free)
        self._free, self._rows = (
            free,
            without_fixed(own[reduction.rows], reduction.free, reduction.fixed),
        )
        self._rows = self._rows[np.diff(self._rows.entries.indptr) > 0]
        entries = self._rows.entries
        self._first = entries.indices[entries.indptr[:-1]]
        own_pairs = np.repeat(self._first, np.diff(entries.indptr)), entries.indices
        joined = np.hstack([np.zeros((2, 0), np.int64), *program.coupled, *coupled])
        joined = np.searchsorted(free, joined[:, reduction.free[joined].all(axis=0)])
        pairs = np.hstack([own_pairs, joined])
        links = sparse.csr_array(
            (np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(len(free),) * 2
        )
        part = connected_components(links, directed=False)[1]
        switched = np.isin(part, part[np.isin(free, seeds)])
        self.part, self.unit = np.full((2, len(self.lower)), -1)
        self.part[free] = part
        self.unit[free[switched]] = np.unique(part[switched], return_inverse=True)[1]
        self.count = int(self.unit.max()) + 1
        self.rest = self.blocks(np.where(self.unit < 0, 0, -1), 1)[0]

    def blocks(self, number: Ints, count: int) -> list[Block]:
        """The block of each number that columns have; -1 is none."""
        of_column = number[self._free]
        of_row = of_column[self._first]
        columns, rows = (np.argsort(own, kind="stable") for own in (of_column, of_row))
        left, top = (
            np.searchsorted(own, np.arange(count + 1)) for own in (of_column[columns], of_row[rows])
        )
        sorted_rows = self._rows[rows]
        entries = sorted_rows.entries[:, columns]
        blocks = []
        for at in range(count):
            down, across = slice(top[at], top[at + 1]), slice(left[at], left[at + 1])
            own = Matrix(entries[down, across], sorted_rows.lower[down], sorted_rows.upper[down])
            blocks.append(Block(self._free[columns[across]], own))
        return blocks

    def by_unit(self, values: Floats | Flags) -> Floats:
        """The sum over each unit's columns."""
        return np.bincount(self.unit + 1, values[: len(self.unit)], self.count + 1)[1:].astype(
            float
        )

    def of_units(self, chosen: Flags) -> Flags:
        """Their columns."""
        return np.append(chosen, False)[self.unit]
