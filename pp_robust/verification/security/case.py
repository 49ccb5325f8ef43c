"""The bids and reserves of the security market, beside what it reports of them."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.verification.facts.award_limits import Variable
from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.contingencies import emergency_violation_price
from pp_robust.verification.facts.elements import TABLES, UNITS
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.stored import Stored
from pp_robust_converters.arrays import Flags, Floats, Ints

_USUAL_TYPES = {"spinning": (10.0, {"single", "double"}), "operating": (20.0, {"double"})}


class Security(Case):
    sets_aside = True

    def __init__(self, net: pandapowerNet, stored: Stored) -> None:
        super().__init__(net, stored)
        self.timing = replace(self.timing, committable=np.zeros_like(self.timing.committable))
        self.lossy, self.secure = (stored.number(name) != 0 for name in ("losses", "secure"))
        self.ramped = stored.text("period_ramps") in ("True", "1", "1.0")
        self.conventional = stored.text("demand_reserve") == "bids"
        self.exact = stored.text("generator_outage") == "exact"
        self.load_price = {
            level: self.bus_sheet.optional(f"lmp_load_{level}_security")
            for level in ("zero", "full")
        }
        labels = self.elements.labels
        sheets = [
            self.element_sheet("unit", labels.among(*UNITS)),
            self.element_sheet("load", labels.among("load")),
        ]
        self.own_price = self._padded(
            np.hstack([sheet.optional("price") for sheet in sheets]), np.nan
        )
        self._read_bids()
        self._read_awards()
        # What each element does beside its bids: a unit on its cost curve, or a fixed load.
        self.own_p = self.p - self.of_units(self.energy_mw) - self.of_loads(self.energy_mw)
        wanted = self.inputs.varying(TABLES, "service_security", 1)
        self.security = np.where((self.elements.low < 0) | self.conventional, 1, wanted)
        usual = self.inputs.varying("market_bid", "service_security")
        usual = np.where(np.isnan(usual), wanted[:, self.bid_load], usual)
        self.bid_security = np.where(self.conventional, 1, usual)
        self.ramps_bind = self.ramped
        self._read_offers()

    @property
    def classes(self) -> set[str]:
        return set().union(*(classes for _, classes in self.types.values()))

    def called_products(self, contingency_class: str) -> Flags:
        """Those whose awards are reserve for this class."""
        types = [name for name, (_, classes) in self.types.items() if contingency_class in classes]
        return np.isin(self.products.names, ["up", *types]) & (self.products.way == "up")

    def states_with_awards(self) -> list[dict[Variable, Floats]]:
        return [own | {"p": self.p} for own in super().states_with_awards()]

    def _read_offers(self) -> None:
        """`reach` is the reserve for outages beyond the awards. Bids replace an offer."""
        none, beyond = np.zeros(self.p.shape), []
        for name in self.classes:
            beyond.append(self.held(name))
            if self.products.exist:
                beyond[-1] -= self.products.running[self.called_products(name)].sum(axis=0)
        self.reach = {"up": np.max([none, *beyond], axis=0) * self.elements.producing, "down": none}
        bids = self.by_bids | (self.of_units(self.is_reserve.astype(float)) > 0)
        self.reserve_cost["up"] = self.reserve_cost["up"] * ~bids

    @cached_property
    def without_bids(self) -> Case:
        """The same case with only `own_p`, for the checks that every market shares."""
        view, elements, curves = copy.copy(self), self.elements, self.curves
        low, high = (np.where(self.by_bids, 0, own) for own in (elements.low, elements.high))
        view.p, view.elements = self.own_p, replace(elements, low=low, high=high)
        view.curves = curves
        return view

    @property
    def bid_margin(self) -> Floats:
        """What a MWh of each bid gains at its price."""
        return np.where(self.sells, 1, -1) * (self.price - self.bid_price) - self.bid_co2

    @cached_property
    def emergency_violations(self) -> dict[str, Floats]:
        """For each contingency that has any: the MW by which each branch's limit is raised."""
        table, branches = self.stored.table("outage_violation"), self.grid.branches
        keys = branches.labels.keys | {"side": branches.side}
        groups = table.groupby(table["contingency"].astype(str)) if len(table) else ()
        return {
            name: self.stored.sheet(
                "outage_violation", self.periods, branches.labels, keys, False, rows
            ).required("violation_mw")
            for name, rows in groups
        }

    @property
    def violation_cost(self) -> Floats:
        price = emergency_violation_price(self.inputs, self.grid.branches)
        after = (
            np.where(mw != 0, price * np.abs(mw), 0) for mw in self.emergency_violations.values()
        )
        return super().violation_cost + sum(own.sum(axis=1) for own in after)

    def of_units(self, values: Floats) -> Floats:
        return totals(values, self.bid_unit, len(self.elements.labels))

    def of_loads(self, values: Floats) -> Floats:
        return totals(values, self.bid_load, len(self.elements.labels))

    def held(self, contingency_class: str) -> Floats:
        """Each element's reserve that this class of contingency may use."""
        usable = (
            self.award[name]
            for name, (_, classes) in self.types.items()
            if contingency_class in classes
        )
        return sum(usable, np.zeros(self.p.shape))

    def load_price_at(self, bus: Ints, security: Floats) -> Floats:
        """Equation (41)."""
        zero, full = self.load_price["zero"][:, bus], self.load_price["full"][:, bus]
        return zero + security * (full - zero)

    def _read_bids(self) -> None:
        inputs, keys = self.inputs, self.inputs.keyed(TABLES)
        table = inputs.table("market_bid").reindex(columns=["kind", "unit", "load", "reserve_type"])
        self.virtual = table["kind"].isin(["virtual_supply", "virtual_demand"]).to_numpy()
        listed = inputs.flags("market_bid", "in_service", True) & ~self.virtual
        self.bid_labels = inputs.labels(["market_bid"])
        self.kind, self.bid_type = table["kind"].to_numpy(), table["reserve_type"].to_numpy()
        self.bid_unit, self.bid_load = (
            np.array(
                [
                    keys[key] if on and isinstance(key, str) else -1
                    for key, on in zip(table[name], listed, strict=True)
                ],
                np.int64,
            )
            for name in ("unit", "load")
        )
        self.is_reserve: Flags = self.kind == "reserve"
        able = np.hstack([self.elements.live & self.on, np.ones((self.periods, 1), bool)])
        counts = listed & (~self.is_reserve | (self.bid_unit >= 0) | self.conventional)
        self.bid_open = counts & able[:, self.bid_unit] & able[:, self.bid_load]
        self.bid_mw = np.where(self.bid_open, inputs.varying("market_bid", "mw", np.inf), 0)
        self.bid_price = inputs.varying("market_bid", "price")
        co2 = inputs.co2_price * inputs.varying(TABLES, "co2_t_per_mwh", 0)[:, self.bid_unit]
        self.bid_co2 = np.where((self.bid_unit >= 0) & ~self.is_reserve, co2, 0)
        self.sells = np.isin(self.kind, ("generation", "reserve"))
        self.by_bids = (
            np.isin(np.arange(len(self.elements.labels)), self.bid_unit[self.kind == "generation"])
            & self.elements.live
        )
        self.bid_sheet = self.stored.sheet(
            "bid", self.periods, self.bid_labels, {"element": self.bid_labels.element}, listed
        )
        self.cleared = self.bid_sheet.required("cleared_mw") * ~self.virtual
        self.price = self.bid_sheet.optional("price")
        self.energy_mw = self.cleared * ~self.is_reserve

    def _read_awards(self) -> None:
        table = self.inputs.table("market_reserve_type")
        self.types = {
            str(row["name"]): (
                float(row["response_min"]),
                {own.strip() for own in row["classes"].split(",")},
            )
            for _, row in table.iterrows()
        } or _USUAL_TYPES
        labels, buses = self.elements.labels, self.grid.buses
        self.award, self.award_price, self.reserve_price = {}, {}, {}
        for name in self.types:
            awards, prices = (
                _of_type(self.stored.table(own), name) for own in ("reserve_award", "reserve_price")
            )
            sheet = self.stored.sheet(
                "reserve_award",
                self.periods,
                labels,
                labels.keys,
                False,
                awards,
            )
            self.award[name], self.award_price[name] = sheet.required("mw"), sheet.optional("price")
            sheet = self.stored.sheet(
                "reserve_price", self.periods, buses, {"bus": buses.element}, True, prices
            )
            self.reserve_price[name] = sheet.optional("price")


def _of_type(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[table["reserve_type"].astype(str) == name] if len(table) else table
