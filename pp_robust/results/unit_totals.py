"""What producers and storage made and earned over the horizon, by type or zone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pp_robust.results.elements import Names
from pp_robust.results.totals import totals
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.schema import PRODUCERS

_GROUPS = ("type", "zone", "unit", "bus", "et")
_ACCOUNT = ["et", "element"]


def unit_totals(
    tables: Mapping[str, pd.DataFrame], elements: pd.DataFrame | None, by: str | Sequence[str]
) -> pd.DataFrame:
    """`tables` have their names without the prefix."""
    groups: list[Any] = (
        list(dict.fromkeys(by)) if isinstance(by, list | tuple) and len(by) else [by]
    )
    for name in groups:
        if name not in _GROUPS:
            raise InputError(f"Totals cannot be by {name!r}. {suggest(name, _GROUPS)}")
    units = _by_unit(tables)
    keys = units.index.to_frame(index=False)
    known = pd.DataFrame(columns=[*_ACCOUNT, "type", "zone"]) if elements is None else elements
    own, names = known.set_index(_ACCOUNT).reindex(units.index), Names(elements)
    named = {
        "type": own["type"].to_numpy(object),
        "zone": np.where(own["zone"].fillna("") == "", "no zone", own["zone"]),
        "unit": names.of(keys["et"], keys["element"]),
        "bus": names.of("bus", units.pop("bus")),
        "et": keys["et"].to_numpy(),
    }
    named["type"] = np.where(pd.isna(named["type"]), keys["et"], named["type"])
    rows = units.reset_index(drop=True).assign(**{name: named[name] for name in groups})
    sums = pd.DataFrame({name: totals(rows, groups, name) for name in units})
    sums["capture_price"] = sums.pop("worth") / sums.pop("made").where(lambda mwh: mwh > 0)
    return sums if groups == ["unit"] else sums.sort_index()


def _by_unit(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    run, unit, ledger = tables["run"].iloc[0], tables["unit"], tables["settlement"]
    unit = unit[unit["et"].isin([*PRODUCERS, "storage"])]
    if run.get("settle") == "first":
        unit = unit[unit["period"] == 0]
    hours = run["period_minutes"] / 60
    mwh = hours * unit["p_mw"].where(unit["et"] != "storage", -unit["p_mw"])
    price = unit.merge(tables["bus"], "left", ["period", "bus"])["lmp"].set_axis(unit.index)
    if run["market"] == "security":
        price = unit["price"].fillna(price)
    rows = unit[[*_ACCOUNT, "cost"]].assign(
        energy_mwh=mwh,
        curtailed_mwh=hours * unit.reindex(columns=["curtailed_mw"], fill_value=0.0).sum(axis=1),
        made=mwh.clip(lower=0),
        worth=(mwh * price).where(mwh > 0, 0.0),
    )
    if "curtailed_mw" not in unit:  # any sgens were cleared by an earlier release
        rows["curtailed_mwh"] = rows["curtailed_mwh"].mask(unit["et"] == "sgen")
    if "co2_t" in unit:
        rows["co2_t"] = unit["co2_t"].fillna(0.0)
    sums = pd.DataFrame({name: totals(rows, _ACCOUNT, name) for name in rows.columns[2:]})
    whole = ledger["item"] == "uplift"
    for name, own in (("revenue", ledger[~whole]), ("uplift", ledger[whole])):
        sums[name] = totals(own, _ACCOUNT, "amount").reindex(sums.index, fill_value=0.0)
    sums = sums.assign(
        profit=sums["revenue"] - sums["cost"], bus=unit.groupby(_ACCOUNT)["bus"].first()
    )
    order = "energy_mwh revenue cost profit uplift curtailed_mwh co2_t made worth bus"
    return sums.filter(order.split())
