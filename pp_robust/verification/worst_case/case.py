"""What the worst-case market reports beyond a schedule and its LMPs."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pandapower import pandapowerNet

from pp_robust.verification.facts.award_limits import AwardLimit, Variable
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.curves import Curves
from pp_robust.verification.facts.elements import PRODUCERS, TABLES, UNITS
from pp_robust.verification.facts.sources import read_sources
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.facts.stored import Stored
from pp_robust.verification.facts.timing import switching_ramp
from pp_robust.verification.worst_case.awards import limits_of_both
from pp_robust.verification.worst_case.days import Days, read_ellipsoids
from pp_robust_converters.arrays import Flags, Floats

PARTS = ("capacity", "ramp", "worst_capacity", "worst_ramp", "reserve_ramp")
_RAMPS = ["ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_ramp_mw", "shutdown_ramp_mw"]


@dataclass(frozen=True)
class _Extended(Curves):
    """Curtailable wind may pass its forecast, `top`. A quadratic's last segment then goes on."""

    top: Floats

    def _segment(self, p: Floats) -> tuple[Floats, Floats]:
        last = np.where(self.width > 0, self.top - self.width / 2, np.inf)
        return super()._segment(np.minimum(p, last))


class WorstCase(Case):
    """`p` is the dispatch for the forecast, and `q` that for the scenario.

    `deviation` and `uncovered` are periods by all elements, like them. A fixed source's `q`
    leaves its deviation out.
    """

    sets_aside = True

    def __init__(self, net: pandapowerNet, stored: Stored) -> None:
        self.ramp_limits = stored.text("ramp_limits")
        if self.ramp_limits not in ("all", "separate", "none"):
            stored.log.add("run", f"'{self.ramp_limits}' is no ramp_limits")
        super().__init__(_without_ramps(net) if self.ramp_limits == "none" else net, stored)
        self.costs_reserve = stored.number("reserve_cost") != 0
        self.ulmp = self.bus_sheet.optional("ulmp")
        self.worst_flow = self.branch_sheet.required("p_worst_mw", self.grid.carrying)
        prices, real = self.limits.margin_price, slice(self.limits.real)
        self.worst_flow_price = prices["forward"] - prices["backward"]
        self.worst_flow_price[:, real] -= self.constraints.price("p_from_mw", "worst_")
        self.worst_limit_flow = self.limits.spread(self.worst_flow)
        self.running = self.elements.producing & self.on
        self.rules = [rule for rule in self.rules if rule.reserve is None]
        offered = self.stated_reserve("up") + self.stated_reserve("down")
        self.follows = self.offers_reserve & (offered > 0).any(axis=0)
        store = read_storage(self.inputs, self.elements)
        self.follows[store.columns] &= ~store.rigid
        # Those whose q may differ from p.
        self.moving = self.running | self.follows & self.on
        self._read_units()
        self._read_sources()
        self.take_out_plain_awards()

    @cached_property
    def award_limits(self) -> list[AwardLimit]:
        return limits_of_both(self)

    def states_with_awards(self) -> list[dict[Variable, Floats]]:
        more: dict[Variable, Floats] = {"move": self.q - self.p, "deviation": self.deviation}
        return [own | more for own in super().states_with_awards()]

    def left_by_awards(self, name: str) -> Floats:
        """The slack of the awards' limits that have this name."""
        own = [own for own in self.award_limits if own.name == name]
        slacks = [limit.slack(self.states_with_awards()[0]) for limit in own]
        return np.min([np.full(self.p.shape, np.inf), *slacks], axis=0)

    def dispatched(self, power: Floats) -> "WorstCase":
        """The case with this as `p`, for the checks that all markets share."""
        other = copy.copy(self)
        other.p = power
        return other

    @cached_property
    def curves(self) -> Curves:
        return _Extended(**vars(super().curves), top=self.elements.high)

    @property
    def dispatches(self) -> dict[str, tuple[Floats, Floats]]:
        """What the units trade, and the flows, by the prefix of each dispatch's columns."""
        p, q = (np.where(self.elements.fixed_load, self.bought, own) for own in (self.p, self.q))
        return {"": (p, self.flow), "worst_": (q, self.worst_flow)}

    @property
    def costed(self) -> Floats:
        return self.q if self.costs_reserve else self.p

    @property
    def change(self) -> Floats:
        """What the scenario adds to each element's power, as the network sees it."""
        fixed = ~self.elements.chosen
        return self.q - self.p + self.deviation * fixed - self.uncovered_part

    @cached_property
    def most_reserve(self) -> dict[str, Floats]:
        """(32) and (33)."""
        inputs, most = self.inputs, {}
        for way in WAYS:
            ramp = self.hours * inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf)
            if way == "up":
                first = switching_ramp(inputs, self.elements, "startup")
                ramp = np.where(self.timing.start, first, ramp)
            given = inputs.varying(TABLES, f"max_reserve_{way}_mw")
            most[way] = np.where(self.running, np.where(np.isnan(given), ramp, given), 0)
        # As limits on an element's own power, which for a load or a storage is drawn.
        for way, other in zip(WAYS, WAYS[::-1], strict=True):
            most[way] = np.where(self.follows & self.on, self.stated_reserve(other), most[way])
        return most

    @cached_property
    def days(self) -> Days:
        sources = self.sources
        budgets = [self.stored.number(f"{whose}_budget") for whose in ("load", "wind")]
        budget = np.where(sources.to_demand > 0, *budgets)
        ellipsoids = read_ellipsoids(
            self.inputs, sources, self.scale, ~self.elements.present[:, sources.chosen]
        )
        return Days(sources, budget, ellipsoids)

    @property
    def most_uncovered(self) -> tuple[Floats, Floats]:
        """Upwards and downwards. Ellipsoids may keep a source within less."""
        moves = self.days.budget > 0
        return self.of_elements(self.sources.up * moves), self.of_elements(
            self.sources.down * moves
        )

    def of_elements(self, by_source: Floats | Flags) -> Floats:
        values = np.zeros(self.p.shape)
        values[:, self.sources.chosen] = by_source
        return values

    def _read_units(self) -> None:
        units = self.elements.labels.among(*UNITS)
        sheet = self.element_sheet("unit", units)
        self.unit_column = {
            name: self._padded(sheet.optional(name), np.nan)
            for name in ("energy_cost", "reserve_cost", "marginal_cost", "p_worst_mw")
        }
        parts = (*PARTS, *(("limit", "worst_limit") if self.constraints else ()))
        self.parts = {part: self._padded(sheet.optional(f"price_{part}"), np.nan) for part in parts}
        self.offer_part = np.zeros(self.p.shape)
        if "price_reserve_offer" in self.stored.table("unit"):
            self.offer_part = self._padded(sheet.optional("price_reserve_offer"), np.nan)
        sheet.required("p_worst_mw", self.elements.producing[units])
        worst = self.unit_column["p_worst_mw"]
        if self.follows.any():
            loads = self.elements.labels.among("load")
            sheet = self.element_sheet("load", loads)
            worst[:, loads] = np.where(self.follows[loads], sheet.optional("p_worst_mw"), np.nan)
            for way in WAYS:
                self.reserve[way][:, loads] = sheet.optional(f"reserve_{way}_mw")
        self.q = np.where(np.isnan(worst), self.p, worst)
        more = np.where(self.follows, self.p - self.q, self.q - self.p)
        self.reach = {"up": np.maximum(more, 0), "down": np.maximum(-more, 0)}

    def _read_sources(self) -> None:
        self.scale = self.stored.number("uncertainty_scale")
        self.sources = read_sources(self.inputs, self.elements, self.scale, windfall=True)
        chosen = self.sources.chosen
        self.source_labels = self.elements.labels[chosen]
        sheet = self.element_sheet("uncertainty", chosen, self.sources.uncertain)
        self.interval = {way: sheet.required(f"{way}_mw") for way in WAYS}
        self.listed, self.forecast = sheet.listed, sheet.required("forecast_mw")
        self.deviation = self.of_elements(sheet.required("deviation_mw"))
        self.uncovered_part = self.of_elements(sheet.required("uncovered_mw"))
        self.curtailable = self.of_elements(self.listed & self.sources.curtailable).any(axis=0)


def _without_ramps(net: pandapowerNet) -> pandapowerNet:
    """Model 3 is Model 1 on a net that gives no ramps."""
    bare = copy.copy(net)
    for et in PRODUCERS:
        links = [f"{column}_series" for column in _RAMPS]
        bare[et] = net[et].drop(columns=[*_RAMPS, *links], errors="ignore")
    return bare
