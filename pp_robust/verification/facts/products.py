"""Reserve products: what the net defines, offers and requires, and what the results award."""

import itertools
import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pp_robust.verification.facts.elements import PRODUCERS, TABLES, UNITS
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.shortage import ShortagePrices
from pp_robust.verification.facts.storage import read_storage
from pp_robust_converters.arrays import Flags, Floats, Objects

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_KINDS, _OFFERS, _REQUIRED = "market_reserve_product", "market_reserve_offer", "market_reserve"
_CHAIN = ("regulation_up", "spinning", "non_spinning", "supplemental")


def words(inputs: Inputs, et: str, column: str) -> Objects:
    """A column as text, in which a whole number has no decimals."""
    return as_words(inputs.table(et).reindex(columns=[column])[column])


def as_words(cells: pd.Series) -> Objects:
    stripped = ("" if pd.isna(cell) else str(cell).strip() for cell in cells)
    return np.array([re.sub(r"^(-?\d+)\.0$", r"\1", own) for own in stripped], object)


def _listed(cell: str) -> set[str]:
    return set(map(str.strip, cell.split(","))) - {""}


class Products:
    """Arrays of offers and awards are products by periods by elements.

    With `plain`, the requirements that name no product are those of the products "up" and "down".
    `within[k, j]` says that j is k or better. `stacked[r, s]` says that r includes requirement s.
    """

    def __init__(self, case: "Case", plain: bool) -> None:
        self._case, inputs = case, case.inputs
        named = words(inputs, _REQUIRED, "product")
        active = np.flatnonzero(inputs.flags(_REQUIRED, "in_service", True))
        self._wanted = [(at, named[at]) for at in active if named[at]]
        if plain:
            self._wanted += [(at, way) for way in ("up", "down") for at in active if not named[at]]
        self.exist = bool(self._wanted)
        if self.exist:
            self._read_kinds()
            self._read_offers()
            self._read_requirements()
            self._read_regulation()
            self._read_awards()
            self._read_prices()

    @property
    def sellers(self) -> Flags:
        if not self.exist:
            return np.zeros(len(self._case.elements.labels), bool)
        return np.asarray(((self.most > 0) | (self.offline > 0)).any(axis=(0, 1)))

    @property
    def sought(self) -> Flags:
        """Where a running element offers what some requirement asks for."""
        asked = np.tensordot(1.0 * (self.required > 0), self.counts, 1).swapaxes(0, 1) > 0
        low, high = self._case.trading_range
        return np.asarray(asked & (self.most > 0) & (high > low))

    @property
    def paid(self) -> Floats:
        """What a MW of each award earns."""
        return np.tensordot(self.dual, self.counts, 1).swapaxes(0, 1)

    @property
    def credit(self) -> Floats | float:
        """Per hour."""
        return (self.paid * (self.running + self.idle)).sum(axis=0) if self.exist else 0.0

    @property
    def cost(self) -> Floats | float:
        """Per hour."""
        if not self.exist:
            return 0.0
        offered = (self.price * (self.running + self.idle)).sum(axis=0)
        return offered + self.regulation_cost * self.regulating

    @property
    def held(self) -> Floats:
        """Periods by requirements."""
        return np.tensordot(self.running + self.idle, self.counts, ([0, 2], [1, 2]))

    @property
    def spare(self) -> Floats:
        return self.held + (self.short - self.required) @ self.stacked.T

    def plain_award(self, way: str) -> Floats | float:
        return self.running[self.names.index(way)] if self.exist else 0.0

    def _read_kinds(self) -> None:
        inputs, hours = self._case.inputs, self._case.hours
        own = words(inputs, _KINDS, "name").tolist()
        self.names: list[str] = [*own, "up", "down"]
        self.way = np.array([*words(inputs, _KINDS, "direction"), "up", "down"], object)
        self.response_h = np.r_[inputs.static(_KINDS, "response_min", np.inf) / 60, hours, hours]
        self.regulation = np.r_[inputs.flags(_KINDS, "regulation", False), False, False]
        self.shares_ramp = [*words(inputs, _KINDS, "shares_ramp"), "", ""]
        self._open = np.r_[words(inputs, _KINDS, "eligible") != "offers", True, True]
        worse = {better: {next_one} for better, next_one in itertools.pairwise(_CHAIN)}
        worse |= dict(zip(own, map(_listed, words(inputs, _KINDS, "counts_for")), strict=True))
        reached = {name: {name} for name in self.names}
        for _ in worse:
            for found in reached.values():
                found.update(*(worse.get(name, ()) for name in list(found)))
        self.within = np.array([[k in reached[j] for j in self.names] for k in self.names])
        self.product = np.array([self.names.index(name) for _, name in self._wanted])

    def _read_offers(self) -> None:
        case, inputs, elements = self._case, self._case.inputs, self._case.elements
        labels, wanted = elements.labels, self.within[self.product].any(axis=0)
        trades = elements.live & labels.among(*PRODUCERS, "storage", "load")
        trades &= (elements.chosen & (elements.high > elements.low) | case.may_buy).any(axis=0)
        if case.stored.text("storage_reserve") == "none":
            trades &= ~labels.among("storage")
        storage = read_storage(case.inputs, elements)
        trades[storage.columns] &= ~storage.rigid
        stated = {way: inputs.varying(TABLES, f"max_reserve_{way}_mw") for way in ("up", "down")}
        self.total = {way: np.where(np.isnan(own), np.inf, own) for way, own in stated.items()}
        self.price = np.array(
            [inputs.varying(TABLES, f"reserve_{way}_cost", 0) for way in self.way]
        )
        unasked = np.array([~labels.among("load") | ~np.isnan(stated[way]) for way in self.way])
        self.most = np.where(self._open[:, None, None] & unasked, np.inf, 0)
        self.response, self.offline = np.full((2, *self.most.shape), [[[[np.inf]]], [[[np.nan]]]])
        self._zones: dict[tuple[int, int], set[str]] = {}
        price, most, response, offline = (
            inputs.varying(_OFFERS, column, default)
            for column, default in (
                ("price", np.nan),
                ("max_mw", np.inf),
                ("response_mw", np.inf),
                ("offline_mw", np.nan),
            )
        )
        name, key, zones = (words(inputs, _OFFERS, own) for own in ("product", "unit", "zones"))
        keyed = inputs.keyed(TABLES)
        for row in np.flatnonzero(inputs.flags(_OFFERS, "in_service", True)):
            k, at = self.names.index(name[row]), keyed[key[row]]
            self.price[k, :, at] = np.where(
                np.isnan(price[:, row]), self.price[k, :, at], price[:, row]
            )
            self.most[k, :, at], self.response[k, :, at] = most[:, row], response[:, row]
            if wanted[k] and self.way[k] == "up" and elements.producing[at]:
                self.offline[k, :, at] = np.minimum(offline[:, row], elements.high[:, at].clip(0))
            if zones[row]:
                self._zones[k, at] = _listed(zones[row])
        allowed = np.array([self.total[way] > 0 for way in self.way])
        self.most = np.where(allowed & trades & wanted[:, None, None], self.most, 0)

    def _read_requirements(self) -> None:
        case, inputs = self._case, self._case.inputs
        rows = np.array([at for at, _ in self._wanted])
        self.labels = inputs.labels([_REQUIRED])[rows]
        self.plain = self.product >= len(self.names) - 2
        mw = {way: inputs.varying(_REQUIRED, f"{way}_mw", 0)[:, rows] for way in ("up", "down")}
        self.required = np.where(self.way[self.product] == "up", mw["up"], mw["down"])
        self.shortage = ShortagePrices(inputs, rows, case.penalty)
        zone, only = (words(inputs, _REQUIRED, column)[rows] for column in ("zone", "counts"))
        of_element = words(inputs, "bus", "zone")[case.elements.bus]
        inside = (zone[:, None] == "") | (zone[:, None] == of_element)
        self.payers = inside | ~np.isin(zone, words(inputs, "bus", "zone"))[:, None]
        self.counts = np.repeat(inside[:, None], len(self.names), axis=1)
        for (k, at), zones in self._zones.items():
            self.counts[:, k, at] = np.isin(zone, ["", *zones])
        counted = self.within[self.product]
        for r in np.flatnonzero(only != ""):
            counted[r] &= np.isin(self.names, [*_listed(only[r]), self.names[self.product[r]]])
        self.counts &= counted[:, :, None]
        self.stacked = counted[:, self.product] & (zone[:, None] == zone) & ~self.plain
        np.fill_diagonal(self.stacked, True)

    def _read_regulation(self) -> None:
        case, elements = self._case, self._case.elements
        self.lowest, self.highest, cost, given = (
            case.inputs.varying(TABLES, column)
            for column in (
                "regulation_min_p_mw",
                "regulation_max_p_mw",
                "regulation_cost",
                "regulating",
            )
        )
        self.given = np.where(given < 0, np.nan, given)
        narrower = (self.lowest > elements.low) | (self.highest < elements.high)
        able = (self.most[self.regulation] > 0).any(axis=(0, 1)) & elements.producing
        self.ranged = able & (narrower | (cost > 0) | ~np.isnan(self.given))
        self.regulation_cost, self.regulating = np.nan_to_num(cost), np.zeros(cost.shape)
        if self.ranged.any():
            units = elements.labels.among(*UNITS)
            sheet = case.element_sheet("unit", units)
            self.regulating[:, units] = sheet.required("regulating", self.ranged[:, units])

    def _read_awards(self) -> None:
        case, labels = self._case, self._case.elements.labels
        k, at = np.nonzero(((self.most > 0) | (self.offline > 0)).any(axis=1))
        keys = labels[at].keys | {"product": np.array(self.names, object)[k]}
        sheet = case.stored.sheet("award", case.periods, labels[at], keys)
        self.running, self.idle = np.zeros((2, *self.most.shape))
        self.idle[k, :, at] = sheet.required("offline_mw").T
        self.running[k, :, at] = sheet.required("mw").T - self.idle[k, :, at]
        self.award_sheet, self.award_places = sheet, (k, at)

    def _read_prices(self) -> None:
        """`reported` has the other columns of the requirements' tables."""
        case, shape = self._case, self.required.shape
        names = ("shadow_price", "short_mw", "required_mw", "price", "held_mw")
        self.reported = {name: np.full(shape, np.nan) for name in names}
        parts = [("product", ~self.plain, dict(zip(names, names, strict=True)))]
        for way in ("up", "down"):
            columns = {"shadow_price": "price", "short_mw": "short_mw", "required_mw": "mw"}
            own = self.product == self.names.index(way)
            parts.append(("reserve", own, {name: f"{way}_{to}" for name, to in columns.items()}))
        for table, own, columns in parts:
            if own.any():
                labels = self.labels[own]
                sheet = case.stored.sheet(table, case.periods, labels, {"element": labels.element})
                for name, column in columns.items():
                    needed = case.priced_periods | ("price" not in name)
                    self.reported[name][:, own] = sheet.required(column, needed)
        self.dual, self.short = self.reported["shadow_price"], self.reported["short_mw"]
