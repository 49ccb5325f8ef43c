"""The table of contingencies, and the limits that hold after one."""

from collections.abc import Iterator

import numpy as np

from pp_robust.verification.facts.branches import Branches, read_branches
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.inputs import Inputs
from pp_robust_converters.arrays import Floats

BRANCHES = ("line", "trafo", "trafo3w", "impedance")


def read_contingencies(inputs: Inputs) -> Iterator[tuple[str, str, set[tuple[str, int]]]]:
    """Each one's name, class and lost elements."""
    tables = (*TABLES, *BRANCHES)
    keys, labels = inputs.keyed(tables), inputs.labels(tables)
    table = inputs.table("market_contingency").reindex(columns=["name", "class", "outage"])
    table = table[
        inputs.flags("market_contingency", "in_service", True) & table["outage"].isin(list(keys))
    ]
    for name, rows in table.groupby(table["name"].astype(str), sort=False):
        lost = labels[np.array([keys[key] for key in rows["outage"]])]
        yield name, rows["class"].iloc[0], set(zip(lost.et, lost.element, strict=True))


def emergency_limit(inputs: Inputs, branches: Branches) -> Floats:
    percent = "max_loading_percent_nminus1"
    limit, by_percent = branches.limit.copy(), read_branches(inputs, percent).limit
    for et in BRANCHES:
        own = branches.labels.among(et)
        rows = inputs.table(et).index.get_indexer(branches.labels.element[own])
        limit[:, own] = np.where(
            np.isnan(inputs.static(et, percent)[rows]), limit[:, own], by_percent[:, own]
        )
        mw = inputs.static(et, "emergency_limit_mw")[rows]
        limit[:, own] = np.where(np.isnan(mw), limit[:, own], np.where(mw > 0, mw, np.inf))
    return limit
