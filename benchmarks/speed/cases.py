"""The nets that are timed."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
from pandapower.toolbox import merge_nets

import pp_robust
from benchmarks import ieee118_case
from benchmarks.security_lp import to_net
from benchmarks.speed import systems, written_out
from pp_robust_converters.store.profiles import read_profiles


def ieee118(folder: str, share: float) -> pp.pandapowerNet:
    return ieee118_case.ieee118(Path(folder), share)


def all_loads(folder: str) -> pp.pandapowerNet:
    net = ieee118(folder, 0.0)
    net.load["uncertainty_percent"] = 10.0
    return net


def real_time(folder: str) -> pp.pandapowerNet:
    return ieee118_case.ieee118_real_time(Path(folder), 0.6, 0.8)


def worst_case(folder: str) -> pp.pandapowerNet:
    return ieee118_case.ieee118_worst_case(Path(folder))


def security(folder: str) -> pp.pandapowerNet:
    return to_net(written_out.market(folder))


def line_outages(folder: str) -> pp.pandapowerNet:
    """Every line that leaves the net whole, with emergency limits half above the usual ones."""
    net = ieee118(folder, 0.15)
    net.line["max_loading_percent_nminus1"] = 150.0
    pp_robust.create_contingencies(net, {"line": net.line.index}, islanding=False)
    return net


def enlarged(folder: str, days: int, copies: int) -> pp.pandapowerNet:
    """The day at a share of 0.2, repeated; and copies of the net, each tied to the one before."""
    one = ieee118(folder, 0.2)
    load = read_profiles(one).frames["load", "p_mw"].to_numpy()
    pp_robust.set_profile(one, "load", "p_mw", None)
    net = one
    for copy in range(1, copies):
        net = merge_nets(net, one, validate=False, net2_reindex_log_level=None)
        buses = net.bus.index[[118 * copy - 69, 118 * copy + 68]]
        pp.create_line_from_parameters(
            net, *buses, 1.0, 1.0, 20.0, 0.0, 1.0, max_loading_percent=100
        )
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(np.tile(load, (days, copies))))
    return net


def texas_day() -> pp.pandapowerNet:
    return systems.typical_day("case_ACTIVSg2000", 15, 20, False)


def pegase() -> pp.pandapowerNet:
    """pandapower's copy rates its unlimited transformers at 99.999 MVA, and so is infeasible."""
    net = pandapower.networks.case9241pegase()
    net.trafo.loc[np.isclose(net.trafo["sn_mva"], 99.999), "max_loading_percent"] = 0.0
    return net
