"""The table `net.market_contingency`: a row for each element of each outage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import new_name
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.schema import BRANCH_TABLES, PRODUCERS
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
    """Add the loss of some elements at once.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    outages : dict
        Indices by table, as in `{"line": [4], "gen": [0]}`.
    name : str, optional
        It must be new.
    contingency_class : str, optional
        Decides which types of reserve may be called. The default is "single" for one element, and
        "double" for more.

    Returns
    -------
    str
        The contingency's name.

    Raises
    ------
    InputError
        If a table has no outages or lacks an element, or the name is taken.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_contingency(net, {"line": [0, 1]}, name="storm")
    'storm'
    """
    check_net(net)
    with all_or_nothing(net):
        keys = list(dict.fromkeys(outage_keys(net, outages)))
        if not keys:
            raise InputError("A contingency needs an element. Give one, as in {'line': [4]}.")
        name = new_name(name, net.get(TABLE), "contingency")
        own = contingency_class or ("single" if len(keys) == 1 else "double")
        append_rows(net, TABLE, [contingency_row(name, str(own), key, keys[0]) for key in keys])
    return name


def outage_keys(net: pandapowerNet, outages: Mapping[str, Any]) -> list[str]:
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


def contingency_row(name: str, contingency_class: str, key: str, origin: str) -> Mapping[str, Any]:
    row = {"name": name, "class": contingency_class, "outage": key, "in_service": True}
    return row | {ORIGIN: origin}
