"""The losses of the branches as a convex function of their DC flows.

A branch loses r (P^2 + Q^2) / V^2. Q and V come from the linear voltage equations, in which a
branch carries (V_from / ratio - V_to - r P) / x of reactive power.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.model.network import Network, sum_by


@dataclass(frozen=True)
class Tangents:
    """Where the losses are not kept as the convex function that they are. By period and island.

    Those that are `linear` follow the tangent at `flow`, raised by `offset`. What the true losses
    add to the tangent costs `curvature` per MWh there.
    """

    flow: Floats
    linear: Flags
    offset: Floats
    curvature: Floats


@dataclass(frozen=True)
class Losses:
    """`resistance` is r / V^2, and `reactive` is Q while no active power flows. `no_load` is lost
    whatever flows. `held` marks the nodes whose voltage has a set-point."""

    resistance: Floats
    reactive: Floats
    no_load: Floats
    ratio: Floats
    held: Flags
    tangents: Tangents | None = None


class VoltageEquations:
    """Of one topology. An island without a set-point has one at its first node."""

    def __init__(self, network: Network, ratio: Floats, held: Flags) -> None:
        branches, count = network.branches, len(ratio)
        ends = np.tile(np.arange(count), 2), np.r_[branches.from_node, branches.to_node]
        entries = np.r_[1 / ratio, -np.ones(count)], ends
        self._across = sparse.csr_array(entries, shape=(count, network.nodes))
        self._admittance = branches.susceptance * ratio
        self._drop = branches.r_over_x.clip(-1e3, 1e3) * (branches.susceptance != 0)
        lacking = sum_by(network.island, held.astype(float), network.islands) == 0
        first = np.unique(network.island, return_index=True)[1]
        self._free = np.setdiff1d(np.flatnonzero(~held), first[lacking])
        self._matrix = sparse.csr_array(self._across.T @ (self._across * self._admittance[:, None]))
        try:
            self._factors = splu(self._matrix[self._free][:, self._free].tocsc())
        except RuntimeError as error:
            raise InputError(
                "The voltages that the losses need are not unique: positive and negative "
                "reactances cancel. Check the branches whose reactance is negative."
            ) from error

    def voltages(self, set_points: Floats, injection: Floats) -> Floats:
        """For these Mvar at the nodes. `set_points` has a number for every node."""
        given = set_points.copy()
        given[..., self._free] = 0.0
        return given + self._solve(injection - (self._matrix @ given.T).T)

    def reactive(self, voltages: Floats) -> Floats:
        return self._admittance * (self._across @ voltages.T).T

    def moved(self, flow: Floats) -> Floats:
        """The reactive flows that active ones cause, by their voltage drops."""
        drop = self._drop * flow
        return self.reactive(self._solve((self._across.T @ drop.T).T)) - drop

    def moved_back(self, weights: Floats) -> Floats:
        """The transpose of `moved`."""
        at_nodes = self._solve((self._across.T @ (self._admittance * weights).T).T)
        return self._drop * ((self._across @ at_nodes.T).T - weights)

    def _solve(self, right: Floats) -> Floats:
        solved = np.zeros(right.shape)
        if len(self._free):
            solved[..., self._free] = self._factors.solve(right[..., self._free].T).T
        return solved


class BranchLosses:
    """Flows are periods by branches, and may go on with limits that are no branch.

    `island` is periods by nodes; each period numbers its own islands, of which there are at most
    `islands`.
    """

    def __init__(self, network: Network, losses: Losses) -> None:
        self._network, self._losses, periods = network.real, losses, len(losses.resistance)
        self._equations = [
            (own, VoltageEquations(state, losses.ratio, losses.held))
            for own, state in self._network.topologies(periods)
        ]
        self.island = self._network.island_by_period(periods)
        self.islands = int(self.island.max()) + 1
        self.size = 2 * len(losses.ratio)
        self._loop = self._network.loop_flows(periods)

    @property
    def lossy(self) -> Flags:
        """Periods by islands."""
        return self.by_island(self._losses.resistance + self._losses.no_load) > 0

    def of(self, flow: Floats) -> Floats:
        active, reactive = self._powers(flow)
        return self._losses.resistance * (active**2 + reactive**2) + self._losses.no_load

    def tangent(self, flow: Floats) -> tuple[Floats, Floats]:
        """A constant for each island, and each node's weight on its injection."""
        active, reactive = self._powers(flow)
        slope = 2 * self._losses.resistance * active
        weighted = 2 * self._losses.resistance * reactive
        for periods, equations in self._equations:
            slope[periods] += equations.moved_back(weighted[periods])
        constant = self.by_island(self.of(flow) - slope * (active - self._loop))
        return constant, self._network.weighted_factors(slope)

    def roots(self, flow: Floats) -> Floats:
        """For each period, a vector of `size` whose squared length is what the flows lose."""
        return np.tile(np.sqrt(self._losses.resistance), 2) * np.hstack(self._powers(flow))

    def within(self, period: int, island: int) -> Flags:
        """The entries of that vector that belong to this island."""
        return np.tile(self.island[period, self._network.branches.from_node] == island, 2)

    def along(self, period: int, direction: Floats) -> tuple[float, Floats]:
        """That vector's part in this direction: a constant, and weights on the injections."""
        losses = self._losses
        active, reactive = np.sqrt(losses.resistance[period]) * direction.reshape(2, -1)
        equations = next(own for periods, own in self._equations if period in periods)
        slope = active + equations.moved_back(reactive)
        constant = slope @ self._loop[period] + reactive @ losses.reactive[period]
        return float(constant), self._network.at(period).weighted_factors(slope)

    def by_island(self, of_branches: Floats) -> Floats:
        return self.summed(of_branches, self.island[:, self._network.branches.from_node])

    def summed(self, values: Floats, island: np.ndarray) -> Floats:
        pairs = zip(island, values, strict=True)
        return np.array([np.bincount(at, own, self.islands) for at, own in pairs], float)

    def _powers(self, flow: Floats) -> tuple[Floats, Floats]:
        active, reactive = flow[:, : len(self._losses.ratio)], self._losses.reactive.copy()
        for periods, equations in self._equations:
            reactive[periods] += equations.moved(active[periods])
        return active, reactive
