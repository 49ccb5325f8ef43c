"""The deterministic commitment in PyPSA, with one cost segment and without prices."""

import logging
import time
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from benchmarks.speed.job import Outcome


def commit(market: dict[str, Any], gap: float) -> Outcome:
    logging.disable(logging.WARNING)
    network, began = _network(market), time.perf_counter()
    network.optimize(solver_name="highs", mip_rel_gap=gap, output_flag=False, io_api="direct")
    seconds = time.perf_counter() - began
    return Outcome(seconds, network.objective, network.model.solver_model.getInfo().mip_dual_bound)


def _network(market: dict[str, Any]) -> pypsa.Network:
    network, demand = pypsa.Network(), pd.DataFrame(market["demand"]).rename(columns=str)
    network.set_snapshots(demand.index)
    network.add("Bus", demand.columns)
    network.add("Load", demand.columns, bus=demand.columns, p_set=demand)
    lines = pd.DataFrame(market["branches"], columns=["start", "end", "mw", "limit"]).rename(str)
    ends = {"bus0": lines["start"].astype(str), "bus1": lines["end"].astype(str)}
    network.add("Line", lines.index, x=1 / lines["mw"], s_nom=lines["limit"], **ends)
    units = pd.DataFrame(market["units"]).rename(str)
    (low, at_low), (high, _) = np.array(units["curve"].tolist()).transpose(1, 2, 0)
    on = units["initially_on"]
    network.add(
        "Generator",
        units.index,
        bus=units["node"].astype(str),
        committable=True,
        p_nom=high,
        p_min_pu=low / high,
        marginal_cost=units["price"],
        stand_by_cost=at_low - units["price"] * low,
        start_up_cost=[tiers[0][1] for tiers in units["starts"]],
        min_up_time=units["min_up"],
        min_down_time=units["min_down"],
        up_time_before=(units["min_up"] - units["held"]) * on,
        down_time_before=(units["min_down"] - units["held"]) * ~on,
        **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), units["ramp"] / high),
        **dict.fromkeys(
            ("ramp_limit_start_up", "ramp_limit_shut_down"), units["startup_ramp"] / high
        ),
    )
    return network
