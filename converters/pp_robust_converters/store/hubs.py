"""The table `net.market_hub`: prices that are weighted means of those at some buses."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.arguments import new_name, number
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.products import texts
from pp_robust_converters.store.settings import check_net

HUBS = "market_hub"
# An FTR's end that begins so names a hub.
HUB_KEY = "hub:"


def create_hub(
    net: pandapowerNet, buses: Mapping[Any, float] | Iterable[Any], name: str | None = None
) -> str:
    """Add a trading hub or a pricing zone. Each run gives its prices in `res_market_hub`.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    buses : dict, Series or list
        The weight of each bus, which goes by its index or name; a list gives all the same. The
        weights are divided by their sum.
    name : str, optional
        By which the results, and `create_ftr`, name it.

    Returns
    -------
    str
        Its name.

    Raises
    ------
    InputError
        If a bus is unknown, a weight is negative, or the name is taken.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_hub(net, {2: 1.0, 3: 2.0, 4: 2.0}, "loads")
    'loads'
    >>> ftr = pp_robust.create_ftr(net, 0, "loads", 50.0)
    """
    check_net(net)
    if isinstance(buses, Mapping | pd.Series):
        pairs = list(buses.items())
    elif isinstance(buses, Iterable) and not isinstance(buses, str):
        pairs = [(bus, 1.0) for bus in buses]
    else:
        raise InputError(f"buses is {buses!r}. Give a weight for each, as in {{0: 0.4, 3: 0.6}}.")
    weights = [number(f"The weight of bus {bus}", weight, 0) for bus, weight in pairs]
    if not any(weights):
        raise InputError("The hub has no bus with a weight above 0. Give one.")
    name = new_name(name, net.get(HUBS), "hub").strip()
    if name in hub_names(net):
        raise InputError(f"The name {name!r} is taken. Give each hub its own.")
    with all_or_nothing(net):
        keys = keys_for(net, "bus", [bus for bus, _ in pairs], "The hub's bus")
        rows = zip(keys, weights, strict=True)
        append_rows(net, HUBS, [{"name": name, "member": key, "weight": own} for key, own in rows])
    return name


def hub_names(net: pandapowerNet) -> list[str]:
    return list(dict.fromkeys(texts(net.get(HUBS, pd.DataFrame()), "name")))


def end_key(net: pandapowerNet, end: object) -> str:
    """Of an FTR's end: a bus, or a hub by its name."""
    if names_hub(net, end):
        return f"{HUB_KEY}{end}"
    return keys_for(net, "bus", [end], "The FTR's bus")[0]


def names_hub(net: pandapowerNet, label: object) -> bool:
    """Where a bus or a hub may be given."""
    if not isinstance(label, str) or label not in hub_names(net):
        return False
    if (net.bus["name"] == label).any():
        raise InputError(f"Both a bus and a hub are named {label!r}. Rename one of them.")
    return True
