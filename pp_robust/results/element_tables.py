"""The tables of units, loads, other fixed elements and sources of uncertainty."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.outcome import Clearing, Policy
from pp_robust.results.frames import long, spread, stacked
from pp_robust_converters.arrays import Ints
from pp_robust_converters.model import VIRTUAL, Labels, MarketModel

UNIT_TABLES = ("gen", "sgen", "ext_grid", "storage", "dcline")


def unit_table(net: pandapowerNet, market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    """Every element of these tables, whether it is a unit, fixed, or out of service."""
    dispatch, frames = clearing.dispatch, []
    energy = np.full(dispatch.p.shape, np.nan)
    energy[:, market.storage.unit] = dispatch.energy
    supplied = market.supplied[:, market.demands.node] & ~market.demands.out
    for et in UNIT_TABLES if market.virtual_bids is None else (*UNIT_TABLES, VIRTUAL):
        labels, unit, fixed = _rows(net, market, et)
        if et == "dcline":
            fixed[:] = -1  # its fixed part is a loss
        withdrawn = spread(market.demands.mw, fixed, 0.0)
        values = {
            "on": spread(dispatch.on > 0, unit, False) | spread(supplied, fixed, False),
            "p_mw": spread(dispatch.p, unit, 0.0) + (-withdrawn if et == "sgen" else withdrawn),
            "reserve_up_mw": spread(dispatch.reserve_up, unit, 0.0),
            "reserve_down_mw": spread(dispatch.reserve_down, unit, 0.0),
            "cost": spread(clearing.unit_cost, unit, 0.0),
            "energy_mwh": spread(energy, unit, np.nan),
        }
        for name, own in clearing.details.unit.items():
            of_demand = clearing.details.demand.get(name, np.nan * market.demands.mw)
            values[name] = np.where(
                unit >= 0, spread(own, unit, np.nan), spread(of_demand, fixed, np.nan)
            )
        frames.append(long(market.periods, labels, values))
    return stacked(frames)


def load_table(net: pandapowerNet, market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    labels, unit, fixed = _rows(net, market, "load")
    values = _served(market, clearing, fixed)
    values["p_mw"] = values["p_mw"] + spread(clearing.dispatch.p, unit, 0.0)
    values["cost"] = spread(clearing.unit_cost, unit, 0.0)
    if market.flexible is not None or market.products is not None:
        values["reserve_up_mw"] = spread(clearing.dispatch.reserve_up, unit, 0.0)
        values["reserve_down_mw"] = spread(clearing.dispatch.reserve_down, unit, 0.0)
    if market.load_bids is not None:
        values["bid_mw"] = spread(clearing.dispatch.p, np.where(fixed >= 0, unit, -1), 0.0)
    if clearing.demand_cost is not None:
        values["cost"] = values["cost"] + spread(clearing.demand_cost, fixed, 0.0)
    for name, own in clearing.details.demand.items():
        of_unit = spread(clearing.details.unit.get(name, 0 * clearing.unit_cost), unit, np.nan)
        values[name] = np.where(fixed >= 0, spread(own, fixed, np.nan), values.get(name, of_unit))
    return long(market.periods, labels, values).drop(columns="et")


def fixed_table(net: pandapowerNet, market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    rows = (_rows(net, market, et) for et in ("motor", "ward", "xward", "shunt"))
    return stacked(
        [long(market.periods, own, _served(market, clearing, at)) for own, _, at in rows]
    )


def uncertainty_table(market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    sources = market.sources
    consumes = sources.sign > 0
    values = {
        "up_mw": np.where(consumes, sources.above, sources.below),
        "down_mw": np.where(consumes, sources.below, sources.above),
        **clearing.details.source,
    }
    return long(market.periods, sources.columns, values)


def requirement_table(market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    required, dispatch, prices = market.requirements, clearing.dispatch, clearing.prices
    values: dict[str, Any] = {}
    for way, mw, held, price in (
        ("up", required.up, dispatch.reserve_up, prices.required_up),
        ("down", required.down, dispatch.reserve_down, prices.required_down),
    ):
        short = mw - np.where(required.members(market.units), held[:, None], 0.0).sum(axis=2)
        values |= {
            f"{way}_mw": mw,
            f"{way}_price": price,
            f"{way}_short_mw": np.where(short > 1e-6, short, 0.0),
        }
    return long(market.periods, {"element": required.element}, values)


def policy_table(market: MarketModel, policy: Policy) -> pd.DataFrame:
    units, sources = market.units, market.sources
    return pd.DataFrame(
        {
            "period": policy.period,
            "et": units.et[policy.unit],
            "element": units.element[policy.unit],
            "source_period": policy.source_period,
            "source_et": sources.et[policy.source],
            "source_element": sources.element[policy.source],
            "gain": policy.gain * sources.sign[policy.source],
        }
    )


def bus_column(et: str) -> str:
    return "from_bus" if et == "dcline" else "bus"


def _rows(net: pandapowerNet, market: MarketModel, et: str) -> tuple[dict[str, Any], Ints, Ints]:
    """A table's labels, and each row's place among the units and among the demands, or -1."""
    if et == VIRTUAL:
        own = market.units.et == et
        table = pd.DataFrame({"bus": market.units.bus[own]}, market.units.element[own]).sort_index()
    else:
        table = net[et]
    index = table.index.to_numpy(np.int64)

    def places(labels: Labels) -> Ints:
        own = np.flatnonzero(labels.et == et)
        return np.r_[own, -1][pd.Index(labels.element[own]).get_indexer(index)]

    bus = table[bus_column(et)].to_numpy(np.int64)
    labels = {"et": np.full(len(index), et, object), "element": index, "bus": bus}
    return labels, places(market.units), places(market.demands)


def _served(market: MarketModel, clearing: Clearing, found: Ints) -> dict[str, Any]:
    shed = clearing.dispatch.shed
    return {
        "p_mw": spread(market.demands.mw - shed, found, 0.0),
        "shed_mw": spread(shed, found, 0.0),
    }
