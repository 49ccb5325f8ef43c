"""The DC network and its shift factors."""

import copy
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects
from pp_robust_converters.errors import InputError


@dataclass(frozen=True)
class Branches:
    """Flow is `susceptance` (MW per radian) times the angle across, less the phase `shift`.

    A trafo3w is three branches that meet at a star point, whose bus is -1. `row` is the branch's
    place in pandapower's own model.
    """

    et: Objects
    element: Ints
    side: Objects
    from_bus: Ints
    to_bus: Ints
    from_node: Ints
    to_node: Ints
    susceptance: Floats
    shift: Floats
    limit: Floats
    emergency_limit: Floats
    r_over_x: Floats
    row: Ints
    _: KW_ONLY
    # By period, and None if no branch needs it. A hard limit has an infinite price.
    in_service: Flags | None = None
    reverse: Floats | None = None
    violation_price: Floats | None = None
    emergency_violation_price: Floats | None = None

    @property
    def reverse_limit(self) -> Floats:
        """The most flow against the branch's direction."""
        return self.limit if self.reverse is None else self.reverse

    @property
    def passing_share(self) -> Floats:
        """x^2 / (r^2 + x^2): the part of the DC flow that a branch with resistance passes."""
        return 1 / (1 + self.r_over_x**2)

    def __len__(self) -> int:
        return len(self.element)

    def name(self, position: int) -> str:
        ends = f"buses {self.from_bus[position]}-{self.to_bus[position]}"
        if self.et[position] == "trafo3w":
            ends = f"{self.side[position]} winding"
        return f"{self.et[position]} {self.element[position]} ({ends})"


class Network:
    """Nodes, branches and islands, with one sparse factorisation.

    Buses joined by closed switches share a node; `bus_node` is -1 for a bus out of service. Shift
    factors refer to each island's first node, whichever bus is the net's slack. Arrays have nodes
    or branches on their last axis. A branch without susceptance is out.
    """

    def __init__(self, buses: Ints, bus_node: Ints, nodes: int, branches: Branches) -> None:
        self.buses, self.bus_node, self.nodes, self.branches = buses, bus_node, nodes, branches
        count = len(branches)
        ends = np.tile(np.arange(count), 2), np.r_[branches.from_node, branches.to_node]
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), ends), shape=(count, nodes))
        self.incidence = incidence
        # Not abs(incidence), which loses a branch whose two ends are one node.
        self.ends = sparse.csr_array((np.ones(2 * count), ends), shape=(count, nodes))
        self.buses_at = np.bincount(bus_node[bus_node >= 0], minlength=nodes)
        links = abs(incidence[np.flatnonzero(branches.susceptance)])
        self.islands, self.island = connected_components(links.T @ links)
        # Without losses, an island balances when its injections sum to 0.
        self.weight, self.owed = np.ones(nodes), np.zeros(self.islands)
        self._free = np.delete(np.arange(nodes), np.unique(self.island, return_index=True)[1])
        self._flow = sparse.csr_array(incidence * branches.susceptance[:, None])
        try:
            self._factors = splu((incidence.T @ self._flow)[self._free][:, self._free].tocsc())
        except RuntimeError as error:
            raise InputError(
                "The DC network has no unique flows: positive and negative reactances cancel. "
                "Check the branches whose reactance is negative."
            ) from error
        pushed = branches.susceptance * branches.shift
        self._shift_injection = incidence.T @ pushed
        self._loop_flow = self.flow_change(self._shift_injection) - pushed

    @property
    def real(self) -> "Network":
        """Without the limits that only count as branches."""
        return self

    def at(self, period: int) -> "Network":
        """With that period's topology."""
        return self

    def topologies(self, periods: int) -> list[tuple[Ints, "Network"]]:
        """Each with the periods that have it."""
        found: dict[Network, list[int]] = {}
        for period in range(periods):
            found.setdefault(self.at(period), []).append(period)
        return [(np.array(own), state) for state, own in found.items()]

    def island_by_period(self, periods: int) -> Ints:
        return np.array([self.at(period).island for period in range(periods)])

    def without_shifts(self, islands: Flags) -> "Network":
        """The network with no phase shift in these islands: without supply, none drives a flow."""
        idle = islands[self.island[self.branches.from_node]] & (self.branches.shift != 0)
        if not idle.any():
            return self
        return self.with_branches(shift=self.branches.shift * ~idle)

    def with_branches(self, **changes: Any) -> "Network":
        return Network(self.buses, self.bus_node, self.nodes, replace(self.branches, **changes))

    def with_limits(self, **changes: Any) -> "Network":
        """For changes that leave the factorisation as it is."""
        other = copy.copy(self)
        other.branches = replace(self.branches, **changes)
        return other

    def window(self, periods: slice) -> "Network":
        given = ((own.name, getattr(self.branches, own.name)) for own in fields(self.branches))
        return self.with_limits(**{name: own[periods] for name, own in given if np.ndim(own) == 2})

    def flows(self, injection: Floats) -> Floats:
        """Branch flows, with what the phase shifters drive round."""
        return self.flow_change(injection) + self._loop_flow

    def flow_change(self, injection: Floats) -> Floats:
        return (self._flow @ self._solve(injection).T).T

    def angles(self, injection: Floats) -> Floats:
        """In radians from each island's first node."""
        return self._solve(injection + self._shift_injection)

    def weighted_factors(self, weights: Floats) -> Floats:
        """For each node, the sum of its shift factors times the branches' weights."""
        return self._solve((self._flow.T @ weights.T).T)

    def shift_factors(self, branches: Ints) -> Floats:
        """These branches by nodes: the flow that a MW injected at the node adds."""
        return self._solve(self._flow[branches].toarray())

    def node_factors(self, nodes: Ints) -> Floats:
        """These nodes by branches: the same factors, for a few nodes."""
        return self.flow_change(self.at_nodes(nodes, np.eye(len(nodes))))

    def loop_flows(self, periods: int) -> Floats:
        """Periods by branches: the flows when nothing is injected."""
        return np.broadcast_to(self.flows(np.zeros(self.nodes)), (periods, len(self.branches)))

    def factors_at(self, periods: Ints, branches: Ints) -> Floats:
        """The shift factors of each branch in its own period."""
        factors = np.zeros((len(branches), self.nodes))
        for own, state in self.topologies(periods.max(initial=-1) + 1):
            if len(at := np.flatnonzero(np.isin(periods, own))):
                distinct, which = np.unique(branches[at], return_inverse=True)
                factors[at] = state.shift_factors(distinct)[which]
        return factors

    def island_totals(self, values: Floats) -> Floats:
        """At each node, the sum over its island."""
        return sum_by(self.island, values, self.islands)[..., self.island]

    def at_nodes(self, node: Ints, values: Floats) -> Floats:
        """Sum the elements' values by node."""
        return sum_by(node, values, self.nodes)

    def _solve(self, right: Floats) -> Floats:
        solved = np.zeros(right.shape)
        if len(self._free) and right.size:
            solved[..., self._free] = self._factors.solve(right[..., self._free].T).T
        return solved


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """Sum the last axis of `values` into groups."""
    total = np.zeros((groups, *values.shape[:-1]))
    np.add.at(total, group, values.T)
    return total.T
