"""The 118-bus, 54-unit, 24-hour system of the Illinois Institute of Technology (JEAS_IEEE118)."""

import importlib.resources
import math
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust

UNCERTAIN_BUSES = [11, 15, 49, 54, 56, 59, 60, 62, 80, 90]
WIND_BUSES = [11, 49, 60, 78, 90]
FITTED_BUSES = [10, 26, 49, 65, 80]
_KV, _MVA, _LOAD_FACTOR = 138.0, 100.0, 1.1


def ieee118(folder: Path, share: float) -> pp.pandapowerNet:
    """Ten loads are uncertain by `share` of their value. docs/benchmarks.md lists the files."""
    hours, lines, loads, units = (
        pd.read_csv(folder / f"{name}.csv") for name in ("hours", "lines", "load_shares", "units")
    )
    net = pp.create_empty_network(sn_mva=_MVA)
    pp.create_buses(net, 118, _KV, index=range(1, 119))
    pp.create_lines_from_parameters(
        net,
        lines["from_bus"],
        lines["to_bus"],
        length_km=1.0,
        r_ohm_per_km=lines["r_pu"] * _KV**2 / _MVA,
        x_ohm_per_km=lines["x_pu"] * _KV**2 / _MVA,
        c_nf_per_km=0.0,
        max_i_ka=lines["limit_mw"] / (math.sqrt(3) * _KV),
        max_loading_percent=100.0,
    )
    pp.create_gens(net, units["bus"], 0.0, min_p_mw=units["p_min_mw"], max_p_mw=units["p_max_mw"])
    net.gen = net.gen.assign(
        slack=net.gen.index == units["p_max_mw"].idxmax(),
        controllable=True,
        initial_status_h=units["initial_on_h"],
        min_up_h=units["min_on_h"],
        min_down_h=units["min_off_h"],
        ramp_up_mw_per_h=units["ramp_mw_per_h"],
        ramp_down_mw_per_h=units["ramp_mw_per_h"],
        startup_cost=units["startup_cost"],
    )
    net.gen["market_confirmed"] = "switching_ramps"  # the paper starts and stops at the minimum
    for gen, unit in units.iterrows():
        constant, square = unit["cost_const"], unit["cost_quadratic"]
        pp.create_poly_cost(net, gen, "gen", unit["cost_linear"], constant, cp2_eur_per_mw2=square)
    pp.create_loads(net, loads["bus"], loads["p_mw"])
    profile = np.outer(_LOAD_FACTOR * hours["load_mw"], loads["p_mw"] / loads["p_mw"].sum())
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(profile))
    net.load["uncertainty_percent"] = 100 * share * net.load["bus"].isin(UNCERTAIN_BUSES)
    return net


def ieee118_real_time(folder: Path, r1: float, r2: float) -> pp.pandapowerNet:
    """Eight quarters from hour 18 toward hour 20, all units on, and five uncertain wind farms.

    Each farm may deviate by `r1` of its 100 MW, and their sum by `r2` of what that allows.
    """
    net = ieee118(folder, 0.0)
    net.gen["initial_status_h"] = np.nan
    hours = pd.read_csv(folder / "hours.csv").set_index("hour")["load_mw"]
    load = _LOAD_FACTOR * np.linspace(hours[18], hours[20], 9)[:8]
    shares = net.load["p_mw"] / net.load["p_mw"].sum()
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(np.outer(load, shares)))
    farms = pp.create_sgens(net, WIND_BUSES, 100.0)
    width = 100 * r1 * (1 + 0.01 * np.arange(8))
    pp_robust.set_profile(net, "sgen", "uncertainty_mw", pd.DataFrame(dict.fromkeys(farms, width)))
    pp_robust.create_uncertainty_limit(net, "sgen", farms, len(farms) * r2 * width)
    pp_robust.set_options(net, market="real_time", period_minutes=15)
    return net


def ieee118_security(folder: Path, demand_mw: float, response: float) -> pp.pandapowerNet:
    """One hour of Sarkar and Khaparde's Case Study 2, still without contingencies.

    Units have no minimum and offer their marginal cost. Loads bid 100 per MWh, and the share
    `response` of each may be cut after an outage.
    """
    net = ieee118(folder, 0.0)
    pp_robust.set_profile(net, "load", "p_mw", None)
    net.gen[["min_p_mw", "initial_status_h"]] = 0.0, np.nan
    net.poly_cost["cp0_eur"] = 0.0
    for load, mw in (demand_mw * net.load["p_mw"] / net.load["p_mw"].sum()).items():
        pp_robust.create_bid(net, "load", mw, 100.0, load=load)
    net.load[["p_mw", "service_security"]] = 0.0, 1 - response
    costs = net.poly_cost.set_index("element")
    dearest = costs["cp1_eur_per_mw"] + 2 * costs["cp2_eur_per_mw2"] * net.gen["max_p_mw"]
    for gen, price in dearest.items():
        pp_robust.create_bid(net, "reserve", None, price / 10, unit=gen, reserve_type="spinning")
        pp_robust.create_bid(net, "reserve", None, price / 100, unit=gen, reserve_type="operating")
    pp_robust.set_options(net, market="security")
    return net


def ieee118_worst_case(folder: Path, day: str = "2020-12-16") -> pp.pandapowerNet:
    """Ten loads may be 20% higher, and five farms of 200 MW have sets fitted to RTS-GMLC's wind.

    That system has four farms, so the fifth is its first on the following day.
    """
    net = ieee118(folder, 0.2)
    net.load = net.load.rename(columns={"uncertainty_percent": "uncertainty_up_percent"})
    data = importlib.resources.files("dispatches_data.packages.rts_gmlc")
    forecast, actual, capacity = pp_robust.read_rts_gmlc_history(str(data))
    forecast, actual = (200 * own / capacity for own in (forecast, actual))
    for own, steps in ((forecast, 24), (actual, 288)):
        own["fifth"] = own.iloc[:, 0].shift(-steps)
    past = slice(None, "2020-11-30")
    model = pp_robust.fit_uncertainty(forecast[past], actual[past], 200.0, window=6)
    farms = pp.create_sgens(net, FITTED_BUSES, 0.0)
    pp_robust.set_uncertainty(net, "sgen", farms, model.set_for(forecast.loc[day]))
    pp_robust.set_options(net, market="worst_case")
    return net
