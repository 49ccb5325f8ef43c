"""Reserve requirements and their zones, and the reserve that storages and loads offer."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Ints
from pp_robust_converters.model import Flexible, Requirements, Units
from pp_robust_converters.model.products import Shortage
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.products import texts
from pp_robust_converters.store.requirements import step_columns, zone_names
from pp_robust_converters.store.schema import RESERVE_COLUMNS


def read_requirements(tables: Tables, plain: bool) -> Requirements:
    """Those that name no product, if the market's own reserve meets such `plain` ones."""
    rows = tables.live("market_reserve")
    rows = rows.where((texts(rows.table, "product") == "") & plain)
    rows.use()
    up, down = (rows.series(f"{way}_mw", least=0) for way in ("up", "down"))
    return Requirements(rows.index, up, down, zone_buses(tables, rows), read_shortage(rows))


def zone_buses(tables: Tables, rows: Elements, offered: Collection[str] = ()) -> dict[int, Ints]:
    """By the position of each row that has a zone. A product's may be one that is only
    `offered`."""
    wanted, of_bus = zone_names(rows.table), zone_names(tables.net.bus)
    by_offers = np.isin(wanted, list(offered)) & (texts(rows.table, "product") != "")
    advice = "No bus has that in net.bus.zone. Correct one of the two."
    rows.require((wanted == "") | np.isin(wanted, of_bus) | by_offers, "zone", advice)
    buses: Ints = tables.all("bus").index
    return {at: buses[of_bus == zone] for at, zone in enumerate(wanted) if zone}


def read_shortage(rows: Elements) -> Shortage:
    last = rows.series("shortage_price", np.nan, least=0)
    widths, prices, least = [], [], np.zeros(last.shape)
    for width, column in step_columns(rows.table):
        mw, price = rows.finite(width, np.nan, least=0), rows.finite(column, np.nan, least=0)
        rows.require(np.isnan(mw) == np.isnan(price), column, f"Give it together with {width}.")
        rows.require(~(price < least), column, "Give no less than the step before it.")
        least = np.fmax(least, price)
        widths.append(np.nan_to_num(mw) + 0 * least)
        prices.append(least)
    rows.require(~(last < least), "shortage_price", "Give no less than its steps' prices.", last)
    last = np.where(rows.flag("hard", False), np.inf, last)
    return Shortage(np.array([*widths, np.full(last.shape, np.inf)]), np.array([*prices, last]))


def read_flexible(tables: Tables, units: Units) -> Flexible:
    """A storage offers all that it can unless told otherwise, and a load nothing."""
    limits = np.zeros((2, *units.p_min.shape))
    for et, default in (("storage", np.inf), ("load", 0.0)):
        rows, own = tables.live(et), units.et == et
        found = pd.Index(rows.index).get_indexer(units.element[own])
        rows = rows.used_if(np.isin(rows.index, units.element[own]))
        for limit, column in zip(limits, RESERVE_COLUMNS, strict=True):
            limit[:, own] = rows.series(column, default, least=0)[:, found]
            rows.skip([column], None, ~(rows.peek(column) > 0).any(axis=0))
    return Flexible(limits[0], limits[1])
