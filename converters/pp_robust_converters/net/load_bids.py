"""Load bids outside the security market: those of one load become a unit with a stepped curve."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.model import MarketModel, Units
from pp_robust_converters.model.curves import side_by_side, stepped
from pp_robust_converters.model.security import Bids
from pp_robust_converters.net.added_units import with_units
from pp_robust_converters.net.security import bids_of_kind, read_bids
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import labels


def energy_bids(tables: Tables, market: MarketModel, kind: str) -> Bids | None:
    rows, demands = bids_of_kind(tables, kind), market.demands
    if not len(rows):
        return None
    supplied = market.powered[market.network.island[demands.node]]
    return read_bids(tables, rows, market.units, demands, supplied, [], np.ones(demands.mw.shape))


def with_load_bids(tables: Tables, market: MarketModel) -> MarketModel:
    """The new units come last, and `load_bids.unit` points to them."""
    bids = energy_bids(tables, market, "load")
    if bids is None:
        return market
    network, demands = market.network, market.demands
    bidder = np.where(bids.live, np.append(demands.element, -1)[bids.demand], -1)
    loads = tables.live("load")
    loads = loads.where(np.isin(loads.index, bidder[bids.live]))
    member = (bidder[:, None] == loads.index) & bids.live[:, None]
    own = labels(tables, network, loads)
    units = Units(
        **own,
        sign=-np.ones(len(loads)),
        far_node=own["node"],
        far_share=np.zeros(len(loads)),
        producer=np.zeros(len(loads), bool),
        p_min=(bids.mw * np.isnan(bids.price)) @ member,
        p_max=bids.mw @ member,
    )
    unit = np.where(bids.live, len(market.units) + member @ np.arange(len(loads)), -1)
    if len(loads):
        curves = [stepped(bids.mw[:, at], -bids.price[:, at]) for at in member.T]
        market = with_units(tables, market, loads, units, side_by_side(curves))
    return replace(market, load_bids=replace(bids, unit=unit))
