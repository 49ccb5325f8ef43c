"""Every limit on a flow: branches, flowgates, and the branches after each secured outage."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pp_robust.verification.facts.aftermath import Aftermath
from pp_robust.verification.facts.branches import branch_column
from pp_robust.verification.facts.contingencies import emergency_violation_price
from pp_robust.verification.facts.gates import read_gates
from pp_robust.verification.facts.pairs import telling_pairs
from pp_robust.verification.facts.stored import numbers, positions
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

DIRECTIONS = {"forward": 1, "backward": -1}
FEW_PAIRS = 5_000


class Limits:
    """Arrays have the limits on their last axis: `real` branches, and flowgates up to `intact`.

    `branch` is the one of these that each limit watches, and `outage` numbers the `names`, or is
    -1. `bound` is the most flow each way, which the reported `violation` raises.

    `listed` is branches by outages. Unless it is `complete`, it has only the pairs that tell
    whether the forecast is secure and rightly priced, and `after` has the others.
    """

    def __init__(self, case: "Case", secured: bool) -> None:
        self._case, branches, carrying = case, case.grid.branches, case.topology.carrying
        self.gates, self.real = read_gates(case), len(branches.labels)
        first = [sparse.identity(self.real, format="csr"), *(own.weights for own in self.gates)]
        labels = Labels.joined([branches.labels, *(own.labels for own in self.gates)])
        self.intact, self.after = len(labels), Aftermath(case, secured)
        self.names, self.emergency, held = self.after.names, self.after.limit, self.after.held
        self.listed = self.after.watched
        self.complete = case.stored.text("market") != "day_ahead" or self.listed.size <= FEW_PAIRS
        if not self.complete:
            self.listed = telling_pairs(case, self.after, self._reported())
        outage, branch = np.nonzero(self.listed.T)
        self._matrices = [
            sparse.vstack([*first, self.after.rows(at, branch, outage)], "csr")
            for at in range(len(case.topology.grids))
        ]
        self.branch = np.r_[np.arange(self.intact), branch]
        self.outage = np.r_[np.full(self.intact, -1), outage]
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

    def _rows_named(self) -> tuple[Ints, Ints]:
        """The branch and the outage of each row of res_market_outage_branch, or -1."""
        table, branches = self._case.stored.table("outage_branch"), self._case.grid.branches
        named = table.reindex(columns=["contingency"]).astype(str)
        outage = positions(named, {"contingency": np.array(self.names, object)})
        return positions(table, branches.labels.keys | {"side": branches.side}), outage

    def _reported(self) -> Flags:
        (branch, outage), reported = self._rows_named(), np.zeros(self.after.watched.shape, bool)
        known = (branch >= 0) & (outage >= 0)
        reported[branch[known], outage[known]] = True
        return reported & self.after.watched

    def _read_results(self) -> None:
        """`rows` are the listed limits after outages, and `at` their periods and places."""
        case, table = self._case, self._case.stored.table("outage_branch")
        (branch, outage), period = self._rows_named(), numbers(table, "period")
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
