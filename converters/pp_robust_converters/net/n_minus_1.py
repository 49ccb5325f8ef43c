"""A contingency for each single element of a net."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.model.outages import splitting
from pp_robust_converters.net.branches import read_network
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import unit_elements
from pp_robust_converters.store.contingencies import TABLE, contingency_row, outage_keys
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, owners
from pp_robust_converters.store.schema import BRANCH_TABLES
from pp_robust_converters.store.settings import check_net


def create_contingencies(
    net: pandapowerNet, nminus1_cases: Mapping[str, Any] | None = None, *, islanding: bool = True
) -> list[str]:
    """Add an N-1 contingency for each element that has none of its own yet.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    nminus1_cases : dict, optional
        As in pandapower: `{"line": {"index": [0, 1]}}`, or `{"line": [0, 1]}`. The default is every
        branch, gen and controllable sgen in service.
    islanding : bool
        False leaves out the branches whose loss splits the net.

    Returns
    -------
    list of str
        The new contingencies' names.

    Raises
    ------
    InputError
        If a table has no outages, or lacks an element.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_contingencies(net, {"line": [0, 1]})
    ['line 0', 'line 1']
    """
    check_net(net)
    tables = Tables(net)
    if nminus1_cases is None:
        nminus1_cases = {et: tables.live(et).index for et in BRANCH_TABLES}
        nminus1_cases |= {et: unit_elements(tables, et).index for et in ("gen", "sgen")}
    left_out = set() if islanding else splitting(read_network(tables))
    old = net.get(TABLE, pd.DataFrame(columns=["name", "outage"]))
    alone, taken = set(old.drop_duplicates("name", keep=False)["outage"]), set(old["name"])
    with all_or_nothing(net):
        keys, rows = dict.fromkeys(outage_keys(net, nminus1_cases)), []
        owner = owners(net)
        for key in (key for key in keys if key not in alone and owner[key] not in left_out):
            name = "{} {}".format(*owner[key])
            while name in taken:
                name += "+"
            rows.append(contingency_row(name, "single", key, key))
        append_rows(net, TABLE, rows)
    return [row["name"] for row in rows]
