"""The network with some branches out, as linear functions of the injections."""

from typing import Protocol

import networkx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.network import Network, sum_by


class State(Protocol):
    """Injections x balance if, in each island, the sum of `weight` x is `owed`."""

    island: Ints
    weight: Floats
    owed: Floats

    def flows(self, injection: Floats) -> Floats: ...

    def shift_factors(self, branches: Ints) -> Floats: ...

    def weighted_factors(self, weights: Floats) -> Floats: ...


class NetworkState(State, Protocol):
    network: Network


class Outage:
    """Lossless, from the whole network's factorisation.

    A branch is as good as out if a transfer between its ends takes up all that it carries. Where
    the outage splits an island, some such transfers are free, and are left at 0.
    """

    def __init__(self, network: Network, out: Ints) -> None:
        out = out[network.branches.susceptance[out] != 0]
        self.network, self._out = network, out
        self.island, self.weight, islands = network.island, network.weight, network.islands
        self._factors = np.zeros((len(network.branches), 0))
        if len(out):
            transfers = network.flow_change(network.incidence[out].toarray()).T
            left, sizes, right = np.linalg.svd(np.eye(len(out)) - transfers[out])
            if sizes.min() < 1e-4:
                islands, self.island = parts_without(network, out)
            kept = len(out) - (islands - network.islands)
            self._factors = transfers @ (right[:kept].T / sizes[:kept]) @ left[:, :kept].T
            self._factors[out] = -np.eye(len(out))
        self.owed = np.zeros(islands)

    def flows(self, injection: Floats) -> Floats:
        return self.after(self.network.flows(injection))

    def after(self, flows: Floats) -> Floats:
        """What the whole network's flows become."""
        return flows + flows[..., self._out] @ self._factors.T

    def shift_factors(self, branches: Ints) -> Floats:
        own, out = (self.network.shift_factors(which) for which in (branches, self._out))
        return own + self._factors[branches] @ out

    def weighted_factors(self, weights: Floats) -> Floats:
        moved = weights.copy()
        moved[..., self._out] += weights @ self._factors
        return self.network.weighted_factors(moved)


class LossyOutage:
    """With each branch's loss 2 g (1 - cos angle) replaced by its tangent at `angle`.

    Half of a loss is drawn at each end, and a share x^2 / (r^2 + x^2) of the DC flow passes. The
    tangents differ from state to state, so each needs a factorisation of its own.
    """

    def __init__(self, network: Network, out: Ints, angle: Floats) -> None:
        branches, incidence = network.branches, network.incidence
        self.network, self._branches, self._incidence = network, branches, incidence
        self._susceptance = branches.susceptance * ~np.isin(np.arange(len(branches)), out)
        passing = self._susceptance * branches.passing_share
        conductance = passing * branches.r_over_x
        self._slope = 2 * conductance * np.sin(angle)
        self._offset = 2 * conductance * (1 - np.cos(angle)) - self._slope * angle
        drawn = sparse.csr_array(
            incidence * passing[:, None] + network.ends * self._slope[:, None] / 2
        ).T
        matrix = sparse.csr_array(drawn @ incidence)
        self._constant = network.ends.T @ self._offset / 2 - drawn @ branches.shift

        islands, self.island = parts_without(network, out)
        first = np.unique(self.island, return_index=True)[1]
        self._free = np.delete(np.arange(network.nodes), first)
        self._factors = splu(matrix[self._free][:, self._free].tocsc())
        self.weight = -self._solve(matrix[first].sum(axis=0), "T")
        self.weight[first] = 1.0
        self.owed = sum_by(self.island, self.weight * self._constant, islands)

    def angles(self, injection: Floats) -> Floats:
        return self._solve(injection - self._constant, "N")

    def flows(self, injection: Floats) -> Floats:
        return self._susceptance * self._across(injection)

    def losses(self, injection: Floats) -> Floats:
        return self._offset + self._slope * self._across(injection)

    def shift_factors(self, branches: Ints) -> Floats:
        return self._solve(
            self._incidence[branches].toarray() * self._susceptance[branches, None], "T"
        )

    def weighted_factors(self, weights: Floats) -> Floats:
        return self._solve((self._incidence.T @ (self._susceptance * weights).T).T, "T")

    def _across(self, injection: Floats) -> Floats:
        return (self._incidence @ self.angles(injection).T).T - self._branches.shift

    def _solve(self, right: Floats, transposed: str) -> Floats:
        solved = np.zeros(right.shape)
        if len(self._free) and right.size:
            solved[..., self._free] = self._factors.solve(right[..., self._free].T, transposed).T
        return solved


def parts_without(network: Network, out: Ints) -> tuple[int, Ints]:
    """How many islands there are, and each node's."""
    branches = network.branches
    left = np.setdiff1d(np.flatnonzero(branches.susceptance), out)
    ends = [branches.from_node[left], branches.to_node[left]]
    links = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(network.nodes, network.nodes))
    count, island = connected_components(links, directed=False)
    return count, island


def splits(network: Network, out: Ints) -> bool:
    """Whether the loss of these branches parts two buses."""
    at_bus = network.buses_at > 0
    return len(set(parts_without(network, out)[1][at_bus])) > len(set(network.island[at_bus]))


def splitting(network: Network) -> set[tuple[str, int]]:
    """The elements whose loss alone parts two buses."""
    branches = network.branches
    ends = list(zip(branches.from_node.tolist(), branches.to_node.tolist(), strict=True))
    bridges = set(map(frozenset, networkx.bridges(networkx.MultiGraph(ends))))
    found = set()
    for at, key in enumerate(zip(branches.et, branches.element.tolist(), strict=True)):
        # A trafo3w is several branches, and an open switch leaves an end that is no bus.
        if key[0] == "trafo3w" or frozenset(ends[at]) in bridges:
            own = np.flatnonzero((branches.et == key[0]) & (branches.element == key[1]))
            if splits(network, own):
                found.add(key)
    return found
