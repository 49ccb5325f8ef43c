"""Reserve products: their definitions, the units' offers, and the requirements for them."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Ints, Objects
from pp_robust_converters.errors import listing, suggest
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.products import Kinds, ProductRequirements, Products, Shortage
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.reserve_offers import (
    OfferRows,
    read_followers,
    read_regulation,
    read_reserve_costs,
)
from pp_robust_converters.net.reserves import read_shortage, zone_buses
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.products import (
    DIRECTIONS,
    ELIGIBLE,
    OFFERS,
    PRODUCTS,
    RAMP_SHARES,
    STANDARD,
    offered_zones,
    split,
    texts,
)
from pp_robust_converters.store.requirements import zone_names

_UNWANTED = "No requirement in service asks for its product. Call create_reserve_requirement."


def with_reserve_offers(tables: Tables, market: MarketModel, sets_aside: bool) -> MarketModel:
    """A market that `sets_aside` holds each requirement apart from the reserve that it needs."""
    sellers = market.holders
    if tables.market in ("worst_case", "real_time") and sets_aside:
        market = replace(market, flexible=read_followers(tables, market))
        sellers = market.holders | ((market.units.et == "storage") & (not tables.commits))
    if market.security is not None:
        bids = market.security.bids
        bidders = bids.unit[np.isin(bids.kind, ("generation", "reserve"))]
        sellers = sellers & ~np.isin(np.arange(len(sellers)), bidders)
    costs = read_reserve_costs(tables, market, sellers)
    return replace(market, reserve_costs=costs, products=read_products(tables, market, sets_aside))


def read_products(tables: Tables, market: MarketModel, with_plain: bool) -> Products | None:
    """`with_plain` takes in the requirements that name no product, as products of their own."""
    rows = tables.live("market_reserve")
    named = texts(rows.table, "product") != ""
    for name in (PRODUCTS, OFFERS):
        tables.live(name).skip([ROW], _UNWANTED)
    rows = rows.where(named | with_plain)
    if not len(rows):
        return None
    kinds, open_to_all = _read_kinds(tables, market.hours)
    if (texts(rows.table, "product") != "").all():
        kinds = _without_plain(kinds)
    offers = OfferRows(tables, market, kinds)
    required = _read_requirements(tables, rows, kinds, offers)
    wanted = np.asarray(kinds.within[required.product].any(axis=0))
    defined = tables.live(PRODUCTS)
    defined.used_if(wanted[: len(defined)]).use()
    offered = offers.read(open_to_all[: len(kinds)], wanted)
    regulates = np.asarray((offered.most[kinds.regulation & wanted] > 0).any(axis=(0, 1)))
    return Products(kinds, offered, read_regulation(tables, market, regulates), required)


def _read_kinds(tables: Tables, hours: float) -> tuple[Kinds, Flags]:
    """The two plain products come last. Also returns which need no offer."""
    rows = tables.live(PRODUCTS)
    name, way, eligible, shares, worse = (
        texts(rows.table, column)
        for column in ("name", "direction", "eligible", "shares_ramp", "counts_for")
    )
    own = ~pd.Index(name).duplicated() & ~np.isin(name, ["", *DIRECTIONS])
    rows.require(own, "name", "Give each product its own, other than 'up' and 'down'.")
    for column, values, choices in (
        ("direction", way, DIRECTIONS),
        ("eligible", eligible, ("", *ELIGIBLE)),
        ("shares_ramp", shares, ("", *RAMP_SHARES)),
    ):
        advice = f"Choose from: {listing(filter(None, choices))}."
        rows.require(np.isin(values, choices), column, advice)
    response = rows.number("response_min", np.inf) / 60
    rows.require(response > 0, "response_min", "Give more than 0, or empty the cell.")
    within = np.eye(len(rows) + 2, dtype=bool)
    within[:-2, :-2] |= _cascade(rows, name, way, worse)
    kinds = Kinds(
        name=np.array([*name, *DIRECTIONS], object),
        up=np.r_[way == "up", True, False],
        response_h=np.r_[response, hours, hours],
        regulation=np.r_[rows.flag("regulation", False), False, False],
        shares_ramp=np.array([*shares, "", ""], object),
        within=within,
        plain=np.arange(len(within)) >= len(rows),
    )
    return kinds, np.r_[eligible != "offers", True, True]


def _without_plain(kinds: Kinds) -> Kinds:
    kept = {own.name: getattr(kinds, own.name)[:-2] for own in fields(kinds)}
    return Kinds(**kept | {"within": kinds.within[:-2, :-2]})


def _cascade(rows: Elements, name: Objects, way: Objects, cells: Objects) -> Flags:
    """Worse by better products. The chain goes on through a standard one that the net lacks."""
    follows = {own: list(usual.counts_for) for own, usual in STANDARD.items()}
    follows |= dict(zip(name, map(split, cells), strict=True))
    counted = np.zeros((len(name), len(name)), bool)
    for at, own in enumerate(name):
        if unknown := set(follows[own]) - set(follows):
            rows.refuse(at, "counts_for", suggest(min(unknown), follows))
    for at, own in enumerate(name):
        reached = list(follows[own])
        for other in reached:
            reached += [more for more in follows[other] if more not in reached]
        counted[:, at] = np.isin(name, reached)
    rows.require(~counted.diagonal(), "counts_for", "That leads back to itself. Break the circle.")
    same = ~(counted & (way[:, None] != way)).any(axis=0)
    rows.require(same, "counts_for", "That product has the other direction. Leave it out.")
    return counted


def _read_requirements(
    tables: Tables, rows: Elements, kinds: Kinds, offers: OfferRows
) -> ProductRequirements:
    """A row that names no product becomes two, one for each way."""
    rows.use()
    named, zone = texts(rows.table, "product"), zone_names(rows.table)
    known = kinds.name[~kinds.plain].tolist()
    advice = f"net.{PRODUCTS} has no such product. Call create_reserve_product."
    rows.require(np.isin(named, ["", *known]), "product", advice)
    repeated = pd.MultiIndex.from_arrays([named, zone]).duplicated() & (named != "")
    advice = "Another row requires it in the same zone. Add their MW, and drop one."
    rows.require(~repeated, "product", advice)
    place = {name: at for at, name in enumerate(kinds.name)}
    pairs = [
        (at, place[name]) for at, own in enumerate(named) for name in ([own] if own else DIRECTIONS)
    ]
    row, product = np.array(pairs).T
    up, down = (rows.series(f"{way}_mw", least=0) for way in DIRECTIONS)
    for column, mw, upward in (("up_mw", up, True), ("down_mw", down, False)):
        fits = np.isin(np.arange(len(rows)), row[kinds.up[product] == upward])
        rows.require(fits | (mw == 0), column, "Its product has the other direction. Give 0.", mw)
    counted = _counted(rows, row, product, kinds)
    # Plain requirements each hold on their own.
    stacked = counted[:, product] & (zone[row, None] == zone[row]) & ~kinds.plain[product]
    buses, shortage = zone_buses(tables, rows, offered_zones(tables.net)), read_shortage(rows)
    return ProductRequirements(
        element=rows.index[row],
        product=product,
        zone=zone[row],
        mw=np.where(kinds.up[product], up[:, row], down[:, row]),
        stacked=stacked | np.eye(len(row), dtype=bool),
        counts=counted[:, :, None] & np.array([offers.in_zone(own) for own in zone[row]]),
        shortage=Shortage(shortage.mw[..., row], shortage.price[..., row]),
        zones={at: buses[own] for at, own in enumerate(row.tolist()) if len(buses.get(own, ()))},
    )


def _counted(rows: Elements, row: Ints, product: Ints, kinds: Kinds) -> Flags:
    """Requirements by products."""
    counted = kinds.within[product]
    for at, cell in enumerate(texts(rows.table, "counts")[row]):
        if cell:
            better = kinds.name[counted[at]].tolist()
            if not set(split(cell)) <= set(better):
                advice = f"Only these can count for it: {listing(better)}."
                rows.refuse(int(row[at]), "counts", advice)
            counted[at] = np.isin(kinds.name, [*split(cell), kinds.name[product[at]]])
    return counted
