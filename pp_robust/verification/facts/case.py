"""The inputs and results that every market has, side by side."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.verification import tolerances
from pp_robust.verification.facts.award_limits import (
    AwardLimit,
    Variable,
    award_limits,
    award_values,
)
from pp_robust.verification.facts.curves import Curves, read_curves
from pp_robust.verification.facts.elements import PASSIVE, TABLES, UNITS, read_elements
from pp_robust.verification.facts.grid import read_grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.limits import DIRECTIONS, Limits
from pp_robust.verification.facts.losses import Losses
from pp_robust.verification.facts.products import Products, words
from pp_robust.verification.facts.shortage import ShortagePrices
from pp_robust.verification.facts.side import Side
from pp_robust.verification.facts.stored import Sheet, Stored
from pp_robust.verification.facts.timing import reach, read_rules, read_timing
from pp_robust.verification.facts.topology import Topologies
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Objects

WAYS = ("up", "down")


class Case:
    """Reading it logs each row or number that does not fit the net. A market extends it."""

    # Whether the limits after outages hold with no action.
    secured = False
    # Whether the prices are those of the reported dispatch.
    priced_here = True
    # Whether awards share the ramps by the day-ahead market's rules, and whether ramps hold at all.
    commits_day_ahead, ramps_bind = False, True
    # Whether the requirements that name no product are held apart from the market's own reserve.
    sets_aside = False

    def __init__(self, net: pandapowerNet, stored: Stored) -> None:
        self.stored = stored
        self.inputs = Inputs(net)
        self.periods = self.inputs.periods
        self.grid = read_grid(self.inputs)
        self.topology = Topologies(self.inputs, self.grid)
        self._read_elements()
        self._read_run()
        self._read_dispatch()
        self._read_network()
        self._read_requirements()
        self.timing = read_timing(self.inputs, self.elements, self.on, self.hours)
        self.rules = read_rules(self.inputs, self.elements, self.timing, self.hours)
        self.reach = {way: reach(self.rules, self.p, way) for way in WAYS}
        self.path_limits: list[AwardLimit] = []  # of a multistage day
        # The part of a fixed load's power that it bids for, and where that may vary.
        self.bought, self.may_buy = np.zeros(self.p.shape), np.zeros(self.p.shape, bool)

        self.constraints = Side(self)
        self.imposed = -self.constraints.price("p_from_mw")
        self.level_price = self.constraints.price("energy_mwh")
        self.reserve_cost = {
            way: self.inputs.varying(TABLES, f"reserve_{way}_cost", 0) for way in WAYS
        }

    @cached_property
    def products(self) -> Products:
        """Read it last, once the market knows what each element trades."""
        return Products(self, self.sets_aside)

    @cached_property
    def award_limits(self) -> list[AwardLimit]:
        return award_limits(self)

    @property
    def trading_range(self) -> tuple[Floats, Floats]:
        """Of the part of each element's power that the market chooses."""
        return self.elements.low, self.elements.high

    @property
    def unavailable(self) -> Flags:
        """The elements that could not start."""
        return self.elements.out

    @property
    def offer_cost(self) -> Floats:
        """Per hour, of all reserve that each element holds."""
        own = (
            np.where(cost > 0, cost * self.paid_reserve[way], 0)
            for way, cost in self.reserve_cost.items()
        )
        return np.asarray(sum(own) + self.products.cost)

    @cached_property
    def offers_reserve(self) -> Flags:
        """The storages and controllable loads that name a price for it."""
        named = [~np.isnan(self.inputs.varying(TABLES, f"reserve_{way}_cost")) for way in WAYS]
        able = self.elements.labels.among("load", "storage") & self.elements.chosen
        return np.asarray(able & self.elements.live & np.any(named, axis=(0, 1)))

    def stated_reserve(self, way: str) -> Floats:
        """The most of each element, which for a load is 0 unless it is given."""
        stated = self.inputs.varying(TABLES, f"max_reserve_{way}_mw")
        return np.where(
            np.isnan(stated), np.where(self.elements.labels.among("load"), 0, np.inf), stated
        )

    def take_out_plain_awards(self) -> None:
        """The reported reserves include what is set aside for the requirements without a
        product."""
        if self.products.exist and self.sets_aside:
            loads = self.elements.labels.among("load")
            sheet = self.element_sheet("load", loads)
            for way in WAYS:
                self.reserve[way][:, loads] = sheet.optional(f"reserve_{way}_mw")
                self.reserve[way] = self.reserve[way] - self.products.plain_award(way)

    @property
    def paid_reserve(self) -> dict[str, Floats]:
        """The market's own reserve, for which an offer is paid."""
        return self.reach

    @property
    def with_reserves(self) -> dict[Variable, Floats]:
        """The values of the `path_limits`' variables."""
        return {"p": self.p, "up": self.reach["up"], "down": self.reach["down"]}

    def states_with_awards(self) -> list[dict[Variable, Floats]]:
        """The values of the `award_limits`' variables, in each state that must keep them."""
        p = np.where(self.elements.chosen, self.p, self.bought)
        own: dict[Variable, Floats] = {"p": p, "energy": np.nan_to_num(self.energy)}
        own |= {way: self.reach[way] for way in WAYS}
        return [own | award_values(self)]

    @cached_property
    def losses(self) -> Losses | None:
        """The security market has losses of its own."""
        shared = self.stored.flag("losses") and self.stored.text("market") != "security"
        return Losses(self) if shared else None

    @property
    def lossless_lmp(self) -> Floats:
        return self.lmp if self.losses is None else self.lmp - self.lmp_parts["loss"]

    @property
    def violation_cost(self) -> Floats:
        """Of each period, per hour."""
        return self.limits.violation_cost

    @property
    def fixed_demand(self) -> Floats:
        """Periods by buses: what fixed elements draw, and the constant losses of dclines."""
        elements = self.elements
        fixed = ~elements.chosen & ~elements.labels.among("gen", "dcline")
        drawn = -elements.injections(np.where(fixed, elements.high, 0))
        return totals(np.maximum(drawn, 0), elements.terminals.bus, len(self.grid.buses))

    @cached_property
    def limits(self) -> Limits:
        return Limits(self, self.secured)

    @cached_property
    def curves(self) -> Curves:
        exact = self.periods == 1 and not self.timing.committable.any()
        largest = np.abs(self.p).max(initial=0)
        margin = max(tolerances.QUADRATIC_MW, tolerances.QUADRATIC_SHARE * largest)
        if not self.bounds_error:
            margin = max(margin, tolerances.FIRST_QUADRATIC_MW)
        return read_curves(self.inputs, self.elements, np.inf if exact else self.segments, margin)

    @cached_property
    def price_tolerance(self) -> Floats:
        return tolerances.price(self.lmp)

    @property
    def priced_periods(self) -> Flags:
        """A column: the periods that the market gives prices for."""
        return np.ones((self.periods, 1), bool)

    @property
    def sheddable(self) -> Flags:
        fixed = self.elements.fixed_load & self.elements.live
        return fixed & (self.elements.high > 0) & np.isfinite(self.shortage_price)

    @property
    def earned(self) -> Floats:
        """What one more MW of each element's `p_mw` earns at the LMPs."""
        ends = self.elements.terminals
        return self.elements.by_owner(self.lmp[:, ends.bus] * ends.slope)

    def required_held(self, way: str) -> Floats:
        """The reserve that counts for each requirement."""
        return np.where(self.zones, self.reach[way][:, None], 0).sum(axis=2)

    def element_sheet(self, name: str, chosen: Flags, needed: Flags | bool = True) -> Sheet:
        """A table with a row for each chosen element, which must still be at its bus."""
        labels = self.elements.labels[chosen]
        keys = {"element": labels.element} | ({} if name == "load" else {"et": labels.et})
        sheet = self.stored.sheet(name, self.periods, labels, keys, needed)
        bus = self.grid.buses.element[self.elements.bus[chosen]]
        self.stored.log.differs("rows", "bus", sheet.optional("bus"), bus, 0, labels, sheet.listed)
        return sheet

    def contingency_sheet(self, names: Objects) -> tuple[Labels, Sheet]:
        labels = Labels.of("contingency", np.arange(len(names)))
        return labels, self.stored.sheet("contingency", self.periods, labels, {"name": names})

    def _read_elements(self) -> None:
        """`stranded` is the demand of those that outages cut off, and that stand still."""
        elements = read_elements(self.inputs, self.grid)
        cut_off = elements.live & (self.topology.island[:, elements.bus] < 0)
        consumes = elements.labels.among("load", "motor", "ward", "xward")
        self.stranded = np.where(cut_off & consumes, np.maximum(elements.low, 0), 0)
        low, high = (np.where(cut_off, 0, own) for own in (elements.low, elements.high))
        out = elements.out | (cut_off & elements.labels.among(*UNITS))
        self.elements = replace(elements, low=low, high=high, out=out, cut_off=cut_off)

    def _read_run(self) -> None:
        stored, profiles = self.stored, self.inputs.profiles
        self.hours = stored.number("period_minutes") / 60
        self.bounds_error = "cost_error" in stored.tables["run"]  # the first release did not
        exact = self.bounds_error and stored.number("exact_costs")
        self.segments = np.inf if exact else stored.number("cost_segments")
        self.shortage_price = stored.number("shortage_price", empty=np.inf)
        self.total_cost = stored.number("cost")
        stored.log.differs("run", "periods", stored.number("periods"), self.periods, 0, None)
        if profiles.minutes is not None:
            minutes = 60 * self.hours
            stored.log.differs("run", "period_minutes", minutes, profiles.minutes, 1e-6, None)
        if len(stored.tables["run"]) > 1:
            stored.log.add("rows", "res_market_run has more than one row")
        if profiles.times:
            self._check_times(pd.Series(profiles.times))
        self.period_sheet = stored.sheet("period", self.periods, Labels.of("operator", [0]), {})
        self.period_cost = self.period_sheet.required("cost")[:, 0]
        self.shortage_cost = self.period_sheet.required("shortage_cost")[:, 0]
        self.period_shed = self.period_sheet.required("shed_mw")[:, 0]
        self.uncovered = self.period_sheet.required("uncovered_mw")[:, 0]
        self.secured = stored.flag("line_security")
        self.robust = stored.number("robust") != 0
        self.budget = stored.number("budget", empty=np.inf)
        self.penalty = stored.number("reserve_shortage_price", empty=np.inf)
        self.finite_penalty = self.penalty if np.isfinite(self.penalty) else 0.0

    def _check_times(self, times: pd.Series) -> None:
        for name, table in self.stored.tables.items():
            if "period" in table and len(table):
                given = table.reindex(columns=["time"])["time"]
                if (given != table["period"].map(times)).any():
                    self.stored.log.add("rows", f"res_market_{name}.time is not the profiles' time")

    def _read_dispatch(self) -> None:
        labels = self.elements.labels
        units = self.element_sheet("unit", labels.among(*UNITS))
        loads = self.element_sheet("load", labels.among("load"))
        passive = self.element_sheet("fixed", labels.among(*PASSIVE))
        self.p = np.hstack([sheet.required("p_mw") for sheet in (units, loads, passive)])
        unshed = np.zeros(units.listed.shape)
        self.shed = np.hstack([unshed, loads.required("shed_mw"), passive.required("shed_mw")])
        self.cost = self._padded(np.hstack([units.required("cost"), loads.required("cost")]), 0)
        self.on = self._padded(units.required("on"), self.elements.live & ~self.elements.out) != 0
        self.energy = self._padded(units.optional("energy_mwh"), np.nan)
        self.reserve = {way: self._padded(units.optional(f"reserve_{way}_mw"), 0) for way in WAYS}

    def _padded(self, first: Floats, rest: Flags | float) -> Floats:
        """Columns of the first elements, filled up for all."""
        values = np.zeros(self.elements.low.shape) + rest
        values[:, : first.shape[1]] = first
        return values

    def _read_network(self) -> None:
        buses, branches = self.grid.buses, self.grid.branches
        self.bus_sheet = self.stored.sheet("bus", self.periods, buses, {"bus": buses.element})
        self.lmp = self.bus_sheet.optional("lmp")
        self.lmp_parts = {
            part: self.bus_sheet.optional(f"lmp_{part}")
            for part in ("energy", "congestion", "loss")
        }
        self.island = self.bus_sheet.required("island")
        self.angle = self.bus_sheet.required("va_degree", self.topology.island >= 0)
        labels = branches.labels
        keys = labels.keys | {"side": branches.side}
        needed = self.grid.carrying | ~labels.among("switch")
        self.branch_sheet = self.stored.sheet("branch", self.periods, labels, keys, needed)
        self.flow = self.branch_sheet.required("p_from_mw")
        self.limit = self.branch_sheet.optional("limit_mw")
        sheet, priced = self.branch_sheet, self.topology.carrying & self.priced_periods
        self.flow_price = sheet.required("flow_price", priced)
        self.shadow_price = sheet.required("shadow_price", priced)
        self.margin = {to: sheet.optional(f"reserve_{to}_mw") for to in DIRECTIONS}
        self.margin_price = {to: sheet.required(f"reserve_{to}_price", priced) for to in DIRECTIONS}

    def _requirements(self) -> tuple[Labels, Flags, dict[str, Floats]]:
        """Their labels, which of them are in service, and their MW."""
        active = self.inputs.flags("market_reserve", "in_service", True)
        active &= (words(self.inputs, "market_reserve", "product") == "") & (not self.sets_aside)
        mw = {way: self.inputs.varying("market_reserve", f"{way}_mw", 0) * active for way in WAYS}
        return self.inputs.labels(["market_reserve"]), active, mw

    def _read_requirements(self) -> None:
        self.requirement_labels, active, self.required = self._requirements()
        keys = {"element": self.requirement_labels.element}
        table = self.stored.table("reserve").iloc[: 0 if self.sets_aside else None]
        sheet = self.stored.sheet(
            "reserve", self.periods, self.requirement_labels, keys, active, table
        )
        stated = Case._requirements(self)[1].any() or not active.any()
        rows = np.arange(len(active)) if stated else None
        self.shortage = ShortagePrices(self.inputs, rows, self.penalty)
        wanted, of_bus = (words(self.inputs, et, "zone") for et in ("market_reserve", "bus"))
        wanted = wanted if stated else np.array([""], object)
        # Requirements by elements: whose reserve counts, and who pays.
        self.zones = (wanted[:, None] == "") | (wanted[:, None] == of_bus[self.elements.bus])
        self.required_reported = {way: sheet.required(f"{way}_mw") for way in WAYS}
        self.required_price = {way: sheet.required(f"{way}_price") for way in WAYS}
        self.required_short = {way: sheet.required(f"{way}_short_mw") for way in WAYS}


def as_reported(quantity: Floats) -> Floats:
    """The tables write a quantity without limit as NaN."""
    return np.where(np.isinf(quantity), np.nan, quantity)
