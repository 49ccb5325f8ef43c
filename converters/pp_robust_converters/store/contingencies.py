"""The table `net.market_contingency`: a row for each element of each outage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.net.branches import read_network
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import unit_elements
from pp_robust_converters.outages import splitting
from pp_robust_converters.schema import BRANCH_TABLES, PRODUCERS
from pp_robust_converters.store.arguments import new_name
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for, owners
from pp_robust_converters.store.settings import check_net

TABLE = "market_contingency"
# The first element of the contingency that a row was created in: merged nets repeat names.
ORIGIN = "market_origin"
_OUTAGE_TABLES = (*BRANCH_TABLES, *PRODUCERS)


def create_contingency(
    net: pandapowerNet,
    outages: Mapping[str, Any],
    name: str | None = None,
    contingency_class: str | None = None,
) -> str:
    """Add the loss of these elements at once, as in {"line": [4], "gen": [0]}. Returns its name.

    The class decides which reserves may answer. It defaults to "single" for one element, and to
    "double" for more.
    """
    check_net(net)
    with all_or_nothing(net):
        keys = list(dict.fromkeys(_keys(net, outages)))
        if not keys:
            raise InputError("A contingency needs an element. Give one, as in {'line': [4]}.")
        name = new_name(name, net.get(TABLE), "contingency")
        own = contingency_class or ("single" if len(keys) == 1 else "double")
        append_rows(net, TABLE, [_row(name, str(own), key, keys[0]) for key in keys])
    return name


def create_contingencies(
    net: pandapowerNet, nminus1_cases: Mapping[str, Any] | None = None, *, islanding: bool = True
) -> list[str]:
    """Add one contingency for each element, named like "line 4", and return the new names.

    `nminus1_cases` is pandapower's dict, as in {"line": {"index": [0, 1]}}. It defaults to every
    branch, gen and controllable sgen in service. `islanding=False` leaves out the branches whose
    loss splits the net. An element that has a contingency of its own already is passed over.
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
        keys, rows = dict.fromkeys(_keys(net, nminus1_cases)), []
        owner = owners(net)
        for key in (key for key in keys if key not in alone and owner[key] not in left_out):
            name = "{} {}".format(*owner[key])
            while name in taken:
                name += "+"
            rows.append(_row(name, "single", key, key))
        append_rows(net, TABLE, rows)
    return [row["name"] for row in rows]


def _keys(net: pandapowerNet, outages: Mapping[str, Any]) -> list[str]:
    if not isinstance(outages, Mapping):
        raise InputError("Give the outages as a dict of tables and indices, as in {'line': [4]}.")
    keys = []
    for et, given in outages.items():
        if et not in _OUTAGE_TABLES:
            raise InputError(f"The table '{et}' has no outages. {suggest(et, _OUTAGE_TABLES)}")
        if isinstance(given, Mapping) and "index" not in given:
            raise InputError(f"The outages of '{et}' lack the key 'index'. Give a list under it.")
        labels = np.atleast_1d(given["index"] if isinstance(given, Mapping) else given).tolist()
        keys += keys_for(net, et, labels, "The outage") if labels else []
    return keys


def _row(name: str, contingency_class: str, key: str, origin: str) -> Mapping[str, Any]:
    row = {"name": name, "class": contingency_class, "outage": key, "in_service": True}
    return row | {ORIGIN: origin}
