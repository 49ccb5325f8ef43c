"""Bids, reserve types and service securities."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Demands, Labels, Units, positions
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.security import Bids, ReserveTypes, Security
from pp_robust_converters.net.availability import outages_of
from pp_robust_converters.net.branches import nodes_of
from pp_robust_converters.net.contingencies import read_contingencies
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable
from pp_robust_converters.store.bids import KINDS, VIRTUAL_KINDS
from pp_robust_converters.store.schema import PRODUCERS

_USUAL_TYPES = pd.DataFrame(
    {
        "name": ["spinning", "operating"],
        "response_min": [10, 20],
        "classes": ["single,double", "double"],
    }
)


def read_security(
    tables: Tables, network: Network, powered: Flags, units: Units, demands: Demands
) -> Security:
    types, classes = _reserve_types(tables)
    supplied = powered[network.island[demands.node]]
    demand_security = _column(tables, demands, "service_security", 1.0, ("load",))
    rows = bids_of_kind(tables, *(kind for kind in KINDS if kind not in VIRTUAL_KINDS))
    return Security(
        bids=read_bids(tables, rows, units, demands, supplied, types.name, demand_security),
        reserve_types=types,
        contingencies=read_contingencies(tables, network, units, classes),
        demand_security=demand_security,
        unit_security=_column(tables, units, "service_security", 1.0, ("load",)),
        generation_share=_column(tables, units, "outage_generation_share", np.nan, PRODUCERS),
        reserve_share=_column(tables, units, "outage_reserve_share", np.nan, PRODUCERS),
        slack_weight=_slack_weights(tables, network),
    )


def _column(
    tables: Tables, labels: Labels, column: str, default: float, of: tuple[str, ...]
) -> Floats:
    """A share for each period and element."""
    values = np.full((tables.periods, len(labels)), default)
    for et in of:
        rows, own = tables.all(et), labels.et == et
        found = pd.Index(rows.index).get_indexer(labels.element[own])
        used = rows.used_if(np.isin(rows.index, labels.element[own]))
        values[:, own] = used.share(column, default)[:, found]
    return values


def _reserve_types(tables: Tables) -> tuple[ReserveTypes, list[str]]:
    rows = tables.all("market_reserve_type")
    rows = rows if len(rows) else Elements(rows.et, _USUAL_TYPES, tables.profiles)
    rows.use()
    names = rows.table["name"].astype(str)
    rows.require(~names.duplicated().to_numpy(), "name", "Give each type its own.")
    uses = [[own.strip() for own in str(cell).split(",")] for cell in rows.table["classes"]]
    classes = list(dict.fromkeys(own for cell in uses for own in cell))
    usable = np.array([[own in cell for cell in uses] for own in classes])
    return ReserveTypes(names.tolist(), rows.number("response_min", least=0) / 60, usable), classes


def bids_of_kind(tables: Tables, *kinds: str) -> Elements:
    rows = tables.live("market_bid")
    if not len(rows):
        return rows
    kind = rows.table.reindex(columns=["kind"])["kind"]
    rows.require(kind.isin(KINDS).to_numpy(), "kind", f"Choose from: {listing(KINDS)}.")
    return rows.where(kind.isin(kinds).to_numpy())


def read_bids(
    tables: Tables,
    rows: Elements,
    units: Units,
    demands: Demands,
    supplied: Flags,
    types: list[str],
    security: Floats,
) -> Bids:
    rows.use()
    cells = rows.table.reindex(columns=["name", "kind", "reserve_type"])
    sellers, buyers = referred(tables, rows, "unit"), referred(tables, rows, "load")
    (unit, has_unit), (demand, has_load) = positions(sellers, units), positions(buyers, demands)
    fits = [
        own in KINDS[kind]
        for kind, own in zip(cells["kind"], zip(has_unit, has_load, strict=True), strict=True)
    ]
    rows.require(
        np.array(fits, bool), "kind", "Its unit and load do not fit that. Create it again."
    )
    reserve = (cells["kind"] == "reserve").to_numpy()
    advice = "That load is controllable, so its cost row is its bid. Make it fixed, or drop this."
    rows.require(positions(buyers, units)[0] < 0, "load", advice)
    advice = "That unit is not controllable. Make it so, or drop the bid."
    fixed = [
        (et, own)
        for et in ("gen", "sgen")
        for own in tables.all(et).index[~controllable(tables.all(et))]
    ]
    rows.require(np.array([key not in fixed for key in sellers], bool), "unit", advice)
    reserve_type = pd.Index(types).get_indexer(cells["reserve_type"].astype(str))
    rows.require(~reserve | (reserve_type >= 0), "reserve_type", f"Choose from: {listing(types)}.")
    mw, price = rows.series("mw", np.inf, least=0), rows.series("price", np.nan)
    rows.require(reserve | np.isfinite(mw), "mw", "Give a finite number.")
    rows.require(
        np.isfinite(price) | (np.isnan(price) & ~reserve), "price", "Give a finite number."
    )
    live = (~has_unit | (unit >= 0)) & (~has_load | np.append(supplied, False)[demand])
    advice = "Its unit or load is out of service or cut off, so this self-schedule cannot be kept."
    rows.require(live | ~np.isnan(price).any(axis=0), "in_service", f"{advice} Set it to False.")
    for labels, at in ((units, unit), (demands, demand)):
        out = np.hstack([outages_of(tables, labels), np.zeros((tables.periods, 1), bool)])
        mw = np.where(out[:, at], 0.0, mw)
    usual = np.hstack([security, np.ones((tables.periods, 1))])[:, demand]
    return Bids(
        element=rows.index,
        name=cells["name"].to_numpy(object),
        kind=cells["kind"].to_numpy(object),
        live=live,
        unit=unit,
        demand=demand,
        reserve_type=np.where(reserve, reserve_type, -1),
        mw=mw,
        price=price,
        security=rows.used_if(tables.market == "security").share("service_security", usual),
    )


def _slack_weights(tables: Tables, network: Network) -> Floats:
    """pandapower's `slack_weight`; a slack counts as 1 if no element has any."""
    rows = [tables.live(et) for et in ("ext_grid", "gen")]
    weights = np.concatenate([own.finite("slack_weight", 0.0, least=0) for own in rows])
    if not weights.any():
        weights = np.concatenate([1.0 * own.flag("slack", own.et == "ext_grid") for own in rows])
    buses = np.concatenate([tables.buses(own) for own in rows])
    return network.at_nodes(nodes_of(network, buses), weights)
