"""A market as plain JSON, so that every program gets the same numbers."""

from typing import Any

import numpy as np
from pandapower import pandapowerNet

from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.convert import to_market_model


def plain(net: pandapowerNet, cost_segments: int = 5) -> dict[str, Any]:
    """Of a connected, hourly net without storage, phase shifts or initial outputs."""
    market, _ = to_market_model(net, None, cost_segments, 1.0)
    branches, units = market.network.branches, market.units
    ends = zip(
        branches.from_node, branches.to_node, branches.susceptance, branches.limit[0], strict=True
    )
    return {
        "demand": market.network.at_nodes(market.demands.node, market.demands.mw).tolist(),
        "branches": [[int(a), int(b), float(mw), float(limit)] for a, b, mw, limit in ends],
        "units": [_unit(market, at) for at in np.flatnonzero(units.producer).tolist()],
        "links": [
            [int(units.node[at]), int(units.far_node[at]), float(units.p_max[0, at])]
            for at in np.flatnonzero(units.et == "dcline")
        ],
        "source_nodes": market.sources.node.tolist(),
        "widths": market.sources.above.tolist(),
    }


def _unit(market: MarketModel, at: int) -> dict[str, Any]:
    units, timing, ramps = market.units, market.commitment, market.ramps
    low, high = units.p_min[:, at], units.p_max[:, at]
    slope, intercept = market.costs.slope[:, 0, at], market.costs.intercept[:, 0, at]
    bends = np.diff(slope) > 0
    mw = np.r_[low[0], -np.diff(intercept)[bends] / np.diff(slope)[bends], high[0]]
    rest = timing.min_down[at]
    tiers = {rest: timing.startup_cost[at]}
    for after, step in zip(timing.tier_after[:, at], timing.tier_cost[:, at], strict=True):
        if step > 0:
            tiers[max(after, rest)] = max(tiers.values()) + step
    return {
        "node": int(units.node[at]),
        "committable": bool(timing.committable[at]),
        "low": low.tolist(),
        "high": high.tolist(),
        "price": float(slope[0]),
        "curve": np.c_[mw, (slope[:, None] * mw + intercept[:, None]).max(axis=0)].tolist(),
        "starts": [[int(after), float(cost)] for after, cost in tiers.items()],
        "initially_on": bool(timing.initially_on[at]),
        "held": int(timing.held[at]),
        "min_up": int(timing.min_up[at]),
        "min_down": int(timing.min_down[at]),
        "ramp": float(min(ramps.up[at], high.max())),
        "startup_ramp": float(min(ramps.startup[0, at], high.max())),
    }
