"""The reserve products, their requirements, and the units that may hold them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.rts_gmlc.series import DaySeries
from pp_robust_converters.readers.rts_gmlc.source import SourceTable, read_table
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.products import (
    OFFERS,
    create_reserve_product,
    direction_of,
    product_names,
    split,
    zone_name,
)
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.requirements import create_reserve_requirement
from pp_robust_converters.store.resampling import Window
from pp_robust_converters.store.schema import PROFILE_COLUMNS

_PRODUCTS = {
    "Reg_Up": "regulation_up",
    "Reg_Down": "regulation_down",
    "Spin_Up": "spinning",
    "Flex_Up": "flexible_ramp_up",
    "Flex_Down": "flexible_ramp_down",
}
# As in the published reserves.csv, which some copies of the data lack.
_ELIGIBLE = ("Gas CT", "Gas CC", "Oil CT", "Oil ST", "Coal", "Solar PV", "Wind", "CSP")


def add_reserves(
    net: pandapowerNet, folder: Path, units: SourceTable, series: DaySeries, chosen: Window
) -> None:
    """One requirement for each product that has a series in this simulation."""
    rows = series.pointers.where(series.pointers.text("Category") == "Reserve")
    found = [re.fullmatch(r"(.*?)(?:_R(\d+))?", name) for name in rows.text("Object")]
    known = [own is not None and own[1] in _PRODUCTS for own in found]
    rows.require(np.array(known, bool), "Object", f"Give one of {listing(_PRODUCTS)}.")
    if not len(rows):
        raise InputError(f"{rows.name} names no reserve for this simulation. Leave reserves out.")
    stated = read_table(folder, "reserves.csv") if (folder / "reserves.csv").is_file() else None
    category = dict(zip(units.text("GEN UID"), units.text("Category"), strict=True))
    sellers: dict[tuple[str, str, int], str] = {}
    required = []
    for match in filter(None, found):
        name, product = match[0], _PRODUCTS[match[1]]
        minutes, categories, areas = _terms(stated, name, match[2])
        if product not in product_names(net):
            create_reserve_product(net, product, response_min=minutes, eligible="offers")
        whole = areas is None or set(areas) >= set(net.bus["area"].astype(str))
        zone = "" if whole else "area " + "+".join(areas or ())
        for et in ("gen", "sgen"):
            table = net[et][
                net[et]["controllable"] & net[et]["name"].map(category).isin(categories)
            ]
            inside = whole | net.bus["area"].astype(str).loc[table["bus"]].isin(areas or ())
            for element in table.index[inside.to_numpy()]:
                sellers[product, et, element] = sellers.get((product, et, element), "") + f"{zone},"
        required.append((name, product, zone))
    _add_offers(net, sellers)
    for name, product, zone in required:
        # The products are independent: regulation does not count as spinning reserve.
        row = create_reserve_requirement(
            net, name=name, zone=zone or None, product=product, counts=[]
        )
        column = f"{direction_of(net, product)}_mw"
        mw = chosen.values(series.get(name, "Requirement")[chosen.rows, None], column, [])
        set_profile(net, "market_reserve", column, pd.DataFrame(mw, chosen.index, [row]))


def _terms(
    stated: SourceTable | None, name: str, area: str | None
) -> tuple[float | None, Sequence[str], list[str] | None]:
    """A product's response time, and the categories and areas of its sellers."""
    if stated is None:
        return None, _ELIGIBLE, None if area is None else [area]
    row = stated.where(stated.text("Reserve Product") == name)
    if len(row) != 1:
        raise InputError(f"{stated.name} has {len(row)} rows for {name}. Give one.")
    categories, areas = (
        split(row.text(column)[0].strip("()"))
        for column in ("Eligible Device SubCategories", "Eligible Regions")
    )
    return float(row.number("Timeframe (sec)")[0]) / 60, categories, list(map(zone_name, areas))


def _add_offers(net: pandapowerNet, zones: dict[tuple[str, str, int], str]) -> None:
    """The data has no prices, so each offer only makes a unit eligible."""
    keys = {}
    for et in ("gen", "sgen"):
        elements = sorted({element for _, own, element in zones if own == et})
        keys[et] = dict(zip(elements, keys_for(net, et, elements, "A seller"), strict=True))
    empty = dict.fromkeys(PROFILE_COLUMNS[OFFERS], np.nan)
    rows: list[Mapping[str, Any]] = [
        {"product": product, "unit": keys[et][element], **empty, "in_service": True}
        | {"zones": ",".join(split(cell)) or None}
        for (product, et, element), cell in zones.items()
    ]
    append_rows(net, OFFERS, rows)
