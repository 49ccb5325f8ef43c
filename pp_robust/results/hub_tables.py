"""The prices of hubs and of zones, as means of those in the table of buses."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.frames import long
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import sum_by
from pp_robust_converters.store.requirements import zone_names

_PRICES = r"^(u?lmp(?!_side)|ump_)"


def hub_tables(
    net: pandapowerNet, market: MarketModel, bus: pd.DataFrame, load: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Zones have a table only if there are several."""
    zone = zone_names(net.bus.loc[market.network.buses])
    zones = sorted(set(zone) - {""})
    if not market.hubs and len(zones) < 2:
        return {}
    buses, tables = pd.Index(market.network.buses), {}
    prices = {
        str(name): own.to_numpy(float).reshape(market.periods, -1)
        for name, own in bus.filter(regex=_PRICES).items()
    }
    if market.hubs:
        places = [(buses.get_indexer(hub.bus), hub.weight) for hub in market.hubs]
        means = {
            name: np.column_stack([own[:, at] @ weight for at, weight in places])
            for name, own in prices.items()
        }
        names = np.array([hub.name for hub in market.hubs], object)
        tables["hub"] = long(market.periods, {"name": names}, means)
    if len(zones) > 1:
        drawn = np.zeros((market.periods, len(buses)))
        np.add.at(drawn, (load["period"], buses.get_indexer(load["bus"])), load["p_mw"].clip(0))
        values = _zone_means(pd.Index(zones).get_indexer(zone), len(zones), drawn, prices)
        tables["zone"] = long(market.periods, {"zone": np.array(zones, object)}, values)
    return tables


def _zone_means(
    zone: Ints, zones: int, drawn: Floats, prices: dict[str, Floats]
) -> dict[str, Floats]:
    """By the load that is served. In a zone without any, each bus with a price counts the same."""

    def total(values: Floats) -> Floats:
        return sum_by(zone + 1, values, zones + 1)

    load, priced = total(drawn), ~np.isnan(prices["lmp"])
    weight = np.where(load[:, zone + 1] > 0, drawn, 1.0 * priced)
    whole = np.where(total(weight) > 0, total(weight), np.nan)
    means = {
        name: total(np.where(weight > 0, weight * own, 0.0)) / whole for name, own in prices.items()
    }
    return {name: own[:, 1:] for name, own in {"load_mw": load, **means}.items()}
