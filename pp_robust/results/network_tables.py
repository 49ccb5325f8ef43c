"""The tables of buses, branches and worst points."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.outcome import Clearing
from pp_robust.results.frames import long, spread, stacked
from pp_robust.settlement.components import energy_price, loss_price
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.branches import branch_ends
from pp_robust_converters.store.schema import BRANCH_TABLES


def bus_table(market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    network, prices, dispatch = market.network, clearing.prices, clearing.dispatch
    energy = energy_price(market, prices.lmp)
    loss = loss_price(market, prices)
    congestion = prices.lmp - energy - loss
    by_node = {
        "lmp": prices.lmp,
        "lmp_energy": energy,
        "lmp_congestion": congestion * (np.abs(congestion) > 1e-11),
        "lmp_loss": loss,
        "ump_up": prices.ump_up,
        "ump_down": prices.ump_down,
        **clearing.details.node,
        "lmp_side": prices.side,
    }
    by_node = {name: prices.known(values) for name, values in by_node.items()}
    injection = market.injection(dispatch.p, market.demands.mw - dispatch.shed)
    powered, island = market.supplied, network.island_by_period(market.periods)
    angle = np.degrees(network.angles(injection - dispatch.loss))
    angle = clearing.details.node.get("va_degree", angle)
    by_node["va_degree"] = np.where(powered, angle, np.nan)
    values = {name: spread(own, network.bus_node, np.nan) for name, own in by_node.items()}
    values["island"] = spread(np.where(powered, island, -1), network.bus_node, -1)
    values["lmp_side"] = values.pop("lmp_side")  # after the released columns
    return long(market.periods, {"bus": network.buses}, values)


def branch_table(net: pandapowerNet, market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    """Every branch of the net; one that is out of service carries nothing and has no limit."""
    branches, flow, prices = market.network.branches, clearing.dispatch.flow, clearing.prices
    forward, backward = clearing.dispatch.margins(branches)
    columns = {
        "p_from_mw": (flow, 0.0),
        "limit_mw": (branches.limit, np.nan),
        "shadow_price": (prices.shadow_price, np.nan),
        "flow_price": (prices.flow_price, np.nan),
        "reserve_forward_mw": (forward.clip(0), np.nan),
        "reserve_backward_mw": (backward.clip(0), np.nan),
        "reserve_forward_price": (prices.forward, np.nan),
        "reserve_backward_price": (prices.backward, np.nan),
    }
    for name, detail in clearing.details.branch.items():
        columns[name] = detail, 0.0 if name.startswith("p_") else np.nan
    frames = []
    for et in (*BRANCH_TABLES, "switch"):
        for side, _, _ in branch_ends(et):
            own = np.flatnonzero((branches.et == et) & (branches.side == side))
            index = branches.element[own] if et == "switch" else net[et].index.to_numpy(np.int64)
            found = np.r_[own, -1][pd.Index(branches.element[own]).get_indexer(index)]
            labels = {"et": np.full(len(index), et, object), "element": index}
            labels["side"] = np.full(len(index), side, object)
            values = {name: spread(array, found, none) for name, (array, none) in columns.items()}
            frames.append(long(market.periods, labels, values))
    return stacked(frames)


def worst_point_tables(
    market: MarketModel, clearing: Clearing
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each priced point by source, and its price at every bus."""
    points, sources, network = clearing.prices.worst_points, market.sources, market.network
    period = np.array([point.period for point in points], np.int64)
    number = np.arange(len(points)) - np.searchsorted(period, period)
    price = np.reshape([point.node_price for point in points], (len(points), network.nodes))
    price = np.where(market.supplied[period], price, np.nan)
    deviation = np.reshape([point.deviation for point in points], (len(points), len(sources)))
    by_source = {"deviation_mw": deviation * sources.sign, "price": price[:, sources.node]}
    by_bus = {"price": spread(price, network.bus_node, np.nan)}
    buses = {"bus": network.buses}
    tables = long(len(points), sources.columns, by_source), long(len(points), buses, by_bus)
    for table in tables:
        table.insert(1, "point", number[table["period"]])
        table["period"] = period[table["period"]]
    return tables
