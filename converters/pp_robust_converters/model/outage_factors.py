"""The line outage distribution factors (LODF) of many contingencies, in blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.outages import Outage, splits

_BLOCK = 64  # contingencies


@dataclass(frozen=True)
class _Block:
    """Contingencies that lose as many branches each. `peak` is the most that a branch takes of a
    MW on each of those. `factors` is branches by contingencies by lost branches, if it is kept."""

    outages: Ints
    lost: Ints
    peak: Floats
    factors: Floats | None


class OutageFactors:
    """Of one topology. Up to `room` factors are kept, and the others found again when needed.

    In a `switched` network, a contingency is `idle` where it loses nothing or splits an island.
    """

    def __init__(self, network: Network, lost: Sequence[Ints], switched: bool, room: int) -> None:
        self._network, self._switched = network, switched
        self.idle = np.zeros(len(lost), bool)
        self._blocks: list[_Block] = []
        self._block_of, self._place = np.zeros((2, len(lost)), np.int64)
        sizes = np.array([len(own) for own in lost])
        for size in np.unique(sizes):
            alike = np.flatnonzero(sizes == size)
            for outages in np.split(alike, range(_BLOCK, len(alike), _BLOCK)):
                out = np.array([lost[at] for at in outages], np.int64).reshape(len(outages), size)
                factors = self._computed(outages, out)
                self._block_of[outages] = len(self._blocks)
                self._place[outages] = np.arange(len(outages))
                room -= factors.size
                peak = np.abs(factors).sum(axis=2).max(axis=1)
                self._blocks.append(_Block(outages, out, peak, factors if room >= 0 else None))

    def reaching(
        self, high: Floats, low: Floats, limit: Floats
    ) -> Iterator[tuple[Ints, Ints, sparse.csr_array]]:
        """Where flows within these bounds could pass the limit after a contingency: the branches,
        the contingencies, and their `rows`."""
        middle, radius = (high + low) / 2, (high - low) / 2
        size = np.abs(middle) + radius
        for block in self._blocks:
            near = np.flatnonzero(size + block.peak * size[block.lost].max(initial=0.0) > limit)
            if not len(near):
                continue
            factors = self._factors(block)[near]
            moved = np.einsum("bck,ck->bc", factors, middle[block.lost])
            spread = np.einsum("bck,ck->bc", np.abs(factors), radius[block.lost])
            passes = np.abs(middle[near, None] + moved) + spread > (limit - radius)[near, None]
            at, place = np.nonzero(passes & ~self.idle[block.outages])
            left = (block.lost[place] != near[at, None]).all(axis=1)
            if left.any():
                at, place = at[left], place[left]
                rows = self._rows(near[at], block.lost[place], factors[at, place])
                yield near[at], block.outages[place], rows

    def rows(self, branches: Ints, outages: Ints) -> sparse.csr_array:
        """Each branch's flow after its contingency, in terms of the flows before."""
        parts, number = (
            [sparse.csr_array((0, len(self._network.branches)))],
            self._block_of[outages],
        )
        for block in map(self._blocks.__getitem__, np.unique(number)):
            own = number == self._block_of[block.outages[0]]
            place = self._place[outages[own]]
            factors = self._factors(block)[branches[own], place]
            parts.append(self._rows(branches[own], block.lost[place], factors))
        return sparse.vstack(parts, "csr")[np.argsort(np.argsort(number, kind="stable"))]

    def _rows(self, branches: Ints, lost: Ints, factors: Floats) -> sparse.csr_array:
        columns, values = np.c_[branches, lost], np.c_[np.ones(len(branches)), factors]
        starts = np.arange(len(branches) + 1) * columns.shape[1]
        shape = len(branches), len(self._network.branches)
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=shape)

    def _factors(self, block: _Block) -> Floats:
        return self._computed(block.outages, block.lost) if block.factors is None else block.factors

    def _computed(self, outages: Ints, lost: Ints) -> Floats:
        network, each = self._network, np.arange(len(outages))
        factors, plain = np.zeros((len(network.branches), *lost.shape)), np.zeros(len(each), bool)
        if lost.shape[1] == 1:
            out = lost[:, 0]
            transfers = network.flow_change(network.incidence[out].toarray()).T
            elsewhere = 1 - transfers[out, each]
            plain = (np.abs(elsewhere) > 1e-4) & (network.branches.susceptance[out] != 0)
            factors[..., 0] = transfers * plain / np.where(plain, elsewhere, 1.0)
            factors[out[plain], each[plain], 0] = -1.0
        for at in each[~plain]:
            out = lost[at]
            if self._switched and (
                not network.branches.susceptance[out].any() or splits(network, out)
            ):
                self.idle[outages[at]] = True
                continue
            unit = np.zeros((len(out), len(network.branches)))
            unit[np.arange(len(out)), out] = 1.0
            factors[:, at] = (Outage(network, out).after(unit) - unit).T
        factors[np.abs(factors) < 1e-10] = 0.0
        return factors
