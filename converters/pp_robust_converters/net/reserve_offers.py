"""What the units ask for reserve, and how much of each product they offer."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import Flexible, MarketModel, Units, positions
from pp_robust_converters.model.products import Kinds, ProductOffers, Regulation, ReserveCosts
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.products import DIRECTIONS, OFFERS, PRODUCTS, SELLERS, split, texts
from pp_robust_converters.store.requirements import zone_names
from pp_robust_converters.store.schema import (
    PRODUCERS,
    REGULATION_COLUMNS,
    RESERVE_COLUMNS,
    RESERVE_COST_COLUMNS,
    TAKEN_BY,
)

_NO_SELLER = "It sells no reserve. Make it controllable, or drop the offer."


def read_reserve_costs(tables: Tables, market: MarketModel, sellers: Flags) -> ReserveCosts | None:
    """Of the `sellers` of the market's own reserve. None if all of it is free."""
    lowers = sellers & (market.security is None)
    up, down = (
        unit_column(tables, market.units, column, 0.0, own) * own
        for column, own in zip(RESERVE_COST_COLUMNS, (sellers, lowers), strict=True)
    )
    if market.security is not None:
        advice = "In the security market, lowering output is free, and a unit's bids are its offer."
        for et in PRODUCERS:
            tables.live(et).skip(RESERVE_COST_COLUMNS, f"{advice} Empty the cells.")
    advice = "It sells no reserve here. Give a load max_reserve_up_mw, or see docs/reserve.md."
    for et in ("storage", "load"):
        tables.live(et).skip(RESERVE_COST_COLUMNS, advice)
    return ReserveCosts(up, down) if up.any() or down.any() else None


def read_followers(tables: Tables, market: MarketModel) -> Flexible | None:
    """Outside the day-ahead market, the limits of a storage or a controllable load count once it
    names a price for its reserve. None if none does."""
    units = market.units
    able = np.isin(units.et, ("storage", "load")) & ~_bidders(market)
    able[market.storage.unit] &= ~(market.storage.rigid & tables.commits)
    prices = [unit_column(tables, units, own, np.nan, able) for own in RESERVE_COST_COLUMNS]
    offers = able & ~np.isnan(prices).all(axis=(0, 1))
    if not offers.any():
        return None
    stores = units.et == "storage"
    # In real time, a storage follows deviations unasked.
    unasked = np.where(stores & (tables.market == "real_time"), np.inf, 0.0)
    limits = []
    for column in RESERVE_COLUMNS:
        stated = unit_column(tables, units, column, np.nan, offers, finite=False)
        stated = np.where(np.isnan(stated), np.where(stores, np.inf, 0.0), stated)
        limits.append(np.where(offers, stated, unasked))
    return Flexible(limits[0], limits[1])


def _bidders(market: MarketModel) -> Flags:
    """The units that stand for the bids of a fixed load. They sell reserve day ahead only."""
    keys = map(market.units.key, range(len(market.units)))
    return (market.units.et == "load") & (positions(list(keys), market.demands)[0] >= 0)


def unit_column(
    tables: Tables,
    units: Units,
    column: str,
    default: float,
    used: Flags,
    least: float = 0.0,
    finite: bool = True,
) -> Floats:
    """Periods by units."""
    values = np.full(units.p_min.shape, default)
    for et in TAKEN_BY[column]:
        if not {column, f"{column}_series"}.isdisjoint(tables.net[et].columns):
            rows, own = tables.live(et), units.et == et
            rows = rows.used_if(np.isin(rows.index, units.element[own & used]))
            cells = rows.series(column, default, least)
            rows.require(~(np.isinf(cells) & finite), column, "Give a finite number.", cells)
            values[:, own] = cells[:, pd.Index(rows.index).get_indexer(units.element[own])]
    return values


