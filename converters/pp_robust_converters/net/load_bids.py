"""Load bids in the day-ahead market: those of one load become a unit with a stepped curve."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.arrays import Floats, joined
from pp_robust_converters.model import Costs, MarketModel, Units
from pp_robust_converters.net.commitment import read_commitment, read_ramps
from pp_robust_converters.net.costs import padded
from pp_robust_converters.net.security import read_bids
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import labels


def with_load_bids(tables: Tables, market: MarketModel) -> MarketModel:
    """The new units come last, and `load_bids.unit` points to them."""
    if not len(tables.live("market_bid")):
        return market
    network, demands = market.network, market.demands
    supplied = market.powered[network.island[demands.node]]
    bids = read_bids(tables, market.units, demands, supplied, [], np.ones(demands.mw.shape))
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
    timing = read_commitment(loads, units, market.hours)
    ramps = read_ramps(tables, loads, units, timing, market.hours)
    curves = [_curve(bids.mw[:, at], bids.price[:, at]) for at in member.T]
    lines = max(len(curve.slope) for curve in (market.costs, *curves))
    costs = [
        Costs(padded(curve.slope, lines), padded(curve.intercept, lines), curve.quadratic)
        for curve in (market.costs, *curves)
    ]
    unit = np.where(bids.live, len(market.units) + member @ np.arange(len(loads)), -1)
    return replace(
        market,
        units=joined([market.units, units]),
        commitment=joined([market.commitment, timing]),
        ramps=joined([market.ramps, ramps]),
        costs=joined(costs),
        load_bids=replace(bids, unit=unit),
    )


def _curve(mw: Floats, price: Floats) -> Costs:
    """Self-schedules come first, at no value, and then the bids from the highest down."""
    scheduled = (mw * np.isnan(price)).sum(axis=1, keepdims=True)
    mw = mw * ~np.isnan(price)
    price = np.nan_to_num(np.where(np.isnan(price), np.fmax.reduce(price, axis=1)[:, None], price))
    order = np.argsort(-price, axis=1, kind="stable")
    mw, price = (np.take_along_axis(values, order, axis=1) for values in (mw, price))
    intercept = price * (scheduled + mw.cumsum(axis=1)) - (mw * price).cumsum(axis=1)
    return Costs(-price.T[:, :, None], intercept.T[:, :, None], np.zeros((len(mw), 1)))
