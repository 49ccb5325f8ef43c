"""Bids that the audit reads as elements of their own, in a table called "virtual".

Those are the virtual bids, and the load bids of the worst-case and real-time markets. The results
count the latter into their load, so they are taken out of it first.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats

if TYPE_CHECKING:
    from pp_robust.verification.facts.inputs import Inputs

VIRTUAL = "virtual"
_KINDS = {
    "day_ahead": ("virtual_supply", "virtual_demand"),
    "security": ("virtual_supply", "virtual_demand"),
    "worst_case": ("virtual_supply", "virtual_demand", "load"),
    "real_time": ("load",),
}


def as_elements(inputs: "Inputs") -> tuple[pd.DataFrame, dict[str, Floats]]:
    """The table, and its columns that vary in time. Its power is what is bought."""
    bids = inputs.table("market_bid").reindex(columns=["kind", "load", "node"])
    kept = inputs.flags("market_bid", "in_service", True)
    kept &= bids["kind"].isin(_KINDS.get(inputs.market, ())).to_numpy()
    if not kept.any():
        return pd.DataFrame(), {}
    mw, price = (inputs.varying("market_bid", column)[:, kept] for column in ("mw", "price"))
    bids, buses, loads = bids[kept], inputs.keyed(["bus"]), inputs.keyed(["load"])
    table = pd.DataFrame({"bus": -1, "load": -1, "controllable": True}, bids.index)
    for at, (row, cells) in enumerate(bids.iterrows()):
        if cells["kind"] == "load":
            load = loads[cells["load"]]
            table.loc[row, "bus"] = inputs.table("load")["bus"].iloc[load]
            table.loc[row, "load"] = inputs.table("load").index[load]
            mw[:, at] *= inputs.varying("load", "in_service", 1)[:, load]
        else:
            table.loc[row, "bus"] = inputs.table("bus").index[buses[cells["node"]]]
    ends = np.array([mw * np.isnan(price), mw]) * np.where(bids["kind"] == "virtual_supply", -1, 1)
    return table, {"min_p_mw": ends.min(axis=0), "max_p_mw": ends.max(axis=0), "price": price}


def apart_from_loads(inputs: "Inputs", tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The result tables, with the power, cost and payment of each load bid in rows of its own."""
    own = inputs.table(VIRTUAL)
    if not len(own) or not (own["load"] >= 0).any():
        return tables
    own, hours = own[own["load"] >= 0], tables["run"]["period_minutes"].iloc[0] / 60
    rows = tables["bid"].join(own[["bus", "load"]], on="element", how="inner")
    lmp = rows.merge(tables["bus"], "left", ["period", "bus"])["lmp"].to_numpy(float)
    mw = rows["cleared_mw"]
    supplied = rows.merge(tables["bus"], "left", ["period", "bus"])["island"].to_numpy() >= 0
    rows = rows.assign(et=VIRTUAL, item="energy", on=supplied, p_mw=mw, bid_mw=mw)
    rows = rows.assign(reserve_up_mw=0.0, reserve_down_mw=0.0)
    rows["cost"] = -hours * mw * rows["bid_price"].fillna(0.0)
    rows["amount"] = -hours * mw * np.where(mw > 1e-9, lmp, 0.0)
    sums = rows.groupby(["period", "load"])[["p_mw", "bid_mw", "cost", "amount"]].sum()

    def of_loads(table: pd.DataFrame) -> pd.DataFrame:
        keys = pd.MultiIndex.from_frame(table[["period", "element"]])
        return sums.reindex(keys, fill_value=0.0).set_axis(table.index)

    loads, ledger = tables["load"].copy(), tables["settlement"].copy()
    loads[["p_mw", "bid_mw", "cost"]] -= of_loads(loads)[["p_mw", "bid_mw", "cost"]]
    ledger["amount"] -= of_loads(ledger)["amount"] * (
        (ledger["et"] == "load") & (ledger["item"] == "energy")
    )
    paid = rows[rows["period"].isin(ledger["period"])].filter(ledger.columns)
    units = rows.drop(columns="price").filter(tables["unit"].columns)
    return tables | {
        "load": loads,
        "unit": pd.concat([tables["unit"], units], ignore_index=True),
        "settlement": pd.concat([ledger, paid], ignore_index=True),
    }
