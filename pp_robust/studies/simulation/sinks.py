"""Loads that take power which nothing else can, so that a surplus is priced and ends no study."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.studies.simulation.days import Day
from pp_robust_converters.model import MarketModel
from pp_robust_converters.store.copies import inputs_of
from pp_robust_converters.store.edits import is_dispatched
from pp_robust_converters.store.schema import PRODUCERS

_MOST_MW = 1e6


def sink_buses(day: Day, forecast: MarketModel) -> pd.Series:
    """Each bus that feeds in, by a load index that neither net uses."""
    units, demands = forecast.units, forecast.demands
    feeds = (demands.et == "sgen") | (demands.mw < 0).any(axis=0)
    feeds &= forecast.powered[forecast.network.island[demands.node]]
    buses = np.unique(np.r_[units.bus[units.et != "load"], demands.bus[feeds]])
    buses = buses[np.isin(buses, day.actual.bus.index)]
    # Past any stale cost row too, which would otherwise become a sink's.
    taken = [
        own
        for net in (day.forecast, day.actual)
        for own in (net.load.index, net.poly_cost["element"], net.pwl_cost["element"])
    ]
    return pd.Series(buses, int(np.concatenate([[-1], *taken]).max()) + 1 + np.arange(len(buses)))


def with_sinks(net: pandapowerNet, buses: pd.Series, price: float) -> pandapowerNet:
    net = inputs_of(net)
    costs = pd.DataFrame({"et": "load", "element": buses.index, "cp1_eur_per_mw": price})
    bids = net.get("market_bid", pd.DataFrame()).reindex(columns=["kind", "in_service"])
    offers = (bids["kind"].eq("generation") & bids["in_service"].ne(False)).sum()
    # Any row would end the default of 1 per MWh.
    if not len(net.poly_cost) + len(net.pwl_cost) + offers:
        units = {et: net[et].index[is_dispatched(net[et], et) | (et == "gen")] for et in PRODUCERS}
        free = [(et, element, 1.0) for et in PRODUCERS for element in units[et]]
        costs = pd.concat([costs, pd.DataFrame(free, columns=costs.columns)], ignore_index=True)
    costs.index += net.poly_cost.index.max() + 1 if len(net.poly_cost) else 0
    power = {"p_mw": 0.0, "q_mvar": 0.0, "scaling": 1.0, "min_p_mw": 0.0, "max_p_mw": _MOST_MW}
    for et, rows in (
        ("load", buses.to_frame("bus").assign(**power, in_service=True, controllable=True)),
        ("poly_cost", costs.assign(cp0_eur=0.0, cp2_eur_per_mw2=0.0)),
    ):
        old = net[et]
        net[et] = (
            pd.concat([old, rows])
            if len(old)
            else rows.reindex(columns=old.columns.union(rows.columns))
        )
    return net
