"""Result tables as arrays again, in the order of the market model."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import Labels, MarketModel
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.results import stored_tables

STALE = "The net has changed since it was cleared. Call pp_robust.clear(net) again."

# pandapower's to_excel and to_sqlite leave out a table that has no rows.
_MAY_BE_EMPTY = {
    "load": "element bus p_mw shed_mw cost",
    "branch": "et element side p_from_mw limit_mw shadow_price flow_price",
    "uncertainty": "et element bus up_mw down_mw",
}


def all_tables(net: pandapowerNet) -> dict[str, pd.DataFrame]:
    """The last run's, with those that saving may have dropped."""
    tables = stored_tables(net, "bus", "unit", "period", "settlement")
    for name, columns in _MAY_BE_EMPTY.items():
        if name not in tables:
            tables[name] = pd.DataFrame(columns=["period", *columns.split()], dtype=float)
    return tables


def of_units(tables: dict[str, pd.DataFrame], market: MarketModel, column: str) -> Floats:
    """Of a fixed load, the unit is what it bids for."""
    loads, units = tables["load"].assign(et="load", on=True), market.units
    if column == "p_mw" and market.load_bids is not None and "bid_mw" in loads:
        bidders = units.element[market.load_bids.unit[market.load_bids.live]]
        loads["p_mw"] = loads["bid_mw"].where(loads["element"].isin(bidders), loads["p_mw"])
    parts = [own for own in (tables["unit"], loads) if len(own)]
    table = pd.concat(own.reindex(columns=["period", "et", "element", column]) for own in parts)
    return wide(table, column, market.periods, et=units.et, element=units.element)


def of_branches(tables: dict[str, pd.DataFrame], market: MarketModel, column: str) -> Floats:
    branches = market.network.branches
    keys = {"et": branches.et, "element": branches.element, "side": branches.side}
    return wide(tables.get("branch", pd.DataFrame()), column, market.periods, **keys)


def wide(table: pd.DataFrame, column: str, periods: int, **keys: np.ndarray) -> Floats:
    """Periods by the elements that `keys` name."""
    count = len(next(iter(keys.values())))
    wanted = [
        np.repeat(np.arange(periods), count),
        *(np.tile(own, periods) for own in keys.values()),
    ]
    table = table.reindex(columns=["period", *keys, column])
    rows = pd.MultiIndex.from_frame(table[["period", *keys]])
    found = rows.get_indexer(pd.MultiIndex.from_arrays(wanted))
    if (found < 0).any():
        raise InputError(STALE)
    return table[column].to_numpy(float)[found].reshape(periods, count)


def cleared_model(
    net: pandapowerNet,
    tables: dict[str, pd.DataFrame],
    segments: int | None = 1,
    line_security: bool | None = False,
) -> MarketModel:
    """The model of the last run, read from the net again."""
    run = tables["run"].iloc[0]
    market, _ = to_market_model(
        net,
        run["period_minutes"],
        segments,
        run["uncertainty_scale"],
        run["market"],
        line_security=bool(line_security),
        angle_limits=bool(run.get("angle_limits", False)),
        ramping_product=run.get("ramping") == "frp",
    )
    if market.periods != run["periods"] or set(tables["bus"]["bus"]) != set(net.bus.index):
        raise InputError(STALE)
    return market.with_co2_price(run.get("co2_price", 0.0))


def by_labels(table: pd.DataFrame | None, labels: Labels, column: str, periods: int) -> Floats:
    """A column as periods by labels; 0 where the table has no row."""
    values = np.zeros((periods, len(labels)))
    if table is not None and len(table):
        found = places(table["et"], table["element"], labels)
        values[table["period"][found >= 0], found[found >= 0]] = table[column][found >= 0]
    return values


def places(et: pd.Series, element: pd.Series, labels: Labels) -> np.ndarray:
    known = pd.MultiIndex.from_arrays([labels.et, labels.element])
    return np.asarray(known.get_indexer(pd.MultiIndex.from_arrays([et, element])))
