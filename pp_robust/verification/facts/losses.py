"""The losses of the reported flows, from pandapower's branch data and the net's reactive power."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from pp_robust.verification.facts.branches import branch_column
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.probe import branch_impedances
from pp_robust_converters.arrays import Flags, Floats

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_SET_POINTS = (
    ("dcline", "from_bus", "vm_from_pu"),
    ("dcline", "to_bus", "vm_to_pu"),
    ("gen", "bus", "vm_pu"),
    ("ext_grid", "bus", "vm_pu"),
)


class Losses:
    """An island's injections add up to its losses, which the buses draw by their `share`."""

    def __init__(self, case: "Case") -> None:
        self._case, topology, grid = case, case.topology, case.grid
        self.reported_factor = np.nan_to_num(case.bus_sheet.optional("loss_factor"))
        node = grid.node[: len(grid.buses)]
        demand = case.fixed_demand
        weight = np.where(topology.at_buses(topology.by_island(demand)) > 0, demand, 1.0)
        total = topology.at_buses(topology.by_island(weight))
        self.share = np.where(total > 0, weight / total, 0)
        self.node_share = totals(self.share, node, topology.nodes)

    def injections(self, p: Floats) -> Floats:
        elements = self._case.elements
        return totals(elements.injections(p), elements.terminals.bus, self.share.shape[1])

    def drawn(self, p: Floats) -> Floats:
        topology = self._case.topology
        return self.share * topology.at_buses(topology.by_island(self.injections(p)))

    def average(self, by_bus: Floats) -> Floats:
        """At each bus, over its island's loads."""
        topology = self._case.topology
        return topology.at_buses(topology.by_island(self.share * np.nan_to_num(by_bus)))

    @property
    def of_branches(self) -> Floats:
        return self._exact[0]

    @property
    def factor(self) -> Floats:
        """What a MW adds that is fed in at a bus and drawn by the loads."""
        grid = self._case.grid
        by_bus = self._case.topology.weighted(self._exact[1])[:, grid.node[: len(grid.buses)]]
        return by_bus - self.average(by_bus)

    @cached_property
    def _exact(self) -> tuple[Floats, Floats]:
        """Each branch's losses, and what a MW more on it adds to all."""
        case, grid = self._case, self._case.grid
        losses, slopes = np.zeros((2, *case.flow.shape))
        if not case.topology.carrying.any():
            return losses, slopes
        r, x, charging, ratio = branch_impedances(case.inputs)
        start, end = grid.node[grid.branches.start], grid.node[grid.branches.end]
        count, nodes = len(r), case.topology.nodes
        places = np.tile(np.arange(count), 2), np.r_[start, end]
        across = sparse.csr_matrix((np.r_[1 / ratio, -np.ones(count)], places), (count, nodes))
        iron = branch_column(case.inputs, grid.branches, "pfe_kw", 0).clip(0) / 1000
        iron *= branch_column(case.inputs, grid.branches, "parallel", 1) * (
            grid.branches.side == "hv"
        )
        (held, set_points), fed = self._set_points(), self._reactive_power()

        for t, live in enumerate(case.topology.carrying):
            own = case.topology.at(t)
            y, drop = np.where(live, 1 / x, 0), np.where(live, r / x, 0).clip(-1e3, 1e3)
            unheld = totals(held.astype(float), own.node_island, own.islands) == 0
            free = ~held & (own.node_island >= 0)
            free[own.node[own.references[unheld]]] = False
            to_flows = sparse.csr_matrix(across.multiply(y[:, None]))
            matrix = (across.T @ to_flows).tocsr()

            def solved(
                mvar: Floats, free: Flags = free, matrix: sparse.csr_matrix = matrix
            ) -> Floats:
                voltage = np.zeros(nodes)
                if free.any():
                    voltage[free] = spsolve(matrix[free][:, free].tocsc(), mvar[free])
                return voltage

            given, half = np.where(free, 0, set_points[t]), live * charging / 2
            mvar = fed[t] + np.bincount(start, half, nodes) + np.bincount(end, half, nodes)
            idle = given + solved(mvar - matrix @ given)
            p = case.flow[t]
            q = to_flows @ (idle + solved(across.T @ (drop * p))) - drop * p
            squared = idle.clip(0.8, 1.2)[start] / ratio * idle.clip(0.8, 1.2)[end]
            resistance = live * r.clip(0) / squared
            losses[t] = resistance * (p**2 + q**2) + live * iron[t] * squared
            by_q = 2 * resistance * q
            slopes[t] = 2 * resistance * p + drop * (across @ solved(to_flows.T @ by_q) - by_q)
        return losses, slopes

    def _set_points(self) -> tuple[Flags, Floats]:
        case, grid = self._case, self._case.grid
        held, voltage = (
            np.zeros(case.topology.nodes, bool),
            np.ones((case.periods, case.topology.nodes)),
        )
        for et, bus, column in _SET_POINTS:
            live = case.elements.connected[case.elements.labels.among(et)]
            node = grid.node[case.inputs.buses(et, bus)[live]]
            held[node], voltage[:, node] = True, case.inputs.varying(et, column, 1)[:, live]
        return held, voltage

    def _reactive_power(self) -> Floats:
        """Periods by nodes: the Mvar that are fed in."""
        case, inputs = self._case, self._case.inputs
        total = np.zeros((case.periods, case.topology.nodes))
        for et in ("load", "sgen", "storage", "shunt", "ward"):
            bus = inputs.buses(et, "bus")
            mvar = inputs.varying(et, "q_mvar", 0) * inputs.varying(et, "scaling", 1)
            mvar += inputs.static(et, "qs_mvar", 0) + inputs.static(et, "qz_mvar", 0)
            if et == "shunt":
                volts = inputs.static("bus", "vn_kv")[bus] / inputs.static(et, "vn_kv")
                mvar *= inputs.static(et, "step", 1) * np.nan_to_num(volts, nan=1) ** 2
            mvar *= inputs.varying(et, "in_service", 1) * (1 if et == "sgen" else -1)
            total += totals(mvar, case.grid.node[bus], case.topology.nodes)
        return total
