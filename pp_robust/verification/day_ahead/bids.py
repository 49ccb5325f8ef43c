"""Load bids: what they offer, and what is reported as cleared."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import worth
from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats


class LoadBids:
    """`load` is each bid's place among the elements, or -1 for one that cannot clear."""

    def __init__(self, case: Case) -> None:
        self._case, inputs = case, case.inputs
        table = inputs.table("market_bid").reindex(columns=["kind", "load"])
        listed, keys = inputs.flags("market_bid", "in_service", True), inputs.keyed(TABLES)
        self._listed = listed = listed & (table["kind"] == "load").to_numpy()
        cells = zip(table["load"], listed, strict=True)
        load = np.array([keys[key] if on else -1 for key, on in cells], np.int64)
        self.load = np.where(case.elements.live[load], load, -1)
        self.labels = inputs.labels(["market_bid"])
        self.mw = np.where(self.load >= 0, inputs.varying("market_bid", "mw"), 0)
        self.mw *= ~case.elements.out[:, self.load]
        self.price = inputs.varying("market_bid", "price")
        element = {"element": self.labels.element}
        self._sheet = case.stored.sheet("bid", case.periods, self.labels, element, listed)
        self.cleared = self._sheet.required("cleared_mw") * listed
        self.bidder = np.isin(np.arange(len(case.elements.labels)), self.load)
        self.low, self.high = self.by_load(self.mw * np.isnan(self.price)), self.by_load(self.mw)
        self.cost_per_hour = -self.by_load(np.nan_to_num(self.price) * self.cleared)

    def by_load(self, values: Floats) -> Floats:
        return totals(values, self.load, len(self._case.elements.labels))

    def check(self, log: Log) -> None:
        case, labels, listed = self._case, self.labels, self._sheet.listed & self._listed
        outside = np.maximum(self.mw * np.isnan(self.price) - self.cleared, self.cleared - self.mw)
        log.exceeds("bid", outside, MW, labels, "cleared_mw is {} MW out of range")
        log.differs(
            "bid", "bid_mw", case.bought, self.by_load(self.cleared), MW, case.elements.labels
        )
        for load in np.flatnonzero(self.bidder):
            own = self.load == load
            price, cleared = self.price[:, own], self.cleared[:, own]
            waiting = np.where(cleared < self.mw[:, own] - MW, price, -np.inf).max(axis=1)
            ahead = (cleared > MW) & (price < waiting[:, None])
            log.flag("bid", ahead, labels[own], "clears before a higher bid of its load")
        lmp = np.where(self.load >= 0, case.lmp[:, case.elements.bus[self.load]], np.nan)
        surplus = case.hours * worth(self.price - lmp, self.cleared)
        for column, expected in (("price", lmp), ("bid_price", self.price), ("surplus", surplus)):
            reported, tolerance = self._sheet.optional(column), tolerances.money(expected)
            log.differs("bid_price", column, reported, expected, tolerance, labels, listed)
