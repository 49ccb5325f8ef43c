"""Branches in per unit as lines and transformers, and their outages."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pp_robust_converters.readers.instances.builder import Builder, Row
from pp_robust_converters.readers.matpower.branches import add_per_unit_branches
from pp_robust_converters.store.contingencies import TABLE, contingency_row
from pp_robust_converters.store.keys import append_rows, keys_for

Key = tuple[str, int]
_USUAL = {"r_pu": 0.0, "b_pu": 0.0, "tap": 1.0, "shift_degree": 0.0}
_FIXED = ("from_bus", "to_bus", "x_pu", *_USUAL)
# pandapower takes a rating of 0 for none.
_LEAST_MW = 1e-6


def add_branches(builder: Builder, rows: Sequence[Row]) -> dict[str, Key]:
    """A row has a name, its ends, `x_pu`, and `limit_mw` by period, which is NaN for none. Other
    cells than those of its impedance go to the net as they are."""
    if not rows:
        return {}
    net = builder.net
    frame = pd.DataFrame([{name: (_USUAL | row)[name] for name in _FIXED} for row in rows])
    for end in ("from", "to"):
        frame[f"{end}_kv"] = net.bus["vn_kv"][frame[f"{end}_bus"]].to_numpy()
    limits = [np.maximum(row["limit_mw"], _LEAST_MW) for row in rows]
    frame["rate_mw"], frame["live"] = [own[0] for own in limits], True
    keys = add_per_unit_branches(net, frame)
    cells: dict[str, dict[int, Row]] = {}
    for (et, index), row, limit in zip(keys, rows, limits, strict=True):
        own = {column: row[column] for column in row if column not in (*_FIXED, "limit_mw")}
        if "emergency_limit_mw" in own:
            own["emergency_limit_mw"] = np.maximum(own["emergency_limit_mw"], _LEAST_MW)
        if np.isnan(limit).all():
            own.pop("violation_price", None)
        else:
            own["max_loading_percent"] = 100 * np.nan_to_num(limit / limit[0])
        cells.setdefault(et, {})[index] = own
    for et, own_rows in cells.items():
        builder.fill(et, own_rows)
    return {row["name"]: key for row, key in zip(rows, keys, strict=True)}


def add_outages(builder: Builder, outages: Mapping[str, Sequence[Key]]) -> None:
    """Contingencies by name, all at once. One that loses nothing is left out."""
    key_of: dict[tuple[str, int], str] = {}
    lost = {key for own in outages.values() for key in own}
    for et in {et for et, _ in lost}:
        index = sorted(element for table, element in lost if table == et)
        found = keys_for(builder.net, et, index, "The outage")
        key_of |= {(et, element): key for element, key in zip(index, found, strict=True)}
    rows = [
        contingency_row(name, "single" if len(own) == 1 else "double", key_of[key], key_of[own[0]])
        for name, own in outages.items()
        for key in dict.fromkeys(own)
    ]
    append_rows(builder.net, TABLE, rows)
