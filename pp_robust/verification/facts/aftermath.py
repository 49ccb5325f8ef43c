"""The flows after each secured outage, as sums of the flows before it."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.contingencies import emergency_limit, read_contingencies
from pp_robust.verification.facts.grid import Grid, components
from pp_robust.verification.facts.inputs import BRANCHES
from pp_robust_converters.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_LARGE_SHARE = 0.02


class Aftermath:
    """Each branch that an outage loses has a column. For each topology, `shares` is branches by
    columns: what a branch takes of that one's flow.

    `held` is periods by outages, and says where one is secured. `watched` is branches by outages.
    """

    def __init__(self, case: "Case", secured: bool) -> None:
        self._case, branches, topology = case, case.grid.branches, case.topology
        outages = list(read_contingencies(case.inputs)) if secured else []
        self.limit = emergency_limit(case.inputs, branches) if outages else branches.limit
        places: dict[tuple[str, int], list[int]] = {}
        for at, key in enumerate(zip(branches.labels.et, branches.labels.element, strict=True)):
            places.setdefault(key, []).append(at)
        losses = [sorted(at for key in own[2] for at in places.get(key, ())) for own in outages]
        count = len(branches.labels)
        shares = np.zeros((len(topology.grids), count, sum(map(len, losses))))
        switched = any(own is not case.grid for own in topology.grids)
        self.names: list[str] = []
        lost: list[int] = []
        held, sizes = [], []
        for (name, _, keys), out in zip(outages, losses, strict=True):
            whole = self._taken(case.grid, out) if all(et in BRANCHES for et, _ in keys) else None
            if whole is None:
                continue
            taken = [whole if own is case.grid else self._taken(own, out) for own in topology.grids]
            for of_grid, own in zip(shares, taken, strict=True):
                of_grid[:, len(lost) : len(lost) + len(out)] = 0.0 if own is None else own
            happens = topology.carrying[:, out].any(axis=1) | (not switched)
            held.append(np.array([own is not None for own in taken])[topology.number] & happens)
            self.names.append(name)
            lost += out
            sizes.append(len(out))
        self.held: Flags = np.reshape(held, (-1, case.periods)).T.astype(bool)
        self.shares, self._lost = shares[..., : len(lost)], np.array(lost, np.int64)
        outage = np.repeat(np.arange(len(sizes)), sizes).astype(np.int64)
        entries = np.ones(len(lost)), (outage, np.arange(len(lost)))
        self._columns = sparse.csr_matrix(entries, (len(sizes), len(lost)))
        self._most_lost = max(sizes, default=0)
        limited = case.grid.carrying & np.isfinite(self.limit).any(axis=0)
        self.watched: Flags = np.repeat(limited[:, None], len(sizes), axis=1)
        self.watched[self._lost, outage] = False

    def rows(self, grid: int, branches: Ints, outages: Ints) -> sparse.csr_matrix:
        """The flow of each branch after its outage, as weights on the flows before."""
        own, count = self._columns[outages].tocoo(), self.shares.shape[1]
        rows = np.r_[np.arange(len(branches)), own.row]
        weights = np.r_[np.ones(len(branches)), self.shares[grid, branches[own.row], own.col]]
        entries = weights, (rows, np.r_[branches, self._lost[own.col]])
        return sparse.csr_matrix(entries, (len(branches), count))

    def flows(self, period: int, before: Floats, branches: Ints) -> Floats:
        """These branches by outages."""
        taken = self.shares[self._case.topology.number[period], branches] * before[self._lost]
        if not self._most_lost == 1 <= len(self.names) == len(self._lost):
            taken = (self._columns @ taken.T).T
        return np.asarray(before[branches, None] + taken)

    def counted(self, period: int, branches: Ints) -> Flags:
        """These branches by outages: where the limit must hold."""
        carrying = self._case.topology.carrying[period, branches]
        return self.watched[branches] & self.held[period] & carrying[:, None]

    def most(self, period: int, before: Floats) -> Floats:
        """For each branch, a bound on the size of its flow after any outage."""
        lost = np.abs(before[self._lost])
        large = np.sqrt(self._large_squares[self._case.topology.number[period]] @ lost**2)
        taken = np.maximum(large, _LARGE_SHARE * lost.max(initial=0.0))
        return np.asarray(np.abs(before) + self._most_lost * taken)

    @cached_property
    def _large_squares(self) -> list[sparse.csr_matrix]:
        found = []
        for shares in self.shares:
            at = np.nonzero((shares > _LARGE_SHARE) | (shares < -_LARGE_SHARE))
            found.append(sparse.csr_matrix((shares[at] ** 2, at), shares.shape))
        return found

    def _taken(self, grid: Grid, out: list[int]) -> Floats | None:
        """What was on a lost branch must go through the rest. None if that is no longer whole."""
        start, end = grid.node[grid.branches.start], grid.node[grid.branches.end]
        left, nodes = grid.carrying.copy(), len(grid.node_island)
        left[out] = False
        part = components(nodes, start[left], end[left])
        reached = np.isin(part, part[grid.node[grid.references]])
        if not reached[grid.node[: len(grid.buses)][grid.island >= 0]].all():
            return None
        rest = replace(grid, carrying=left, node_island=np.where(reached, grid.node_island, -1))
        transfers = np.zeros((len(out), nodes))
        transfers[np.arange(len(out)), start[out]] += grid.carrying[out]
        transfers[np.arange(len(out)), end[out]] -= grid.carrying[out]
        angles = Angles(self._case.inputs, rest, parameters=self._case.topology.parameters)
        return np.asarray(angles.flows(transfers).T)
