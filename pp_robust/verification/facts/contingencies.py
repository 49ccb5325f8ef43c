"""The table of contingencies, and the limits that hold after one."""

from collections.abc import Iterator

import numpy as np

from pp_robust.verification.facts.branches import Branches, branch_column, read_branches
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.inputs import BRANCHES, Inputs
from pp_robust_converters.arrays import Floats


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
    by_percent = ~np.isnan(branch_column(inputs, branches, percent, np.nan))
    limit = np.where(by_percent, read_branches(inputs, percent).limit, branches.limit)
    mw = branch_column(inputs, branches, "emergency_limit_mw", np.nan)
    return np.where(np.isnan(mw), limit, np.where(mw > 0, mw, np.inf))


def emergency_violation_price(inputs: Inputs, branches: Branches) -> Floats:
    own = branch_column(inputs, branches, "emergency_violation_price", np.nan)
    return np.where(np.isnan(own), branch_column(inputs, branches, "violation_price", np.inf), own)
