"""Virtual bids, as units that buy. Supply is a negative purchase."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.model import VIRTUAL, Costs, MarketModel, Units
from pp_robust_converters.model.security import Bids
from pp_robust_converters.net.added_units import with_units
from pp_robust_converters.net.branches import nodes_of
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.security import bids_of_kind
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import unit_names
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.bids import VIRTUAL_KINDS


def with_virtual_bids(tables: Tables, market: MarketModel) -> MarketModel:
    rows, network = bids_of_kind(tables, *VIRTUAL_KINDS), market.network
    if not len(rows):
        return market
    if tables.market == "real_time":
        advice = (
            "A virtual bid has no part in real time. Clear another market, or let simulate settle "
            "it in both."
        )
        rows.skip([ROW], advice)
        return market
    rows.use()
    keys = referred(tables, rows, "node")
    buses = np.array([key[1] if key and key[0] == "bus" else -1 for key in keys], np.int64)
    rows.require(np.isin(buses, network.buses), "node", "Create the bid again.")
    nodes = nodes_of(network, buses)
    supplied = (nodes >= 0) & market.powered[network.island[nodes]]
    rows.require(supplied, "node", "That bus has no supply, and so no price. Drop the bid.")
    mw, price = rows.series("mw", least=0), rows.series("price", np.nan)
    rows.require(~np.isinf(price), "price", "Give a finite number.")
    most = mw * np.where(rows.table["kind"] == "virtual_demand", 1.0, -1.0)
    least = most * np.isnan(price)
    units = Units(
        et=np.full(len(rows), VIRTUAL, object),
        element=rows.index,
        bus=buses,
        node=nodes,
        sign=-np.ones(len(rows)),
        far_node=nodes,
        far_share=np.zeros(len(rows)),
        producer=np.zeros(len(rows), bool),
        p_min=np.minimum(least, most) + 0.0,
        p_max=np.maximum(least, most) + 0.0,
    )
    costs = Costs(-np.nan_to_num(price)[None], np.zeros((1, *mw.shape)), np.zeros(mw.shape))
    names = {(VIRTUAL, at): name for (_, at), name in unit_names([rows]).items()}
    cells, none = rows.table.reindex(columns=["name", "kind"]), np.full(len(rows), -1)
    bids = Bids(
        element=rows.index,
        name=cells["name"].to_numpy(object),
        kind=cells["kind"].to_numpy(object),
        live=supplied,
        unit=len(market.units) + np.arange(len(rows)),
        demand=none,
        reserve_type=none,
        mw=mw,
        price=price,
        security=np.ones(mw.shape),
    )
    market = with_units(tables, market, rows, units, costs)
    return replace(market, unit_names=market.unit_names | names, virtual_bids=bids)
