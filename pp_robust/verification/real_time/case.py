"""What the real-time market reports beyond a schedule and its LMPs."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from pandapower import pandapowerNet

from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.elements import PRODUCERS, TABLES, UNITS
from pp_robust.verification.facts.stored import Stored, numbers, positions
from pp_robust.verification.facts.timing import Rule, reach
from pp_robust.verification.real_time.deviations import Deviations
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats

PRODUCTS = [(kind, way) for kind in ("capacity", "ramp", "initial_ramp") for way in WAYS]


class RealTime(Case):
    def __init__(self, net: pandapowerNet, stored: Stored) -> None:
        self.by_policy = stored.text("ramping") == "robust"
        self.first_only = stored.text("settle") == "first"
        self.nodal = stored.text("reserve_pricing") == "nodal"
        self.decoupled = self.by_policy and self.first_only
        self.sets_aside = self.by_policy
        super().__init__(net, stored)
        self.memory = stored.number("policy_memory")
        self.timing = replace(self.timing, committable=np.zeros_like(self.timing.committable))
        labels = self.elements.labels
        self.sells = self.elements.producing | (labels.among("storage") & self.elements.chosen)
        self._read_followers()
        self.responds = (
            self.sells & self.elements.live & self.on & (self.elements.high > self.elements.low)
        )
        self._set_awards()
        self._read_products()
        self._read_policy()
        self.take_out_plain_awards()

    @property
    def paid_reserve(self) -> dict[str, Floats]:
        if not self.by_policy:
            return self.reach
        makes = self.elements.labels.among(*PRODUCERS)
        up, down = self.moves["up"], self.moves["down"]
        return {"up": np.where(makes, up, down), "down": np.where(makes, down, up)}

    def _read_followers(self) -> None:
        """`most` is each element's limit on the policy's reserve. That of a storage or a load
        counts once it names a price."""
        loads, self.offers = (
            self.elements.labels.among("load"),
            self.offers_reserve & self.by_policy,
        )
        limited = self.elements.producing | self.offers
        self.most = {way: np.where(limited, self.stated_reserve(way), np.inf) for way in WAYS}
        self.sells |= loads & self.offers & (self.most["up"] + self.most["down"] > 0).any(axis=0)
        for way in WAYS:
            self.most[way] = np.where(self.sells, self.most[way], np.inf)

    @property
    def priced_periods(self) -> Flags:
        return (np.arange(self.periods)[:, None] == 0) | (not self.decoupled)

    @cached_property
    def deviations(self) -> Deviations:
        return Deviations(
            self.inputs,
            self.elements,
            self.stored.number("uncertainty_scale"),
            self.budget,
            self.hours,
        )

    @cached_property
    def moves(self) -> dict[str, Floats]:
        """The largest rise and fall of each element's p_mw under the policy."""
        return {"up": self.deviations.most(self.gain), "down": self.deviations.most(-self.gain)}

    def _requirements(self) -> tuple[Labels, Flags, dict[str, Floats]]:
        """The net's own, or else those of (48) and (49)."""
        stated = super()._requirements()
        if self.by_policy or stated[1].any():
            return stated
        elements, deviations = self.elements, self.deviations
        fixed = ~elements.chosen & ~elements.labels.among("gen", "dcline")
        demand = -(elements.injections(np.where(fixed, elements.high, 0))).sum(axis=1)
        demand += (self.shed * ~elements.live + self.stranded).sum(axis=1)
        to_demand = np.where(elements.labels.among("load"), 1, -1)[deviations.element]
        ahead = to_demand * (deviations.period == np.arange(1, self.periods)[:, None])
        mw = {
            way: np.append(
                np.maximum(sign * np.diff(demand) + deviations.most(1.0 * sign * ahead), 0), 0
            )[:, None]
            for way, sign in zip(WAYS, (1, -1), strict=True)
        }
        return Labels.of("market_reserve", [0]), np.ones(1, bool), mw

    def _set_awards(self) -> None:
        """The ramping product's limits (35)-(38) take the place of the day-ahead reserve's."""
        able = self.responds & self.elements.producing & ~self.timing.before_stop
        self.headroom: dict[str, Floats] = {}
        self.rules = [
            rule
            for rule in self.rules
            if rule.reserve is None or rule.name in ("maximum", "minimum")
        ]
        for way in WAYS:
            ramp = self.inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf) * self.hours
            most = np.minimum(ramp, self.inputs.varying(TABLES, f"max_reserve_{way}_mw", np.inf))
            self.rules.append(Rule(f"award_{way}", np.where(able, most, 0), 0, 0, way))
            self.headroom[way] = reach(self.rules, self.p, way)
            awarded = (self.reserve_cost[way] > 0) | self.products.sellers & ~np.isnan(
                self.reserve[way]
            )
            own = np.where(awarded & self.elements.producing, self.reserve[way], self.headroom[way])
            self.reach[way] = np.zeros(self.p.shape) if self.by_policy else own

    def _read_products(self) -> None:
        sheet = self.element_sheet("unit", self.elements.labels.among(*UNITS))
        self.product = {
            (kind, way): self._padded(sheet.optional(f"{kind}_reserve_{way}_mw"), np.nan)
            for kind, way in PRODUCTS
        }
        self.price = {
            (kind, way): self._padded(sheet.optional(f"{kind}_{way}_price"), np.nan)
            for kind, way in [*PRODUCTS, *(("reserve", way) for way in WAYS)]
        }
        if self.offers.any():
            loads = self.elements.labels.among("load")
            sheet, sells = self.element_sheet("load", loads), self.sells[loads]
            for way in WAYS:
                self.reserve[way][:, loads] = sheet.optional(f"reserve_{way}_mw")
            for found, column in ((self.product, "{}_reserve_{}_mw"), (self.price, "{}_{}_price")):
                for key, values in found.items():
                    values[:, loads] = np.where(sells, sheet.optional(column.format(*key)), np.nan)
        self.nodal_price = {
            (kind, way): self.bus_sheet.optional(f"{kind}_{way}_price")
            for kind, way in PRODUCTS[:4]
        }

    def _read_policy(self) -> None:
        """`gain` is periods by elements by coordinates; `covered` has one share a coordinate."""
        deviations, labels = self.deviations, self.elements.labels
        uncertain = np.zeros(self.p.shape, bool)
        at = deviations.period, deviations.element
        uncertain[at] = deviations.up + deviations.down > 0
        sources = labels.among("load", "sgen")
        sheet = self.element_sheet("uncertainty", sources, uncertain[:, sources])
        self.extent, share = np.zeros((2, *self.p.shape)), np.zeros(self.p.shape)
        self.extent[:, :, sources] = [sheet.required(f"{way}_mw") for way in WAYS]
        share[:, sources] = sheet.required("uncovered_share")
        self.covered = 1 - share[at]

        table = self.stored.table("policy")
        self.gain = np.zeros((*self.p.shape, len(deviations)))
        unit = positions(table, labels.keys)
        source = labels[deviations.element]
        keys = {
            "source_period": deviations.period,
            "source_et": source.et,
            "source_element": source.element,
        }
        coordinate = positions(table, keys)
        period = numbers(table, "period")
        gain = numbers(table, "gain")
        known = (
            (unit >= 0)
            & (coordinate >= 0)
            & np.isin(period, np.arange(self.periods))
            & np.isfinite(gain)
        )
        if not known.all():
            self.stored.log.add("rows", "res_market_policy has a row that does not fit the net")
        np.add.at(
            self.gain, (period[known].astype(int), unit[known], coordinate[known]), gain[known]
        )