class OfferRows:
    """The rows of `net.market_reserve_offer` whose unit is in the market."""

    def __init__(self, tables: Tables, market: MarketModel, kinds: Kinds) -> None:
        self._tables, self._units, self._kinds = tables, market.units, kinds
        rows = tables.live(OFFERS)
        named, sellers = texts(rows.table, "product"), referred(tables, rows, "unit")
        advice = f"net.{PRODUCTS} has no such product. Call create_reserve_product."
        rows.require(np.isin(named, kinds.name[~kinds.plain]), "product", advice)
        sells = [key is not None and key[0] in SELLERS for key in sellers]
        rows.require(np.array(sells, bool), "unit", "Create the offer again.")
        repeated = pd.MultiIndex.from_arrays([named, texts(rows.table, "unit")]).duplicated()
        rows.require(~repeated, "unit", "Another row offers the same product. Drop one.")
        self._sells = np.isin(market.units.et, SELLERS)
        if tables.market != "day_ahead":
            self._sells &= ~_bidders(market)
        unit = positions(sellers, market.units)[0]
        unit = np.where(np.append(self._sells, False)[unit], unit, -1)
        fixed = [key is not None and key[1] in tables.live(key[0]).index for key in sellers]
        self._idle = rows, unit < 0, np.array(fixed, bool)
        self._rows, self._unit = rows.where(unit >= 0), unit[unit >= 0]
        self._product = pd.Index(kinds.name).get_indexer(named[unit >= 0])
        buses = tables.all("bus")
        self._zone = zone_names(buses.table)[pd.Index(buses.index).get_indexer(market.units.bus)]

    def in_zone(self, zone: str) -> Flags:
        """Products by units."""
        inside = np.tile((self._zone == zone) | (zone == ""), (len(self._kinds), 1))
        for k, unit, cell in zip(
            self._product, self._unit, texts(self._rows.table, "zones"), strict=True
        ):
            if zone and cell:
                inside[k, unit] = zone in split(cell)
        return inside

    def read(self, open_to_all: Flags, wanted: Flags) -> ProductOffers:
        """Only the `wanted` products count as read."""
        tables, units, kinds = self._tables, self._units, self._kinds
        rows, at = (
            self._rows.used_if(wanted[self._product]),
            (self._product, slice(None), self._unit),
        )
        rows.use()
        every, absent, fixed = self._idle
        every.where(absent & ~fixed).skip([ROW], None)
        if (absent & fixed).any():
            every.where(absent & fixed).use()
            tables.assumed.append(
                f"net.{OFFERS} is not read for row {listing(every.index[absent & fixed])}. "
                + _NO_SELLER
            )
        shape = len(kinds), *units.p_min.shape
        price, most, total = np.zeros(shape), np.zeros(shape), []
        stated = np.zeros((len(kinds), len(units)), bool)
        stated[self._product, self._unit] = True
        can = self._sells & (units.p_max > units.p_min).any(axis=0)
        for way in DIRECTIONS:
            own = kinds.of(way) & wanted
            sells = can & (stated | open_to_all[:, None])[own].any(axis=0)
            limit = unit_column(tables, units, f"max_reserve_{way}_mw", np.nan, sells, finite=False)
            # A load sells nothing unasked.
            usual = (units.et != "load") | ~np.isnan(limit)
            total.append(np.where(np.isnan(limit), np.inf, limit))
            allowed = (stated[:, None] | (open_to_all[:, None, None] & usual)) & can
            most[own] = np.where(allowed & (total[-1] > 0), np.inf, 0.0)[own]
            sells = np.asarray(most[own].any(axis=(0, 1)))
            price[own] = unit_column(tables, units, f"reserve_{way}_cost", 0.0, sells)
        given = rows.series("price", np.nan, least=0)
        rows.require(~np.isinf(given), "price", "Give a finite number.", given)
        price[at] = np.where(np.isnan(given.T), price[at], given.T)
        most[at] = np.minimum(most[at], rows.series("max_mw", np.inf, least=0).T)
        response, offline = np.full(shape, np.inf), np.full(shape, np.nan)
        response[at] = rows.series("response_mw", np.inf, least=0).T
        starts = rows.series("offline_mw", np.nan, least=0)
        able = kinds.up[self._product] & units.producer[self._unit]
        advice = "Only a gen, sgen or ext_grid is ever off, and then holds only upward reserve."
        rows.require(able | ~(starts > 0), "offline_mw", f"{advice} Empty the cell.", starts)
        offline[at] = np.where(able & wanted[self._product], starts, np.nan).T
        offline = np.minimum(offline, units.p_max.clip(0))
        return ProductOffers(price, most, response, offline, np.array(total))


def read_regulation(tables: Tables, market: MarketModel, regulates: Flags) -> Regulation:
    """Of the units that may hold a regulation product."""
    units = market.units
    low, high, cost, given = (
        unit_column(tables, units, column, np.nan, regulates, least)
        for column, least in zip(REGULATION_COLUMNS, (-np.inf, -np.inf, 0.0, -1.0), strict=True)
    )
    top, bottom = (
        np.where(own > 0, own, 0.0) * 1.0 for own in (units.p_max - high, low - units.p_min)
    )
    for wrong, advice in (
        (np.isinf(top + bottom), "needs both min_p_mw and max_p_mw for its regulation range"),
        (low > high, "has regulation_min_p_mw above regulation_max_p_mw. Lower it"),
        (
            ~np.isnan(given) & ~np.isin(given, (-1, 0, 1)),
            "has a faulty regulating. Give 1, 0 or -1",
        ),
    ):
        for unit in np.flatnonzero(wrong.any(axis=0) & regulates).tolist():
            raise InputError("{} {} {}.".format(*units.key(unit), advice))
    given, cost = np.where(given < 0, np.nan, given), np.nan_to_num(cost)
    ranged = regulates & ((top + bottom + cost > 0) | ~np.isnan(given))
    top, bottom, cost = (np.where(ranged, own, 0.0) for own in (top, bottom, cost))
    return Regulation(ranged, top, bottom, cost, given)
