"""What the day-ahead market reports beyond a schedule and its LMPs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.verification.day_ahead.bids import LoadBids
from pp_robust.verification.day_ahead.ranges import Ranges
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.sources import BudgetSet, read_sources
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.facts.stored import Stored, numbers, positions
from pp_robust_converters.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Points:
    """The worst points of all periods, one in each row."""

    period: Ints
    listed: Flags
    deviation: Floats
    source_price: Floats
    bus_price: Floats


class DayAhead(Case):
    commits_day_ahead = True

    def __init__(self, net: pandapowerNet, stored: Stored) -> None:
        super().__init__(net, stored)
        self.ump = {way: self.bus_sheet.optional(f"ump_{way}") for way in WAYS}
        self._read_sources()
        self.points = self._read_points()
        self.relaxed = stored.text("pricing") in ("relaxed", "convex_hull")
        self.storage_rule = stored.text("storage_reserve")
        self.multistage = stored.text("recourse") == "multistage"
        self.priced_here = not self.relaxed
        self.storage = read_storage(self.inputs, self.elements)
        self.bids = LoadBids(self)
        self.constraints.deviates = bool(self.budget > 0 and self.sources.uncertain.any())
        self._read_trades()
        self._read_reserves()
        self.ranges = Ranges(self)
        self.path_limits = self.ranges.limits() if self.multistage else []

    @property
    def trading_range(self) -> tuple[Floats, Floats]:
        return self.traded_low, self.traded_high

    @property
    def scarcity(self) -> Floats:
        """What the points' prices pay for a MW that is left uncovered at the best source."""
        at_sources = self.points.bus_price[:, self.source_bus[self.sources.uncertain.any(axis=0)]]
        return self.by_period(np.abs(at_sources).max(axis=1, initial=0))

    def set_of(self, period: int) -> BudgetSet:
        return BudgetSet(self.sources.up[period], self.sources.down[period], self.budget)

    def by_period(self, values: Floats) -> Floats:
        """Sums over each period's worst points."""
        return totals(values.T, self.points.period, self.periods).T

    def _read_trades(self) -> None:
        """`trades` marks the market's units. Of a load that bids, only the bids are `traded`."""
        elements, bids = self.elements, self.bids
        loads = elements.labels.among("load")
        sheet = self.element_sheet("load", loads)
        if bids.bidder.any():
            self.bought[:, loads] = sheet.required("bid_mw")
        for way in WAYS:
            self.reserve[way][:, loads] = sheet.optional(f"reserve_{way}_mw")
        self.may_buy = bids.high > bids.low
        units = elements.live & (elements.chosen | elements.labels.among("gen", "dcline"))
        self.trades = units | bids.bidder
        self.traded: Floats = np.where(units, self.p, self.bought)
        self.traded_low = np.where(units, elements.low, bids.low)
        self.traded_high = np.where(units, elements.high, bids.high)

    def _read_reserves(self) -> None:
        """`headroom` is what the limits leave, and `reach` that or, where `awarded`, the award."""
        labels, store = self.elements.labels, self.storage
        stores = labels.among("storage") & (self.storage_rule != "none")
        low, high = self.traded_low.copy(), self.traded_high.copy()
        stores[store.columns] &= ~store.rigid
        kept = store.kept**self.hours
        level = kept * store.before(self.energy[:, store.columns])
        lacking = (store.lowest - level) / self.hours - store.inflow
        emptying = np.where(lacking > 0, lacking / store.charging, lacking / store.discharging)
        shrinks = (kept * store.before(store.highest) > store.highest) & (
            store.charging < store.discharging
        )
        shrinks &= self.storage_rule == "period"
        filling = (store.highest - level) / store.charging / self.hours
        low[:, store.columns] = np.maximum(low[:, store.columns], emptying)
        high[:, store.columns] = np.minimum(high[:, store.columns], filling)
        self.offered, self.headroom, self.awarded = {}, {}, {}
        for way, left in (("up", self.traded - low), ("down", high - self.traded)):
            given = self.inputs.varying(TABLES, f"max_reserve_{way}_mw")
            given = np.where(np.isnan(given), np.where(stores, np.inf, 0), given)
            self.offered[way] = np.where(self.trades & (stores | labels.among("load")), given, 0)
            self.offered[way][store.spread(shrinks & (way == "down"), self.p) > 0] = 0
            self.headroom[way] = self.reach[way] + np.clip(left, 0, self.offered[way])
            self.awarded[way] = self.constraints.names(f"reserve_{way}_mw")
            self.awarded[way] |= stores & self.trades & (self.storage_rule == "horizon")
            self.awarded[way] |= self.trades & (self.reserve_cost[way] > 0)
            self.awarded[way] |= self.products.sellers & ~np.isnan(self.reserve[way])
            if self.multistage:
                self.awarded[way] |= self.elements.producing & ~np.isnan(self.reserve[way])
            self.reach[way] = np.where(self.awarded[way], self.reserve[way], self.headroom[way])

    def _read_sources(self) -> None:
        self.scale = self.stored.number("uncertainty_scale")
        self.sources = read_sources(self.inputs, self.elements, self.scale)
        self.source_labels = self.elements.labels[self.sources.chosen]
        self.source_bus = self.elements.bus[self.sources.chosen]
        needed = self.sources.uncertain & (self.budget > 0)
        sheet = self.element_sheet("uncertainty", self.sources.chosen, needed)
        self.interval = {way: sheet.required(f"{way}_mw") for way in WAYS}
        self.interval_listed = sheet.listed

    def _read_points(self) -> Points:
        """Each point is read as if it were a period of its own."""
        names = ("worst_point", "worst_point_bus")
        period, tables = self._number_points([self.stored.table(name) for name in names])
        stored = Stored(dict(zip(names, tables, strict=True)), self.stored.log.in_periods(period))
        labels, buses = self.source_labels, self.grid.buses
        uncertain, priced = self.sources.uncertain[period], ~np.isnan(self.lmp[period])
        at_sources = stored.sheet(names[0], len(period), labels, labels.keys, uncertain)
        at_buses = stored.sheet(names[1], len(period), buses, {"bus": buses.element}, priced)
        return Points(
            period,
            at_sources.listed,
            at_sources.required("deviation_mw"),
            at_sources.required("price", priced[:, self.source_bus]),
            at_buses.required("price", priced),
        )

    def _number_points(self, tables: list[pd.DataFrame]) -> tuple[Ints, list[pd.DataFrame]]:
        """Each point's period, and the tables with the points' running numbers as periods."""
        keys = [np.column_stack([numbers(t, "period"), numbers(t, "point")]) for t in tables]
        points = np.unique(np.vstack(keys), axis=0)
        known = np.isin(points[:, 0], np.arange(self.periods)) & np.isfinite(points[:, 1])
        if not known.all():
            self.stored.log.add("rows", "a worst point has no number, or no period of the net")
        wanted = {"period": points[known, 0], "point": points[known, 1]}
        numbered = [table.assign(period=positions(table, wanted)) for table in tables]
        return points[known, 0].astype(np.int64), [t[t["period"] >= 0] for t in numbered]
