"""Every limit on a flow: branches, flowgates, and the branches after each secured outage."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.branches import branch_column
from pp_robust.verification.facts.contingencies import (
    emergency_limit,
    emergency_violation_price,
    read_contingencies,
)
from pp_robust.verification.facts.gates import read_gates
from pp_robust.verification.facts.grid import Grid, components
from pp_robust.verification.facts.inputs import BRANCHES
from pp_robust.verification.facts.stored import numbers, positions
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

DIRECTIONS = {"forward": 1, "backward": -1}


class Limits:
    """Arrays have the limits on their last axis: `real` branches, and flowgates up to `intact`.

    `branch` is the one of these that each limit watches, and `outage` numbers the `names`, or is
    -1. `bound` is the most flow each way, which the reported `violation` raises.
    """

    def __init__(self, case: "Case", secured: bool) -> None:
        self._case, branches, carrying = case, case.grid.branches, case.topology.carrying
        self.gates, self.real = read_gates(case), len(branches.labels)
        first = [sparse.identity(self.real, format="csr"), *(own.weights for own in self.gates)]
        labels = Labels.joined([branches.labels, *(own.labels for own in self.gates)])
        self.intact, self.emergency = len(labels), branches.limit
        self.names: list[str] = []
        blocks, monitored, held = self._outages(secured)
        self._matrices = [sparse.vstack([*first, *own], "csr") for own in blocks]
        self.branch = np.concatenate([np.arange(self.intact), *monitored])
        self.outage = np.repeat(np.arange(-1, len(self.names)), [self.intact, *map(len, monitored)])
        self.labels, after = labels[self.branch], self.branch[self.intact :]

        usual = np.where(carrying, branches.limit, np.inf)
        counts = carrying[:, after] & held[:, self.outage[self.intact :]]
        later = np.where(counts, self.emergency[:, after], np.inf)
        self.bound = {
            "forward": np.hstack([usual, *(own.high for own in self.gates), later]),
            "backward": np.hstack([usual, *(-own.low for own in self.gates), later]),
        }
        prices = [branch_column(case.inputs, branches, "violation_price", np.inf)]
        prices += [own.violation_price for own in self.gates]
        prices.append(emergency_violation_price(case.inputs, branches)[:, after])
        self.violation_price = np.hstack(prices)
        self.flow = self.spread(case.flow)
        self._read_results()

    @property
    def own_price(self) -> Floats:
        """The signed price of each limit, without what a hook adds to its flow."""
        price = self.flow_price.copy()
        price[:, : self.real] -= self._case.imposed
        return price

    @property
    def forecast_price(self) -> Floats:
        """The signed price of each limit on the forecast's flow."""
        return self.own_price - self.margin_price["forward"] + self.margin_price["backward"]

    @property
    def violation_cost(self) -> Floats:
        """Of each period, per hour."""
        mw = self.violation["forward"] + self.violation["backward"]
        return np.where(mw != 0, self.violation_price * mw, 0).sum(axis=1)

    def headroom(self, to: str, flow: Floats | None = None) -> Floats:
        """What the forecast, or these flows of all limits, leave of each."""
        flow = self.flow if flow is None else flow
        return self.bound[to] + self.violation[to] - DIRECTIONS[to] * flow

    def excess(self, flow: Floats | None = None) -> Floats:
        return -np.minimum(*(self.headroom(to, flow) for to in DIRECTIONS))

    def spread(self, flows: Floats) -> Floats:
        """From the branches' flows in each period."""
        return self._case.topology.each(flows, lambda at, own: (self._matrices[at] @ own.T).T)

    def gathered(self, prices: Floats) -> Floats:
        """The branch prices that have the same effect."""
        return self._case.topology.each(prices, lambda at, own: (self._matrices[at].T @ own.T).T)

    def flows(self, period: int, injection: Floats) -> Floats:
        at = self._case.topology.number[period]
        return (self._matrices[at] @ self._case.topology.angles[at].flows(injection).T).T

    def shift_factors(self, periods: Ints | int, limits: Ints) -> Floats:
        """A row for each limit, in its own period."""
        topology = self._case.topology
        number = np.broadcast_to(topology.number[periods], len(limits))
        factors = np.zeros((len(limits), topology.nodes))
        for at in np.unique(number):
            own, which = np.unique(limits[number == at], return_inverse=True)
            found = topology.angles[at].weighted(self._matrices[at][own].toarray())
            factors[number == at] = found[which]
        return factors

    def _outages(self, secured: bool) -> tuple[list[list[sparse.csr_matrix]], list[Ints], Flags]:
        """By topology, the flows after each outage. Also each outage's watched branches, and the
        periods in which it is secured."""
        case, branches, topology = self._case, self._case.grid.branches, self._case.topology
        blocks: list[list[sparse.csr_matrix]] = [[] for _ in topology.grids]
        monitored, held = [], []
        outages = list(read_contingencies(case.inputs)) if secured else []
        if outages:
            self.emergency = emergency_limit(case.inputs, branches)
        keys = list(zip(branches.labels.et, branches.labels.element, strict=True))
        limited = case.grid.carrying & np.isfinite(self.emergency).any(axis=0)
        switched = any(own is not case.grid for own in topology.grids)
        for name, _, lost in outages:
            out = np.array([key in lost for key in keys], bool)
            whole = self._after(case.grid, out) if all(et in BRANCHES for et, _ in lost) else None
            if whole is None:
                continue
            after = [whole if own is case.grid else self._after(own, out) for own in topology.grids]
            happens = (topology.carrying & out).any(axis=1) | (not switched)
            held.append(np.array([own is not None for own in after])[topology.number] & happens)
            monitored.append(np.flatnonzero(limited & ~out))
            for block, own in zip(blocks, after, strict=True):
                block.append((0 * whole if own is None else own)[monitored[-1]])
            self.names.append(name)
        return blocks, monitored, np.reshape(held, (-1, case.periods)).T.astype(bool)

    def _after(self, grid: Grid, out: Flags) -> sparse.csr_matrix | None:
        """What was on a lost branch must go through the rest. None if that is no longer whole."""
        start, end = grid.node[grid.branches.start], grid.node[grid.branches.end]
        left, nodes = grid.carrying & ~out, len(grid.node_island)
        part = components(nodes, start[left], end[left])
        reached = np.isin(part, part[grid.node[grid.references]])
        if not reached[grid.node[: len(grid.buses)][grid.island >= 0]].all():
            return None
        rest = replace(grid, carrying=left, node_island=np.where(reached, grid.node_island, -1))
        lost = np.flatnonzero(out & grid.carrying)
        transfers = np.zeros((len(lost), nodes))
        transfers[np.arange(len(lost)), start[lost]] += 1
        transfers[np.arange(len(lost)), end[lost]] -= 1
        angles = Angles(self._case.inputs, rest, parameters=self._case.topology.parameters)
        same = sparse.identity(self.real, format="csr")
        return same + sparse.csr_matrix(angles.flows(transfers).T) @ same[lost]

    def _read_results(self) -> None:
        """`rows` are the listed limits after outages, and `at` their periods and places."""
        case, table = self._case, self._case.stored.table("outage_branch")
        branches = case.grid.branches
        keys = branches.labels.keys | {"side": branches.side}
        named = table.reindex(columns=["contingency"]).astype(str)
        outage = positions(named, {"contingency": np.array(self.names, object)})
        branch, period = positions(table, keys), numbers(table, "period")
        codes, wanted = self.outage * self.intact + self.branch, outage * self.intact + branch
        place = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
        known = (outage >= 0) & (branch >= 0) & (codes[place] == wanted)
        known &= np.isin(period, np.arange(case.periods))
        self.rows, self.at = table[known], (period[known].astype(int), place[known])
        if len(set(zip(*self.at, strict=True))) < len(table):
            message = "res_market_outage_branch lists a limit twice, or one that the net lacks"
            case.stored.log.add("rows", message)

        def whole(real: Floats, column: str) -> Floats:
            values = np.zeros(self.flow.shape)
            gates = (own.sheet.required(column, case.priced_periods) for own in self.gates)
            values[:, : self.intact] = np.hstack([real, *gates])
            values[self.at] = numbers(self.rows, column)
            return values

        self.flow_price = whole(case.flow_price, "flow_price")
        self.shadow_price = whole(case.shadow_price, "shadow_price")
        self.margin_price = {
            to: whole(case.margin_price[to], f"reserve_{to}_price") for to in DIRECTIONS
        }
        self.violation = dict.fromkeys(DIRECTIONS, np.broadcast_to(0.0, self.flow.shape))
        if "violation_mw" in case.stored.table("branch"):
            for to in DIRECTIONS:
                column = f"violation_{to}_mw"
                self.violation[to] = whole(case.branch_sheet.required(column, False), column)
