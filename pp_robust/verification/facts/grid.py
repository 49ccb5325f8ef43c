"""Which buses are one node, which nodes are one island, and which islands have supply."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pp_robust.verification.facts.branches import Branches, bus_switches, read_branches
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Grid:
    """`node` covers buses and then star points. `island` is -1 at a bus without supply."""

    buses: Labels
    in_service: Flags
    node: Ints
    node_island: Ints
    island: Ints
    branches: Branches
    carrying: Flags

    @property
    def islands(self) -> int:
        return int(self.node_island.max(initial=-1)) + 1

    @property
    def references(self) -> Ints:
        """The first bus of each island."""
        numbers, first = np.unique(self.island, return_index=True)
        return first[numbers >= 0]

    def from_reference(self, values: Floats) -> Floats:
        """Values by bus, less that of their island's first bus."""
        own = np.append(self.references, 0)[self.island]
        return values - values[..., own]

    def without(self, lost: Ints) -> "Grid":
        """With these branches out. What had supply keeps it, though it be cut off."""
        closed = self.branches.closed.copy()
        closed[lost] = False
        branches, alive = replace(self.branches, closed=closed), np.flatnonzero(self.island >= 0)
        return _in_islands(self.buses, self.in_service, self.node, branches, alive)


def read_grid(inputs: Inputs, alive: Ints | None = None) -> Grid:
    """`alive` are the buses whose islands count as supplied; by default those of the units."""
    buses, branches = inputs.labels(["bus"]), read_branches(inputs)
    in_service = inputs.flags("bus", "in_service", True)
    usable = np.append(in_service, np.ones(len(inputs.table("trafo3w")), bool))
    alive = _supply_buses(inputs, in_service) if alive is None else alive
    return _in_islands(buses, in_service, _fused(inputs, usable), branches, alive)


def _in_islands(
    buses: Labels, in_service: Flags, node: Ints, branches: Branches, alive: Ints
) -> Grid:
    usable = np.append(in_service, np.ones(len(node) - len(buses), bool))
    joins = branches.closed & usable[branches.start] & usable[branches.end]
    part = components(node.max() + 1, node[branches.start[joins]], node[branches.end[joins]])
    supplied = np.unique(part[node[alive]])
    node_island = np.where(np.isin(part, supplied), np.searchsorted(supplied, part), -1)
    carrying = joins & (node_island[node[branches.start]] >= 0)
    island = node_island[node[: len(buses)]]
    return Grid(buses, in_service, node, node_island, island, branches, carrying)


def totals(values: Floats, group: Ints, groups: int) -> Floats:
    """Sums of the last axis by group; the group -1 is left out."""
    sums = np.zeros((*values.shape[:-1], groups + 1))
    np.add.at(sums.T, group, values.T)
    return sums[..., :groups]


def _fused(inputs: Inputs, usable: Flags) -> Ints:
    ideal = bus_switches(inputs, with_impedance=False) & inputs.flags("switch", "closed", True)
    one, other = inputs.buses("switch", "bus", ideal), inputs.buses("switch", "element", ideal)
    both = usable[one] & usable[other]
    return components(len(usable), one[both], other[both])


def components(size: int, one: Ints, other: Ints) -> Ints:
    links = sparse.coo_matrix((np.ones(len(one)), (one, other)), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def _supply_buses(inputs: Inputs, in_service: Flags) -> Ints:
    found = []
    for et in ("gen", "ext_grid", "sgen", "storage"):
        supplies = inputs.present(et)
        if et in ("sgen", "storage"):
            supplies &= inputs.flags(et, "controllable", False)
        found.append(inputs.buses(et, "bus")[supplies])
    one, other = inputs.buses("dcline", "from_bus"), inputs.buses("dcline", "to_bus")
    working = inputs.present("dcline") & in_service[one] & in_service[other]
    buses = np.concatenate([*found, one[working], other[working]])
    return buses[in_service[buses]]
