"""Every limit on a flow: the branches as they are, and then after each secured outage."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.contingencies import (
    BRANCHES,
    emergency_limit,
    read_contingencies,
)
from pp_robust.verification.facts.grid import components
from pp_robust.verification.facts.probe import branch_parameters
from pp_robust.verification.facts.stored import numbers, positions
from pp_robust_converters.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

DIRECTIONS = {"forward": 1, "backward": -1}


class Limits:
    """Arrays have the limits on their last axis. `outage` numbers the `names`, or is -1."""

    def __init__(self, case: "Case", secured: bool) -> None:
        self._case, branches = case, case.grid.branches
        self.real = len(branches.labels)
        self.names: list[str] = []
        self.emergency = branches.limit
        blocks, monitored = [sparse.identity(self.real, format="csr")], [np.arange(self.real)]
        outages = list(read_contingencies(case.inputs)) if secured else []
        if outages:
            self.emergency = emergency_limit(case.inputs, branches)
            self._parameters = branch_parameters(case.inputs)
        keys = list(zip(branches.labels.et, branches.labels.element, strict=True))
        for name, _, lost in outages:
            out = np.array([key in lost for key in keys], bool) & case.grid.carrying
            after = self._after(out) if all(et in BRANCHES for et, _ in lost) else None
            if after is not None:
                limited = np.isfinite(self.emergency).any(axis=0)
                monitored.append(np.flatnonzero(case.grid.carrying & ~out & limited))
                blocks.append(after[monitored[-1]])
                self.names.append(name)
        self._matrix, self.branch = sparse.vstack(blocks, "csr"), np.concatenate(monitored)
        self.outage = np.repeat(np.arange(-1, len(self.names)), list(map(len, monitored)))
        self.labels = branches.labels[self.branch]
        self.limit = np.hstack([branches.limit, self.emergency[:, self.branch[self.real :]]])
        self.flow = self.spread(case.flow)
        self._read_prices()

    @property
    def forecast_price(self) -> Floats:
        """The signed price of each limit on the forecast's flow."""
        price = self.flow_price - self.margin_price["forward"] + self.margin_price["backward"]
        price[:, : self.real] -= self._case.imposed
        return price

    def spread(self, flows: Floats) -> Floats:
        """From the branches' flows."""
        return (self._matrix @ flows.T).T

    def gathered(self, prices: Floats) -> Floats:
        """The branch prices that have the same effect."""
        return (self._matrix.T @ prices.T).T

    def flows(self, injection: Floats) -> Floats:
        return self.spread(self._case.angles.flows(injection))

    def shift_factors(self, limits: Ints) -> Floats:
        return self._case.angles.weighted(self._matrix[limits].toarray())

    def _after(self, out: Flags) -> sparse.csr_matrix | None:
        """What was on a lost branch must go through the rest. None if that is no longer whole."""
        grid = self._case.grid
        start, end = grid.node[grid.branches.start], grid.node[grid.branches.end]
        left, nodes = grid.carrying & ~out, len(grid.node_island)
        part = components(nodes, start[left], end[left])
        reached = np.isin(part, part[grid.node[grid.references]])
        if not reached[grid.node[: len(grid.buses)][grid.island >= 0]].all():
            return None
        rest = replace(grid, carrying=left, node_island=np.where(reached, grid.node_island, -1))
        lost = np.flatnonzero(out)
        transfers = np.zeros((len(lost), nodes))
        transfers[np.arange(len(lost)), start[lost]] += 1
        transfers[np.arange(len(lost)), end[lost]] -= 1
        moved = Angles(self._case.inputs, rest, parameters=self._parameters).flows(transfers)
        same = sparse.identity(self.real, format="csr")
        return same + sparse.csr_matrix(moved.T) @ same[lost]

    def _read_prices(self) -> None:
        """`rows` are the priced limits after outages, and `at` their periods and places."""
        case, table = self._case, self._case.stored.table("outage_branch")
        branches = case.grid.branches
        keys = branches.labels.keys | {"side": branches.side}
        named = table.reindex(columns=["contingency"]).astype(str)
        outage = positions(named, {"contingency": np.array(self.names, object)})
        branch, period = positions(table, keys), numbers(table, "period")
        codes, wanted = self.outage * self.real + self.branch, outage * self.real + branch
        place = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
        known = (outage >= 0) & (branch >= 0) & (codes[place] == wanted)
        known &= np.isin(period, np.arange(case.periods))
        self.rows, self.at = table[known], (period[known].astype(int), place[known])
        if len(set(zip(*self.at, strict=True))) < len(table):
            message = "res_market_outage_branch lists a limit twice, or one that the net lacks"
            case.stored.log.add("rows", message)

        def whole(real: Floats, column: str) -> Floats:
            values = np.zeros(self.limit.shape)
            values[:, : self.real], values[self.at] = real, numbers(self.rows, column)
            return values

        self.flow_price = whole(case.flow_price, "flow_price")
        self.shadow_price = whole(case.shadow_price, "shadow_price")
        self.margin_price = {
            to: whole(case.margin_price[to], f"reserve_{to}_price") for to in DIRECTIONS
        }
