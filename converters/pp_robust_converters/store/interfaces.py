"""The tables `net.market_interface` and `net.market_interface_term`: flowgates."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import new_name, number, optional
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.schema import BRANCH_TABLES
from pp_robust_converters.store.settings import check_net

TABLE, TERMS = "market_interface", "market_interface_term"


def create_interface(
    net: pandapowerNet,
    branches: Mapping[str, Any],
    min_mw: float | None = None,
    max_mw: float | None = None,
    violation_price: float | None = None,
    name: str | None = None,
) -> int:
    """Add an interface, or flowgate: a limit on a weighted sum of flows.

    It holds for the forecast and for every deviation. To vary it in time, call
    `set_profile(net, "market_interface", "max_mw", frame)`.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    branches : dict
        Weights by table and by index or name, as in `{"line": {3: 1.0, 4: -1.0}}`; a list gives
        each a weight of 1. They apply to `p_from_mw`, which for a transformer is `p_hv_mw`.
    min_mw, max_mw : float, optional
        The least and the most of the sum. Without either, the flow is only reported.
    violation_price : float, optional
        Per MWh beyond a limit. Without it, the limits are hard.
    name : str, optional
        It must be new.

    Returns
    -------
    int
        The new row's index in `net.market_interface`.

    Raises
    ------
    InputError
        If a branch is unknown, the limits cross, or the name is taken.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_interface(net, {"line": {0: 1.0, 1: 1.0}}, max_mw=210.0, name="west")
    0
    """
    check_net(net)
    row = {
        "name": new_name(name, net.get(TABLE), "interface"),
        "min_mw": optional("min_mw", None if min_mw == -float("inf") else min_mw),
        "max_mw": optional("max_mw", None if max_mw == float("inf") else max_mw),
        "violation_price": optional("violation_price", violation_price, 0),
        "in_service": True,
    }
    if min_mw is not None and max_mw is not None and min_mw > max_mw:
        raise InputError(f"min_mw is {min_mw:g}, above max_mw. Lower it, or raise max_mw.")
    if violation_price == 0:
        raise InputError("violation_price is 0. Give a positive price, or None for a hard limit.")
    with all_or_nothing(net):
        terms = [{"interface": row["name"], **own} for own in _terms(net, branches)]
        if TERMS in net:  # those of a dropped interface must not pass to this one
            net[TERMS] = net[TERMS][net[TERMS]["interface"].astype(str) != row["name"]]
        append_rows(net, TERMS, [*terms])
        return append_rows(net, TABLE, [row])[0]


def _terms(net: pandapowerNet, branches: object) -> list[dict[str, Any]]:
    example = "as in {'line': {3: 1.0, 4: -1.0}}"
    if not isinstance(branches, Mapping):
        raise InputError(f"Give the interface's branches as a dict of tables, {example}.")
    terms = []
    for et, given in branches.items():
        if et == "dcline":
            raise InputError(
                "An interface sums the flows of AC branches. Limit a dcline by its max_p_mw, or "
                "several by create_power_limit."
            )
        if et not in BRANCH_TABLES:
            raise InputError(f"The table '{et}' has no flows. {suggest(et, BRANCH_TABLES)}")
        if isinstance(given, Mapping | pd.Series):
            pairs = list(given.items())
        else:
            pairs = [(own, 1.0) for own in (given if pd.api.types.is_list_like(given) else [given])]
        keys = keys_for(net, et, [label for label, _ in pairs], "The interface's branch")
        if len(set(keys)) < len(keys):
            raise InputError(f"The interface names a {et} twice. Give each branch one weight.")
        for key, (label, weight) in zip(keys, pairs, strict=True):
            terms.append({"branch": key, "weight": number(f"The weight of {et} {label}", weight)})
    if not any(own["weight"] for own in terms):
        raise InputError(f"An interface needs a branch with a weight, {example}.")
    return terms
