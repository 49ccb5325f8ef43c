"""Fixed withdrawals and infeeds, as pandapower's DC power flow counts them."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats, joined
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Demands
from pp_robust_converters.model.network import Network
from pp_robust_converters.net.availability import out_of_service
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable, labels, runs_backward

CONSUMERS = ("load", "motor", "ward", "xward")


def read_demands(tables: Tables, network: Network, powered: Flags) -> Demands:
    parts = []
    for et in (*CONSUMERS, "sgen", "storage", "shunt"):
        live = tables.live(et)
        live = live.where(~controllable(live)) if et in ("load", "sgen", "storage") else live
        own = labels(tables, network, live)
        out = out_of_service(live)
        mw = np.where(out, 0.0, _withdrawal(tables, live))
        dead = ~powered[network.island[own["node"]]]
        # In a dead island nothing runs; only the wish to consume remains.
        kept = np.where(dead, np.maximum(mw, 0) * (et in CONSUMERS), mw)
        idle = (kept != mw).any(axis=0)
        if idle.any() and et != "shunt":
            tables.assumed.append(
                f"{et} {listing(live.index[idle])} is cut off from every unit, and so stands still."
            )
        sheddable = np.maximum(kept, 0) * (dead | (et == "load"))
        parts.append(Demands(**own, mw=kept, sheddable=sheddable, out=out))
    return joined(
        [*parts, _stranded_bids(tables, network, powered), *_dcline_losses(tables, network)]
    )


def _stranded_bids(tables: Tables, network: Network, powered: Flags) -> Demands:
    """A controllable load that nothing supplies still wants its minimum."""
    loads = tables.live("load")
    dead = ~powered[network.island[labels(tables, network, loads)["node"]]]
    bids = loads.where(controllable(loads) & dead)
    out = out_of_service(bids)
    mw = bids.series("min_p_mw", 0.0).clip(0) * ~out
    return Demands(**labels(tables, network, bids), mw=mw, sheddable=mw, out=out)


def _withdrawal(tables: Tables, live: Elements) -> Floats:
    if live.et == "motor":
        efficiency = live.number("efficiency_percent")
        live.require(efficiency > 0, "efficiency_percent", "Give more than 0.")
        shaft = live.number("pn_mech_mw") * live.number("loading_percent")
        return shaft * live.number("scaling", 1.0) / efficiency
    if live.et in ("ward", "xward"):
        return live.number("ps_mw") + live.number("pz_mw")
    if live.et == "shunt":
        return _shunts(tables, live)
    return -live.power() if live.et == "sgen" else live.power()


def _shunts(tables: Tables, shunts: Elements) -> Floats:
    tabled = shunts.flag("step_dependency_table", False)
    mw = np.zeros(len(shunts))
    mw[~tabled] = shunts.where(~tabled).number("p_mw") * shunts.where(~tabled).number("step")
    if tabled.any():
        own = shunts.where(tabled)
        keys = ["id_characteristic", "step"]
        steps = tables.net.get("shunt_characteristic_table", pd.DataFrame(columns=[*keys, "p_mw"]))
        power = steps.astype(dict.fromkeys(keys, float)).groupby(keys)["p_mw"].first()
        wanted = [own.number("id_characteristic_table"), own.number("step")]
        mw[tabled] = power.reindex(pd.MultiIndex.from_arrays(wanted)).to_numpy(float)
        shunts.require(np.isfinite(mw), "step", "Add it to net.shunt_characteristic_table.")
    volts = tables.net.bus["vn_kv"].loc[tables.buses(shunts)].to_numpy(float)
    rated = shunts.number("vn_kv", volts)
    shunts.require(rated > 0, "vn_kv", "Give the shunt's rated voltage.")
    return mw * (volts / rated) ** 2


def _dcline_losses(tables: Tables, network: Network) -> list[Demands]:
    """The standing loss, which the receiving end bears."""
    live = tables.live("dcline")
    backward = runs_backward(live)
    parts = []
    for end, own in (("from_bus", live.where(backward)), ("to_bus", live.where(~backward))):
        out = out_of_service(own)
        mw = own.series("loss_mw", 0.0) * ~out
        parts.append(Demands(**labels(tables, network, own, end), mw=mw, sheddable=0 * mw, out=out))
    return parts
