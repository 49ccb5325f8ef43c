"""The tables `net.market_bid` and `net.market_reserve_type`."""

import copy
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import new_name, number, optional
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.frames import frame_values
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.schema import PRODUCERS
from pp_robust_converters.store.settings import check_net

# For each kind of bid, whether it names a unit and a load; a reserve bid names either.
KINDS = {
    "generation": [(True, False)],
    "load": [(False, True)],
    "transaction": [(True, True)],
    "reserve": [(True, False), (False, True)],
    "virtual_supply": [(False, False)],
    "virtual_demand": [(False, False)],
}
VIRTUAL_KINDS = ("virtual_supply", "virtual_demand")

Values: TypeAlias = float | Sequence[float] | np.ndarray | pd.Series


def create_bid(
    net: pandapowerNet,
    kind: str,
    mw: Values | None,
    price: Values | None = None,
    *,
    unit: int | tuple[str, int] | None = None,
    load: int | None = None,
    service_security: float | None = None,
    reserve_type: str | None = None,
    name: str | None = None,
    bus: int | str | None = None,
) -> int:
    """Add a bid. A unit's generation bids are its offer curve, in place of its cost row.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    kind : {"generation", "load", "virtual_supply", "virtual_demand", "transaction", "reserve"}
        What is sold or bought. Only the security market reads the last two.
    mw : float, a list or Series with one for each period, or None
        The most that may clear. For reserve, None offers all that the unit or load can give.
    price : float, or a list or Series with one for each period, optional
        Per MWh. Without one, an energy bid is a self-schedule; a reserve bid needs one.
    unit : int or (str, int), optional
        The seller: a gen's index, or a table and an index.
    load : int, optional
        The index of the load that buys, or that sells reserve.
    service_security : float, optional
        The share that must stay served after an outage. The default is the load's.
    reserve_type : str, optional
        Of a reserve bid, such as "spinning".
    name : str, optional
        Shown in the results.
    bus : int or str, optional
        The index or name of a virtual bid's bus.

    Returns
    -------
    int
        The new row's index in `net.market_bid`.

    Raises
    ------
    InputError
        If the arguments do not fit the kind, or name an element that the net lacks.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_bid(net, "load", 20.0, 35.0, load=2)
    0
    """
    check_net(net)
    if kind not in KINDS:
        raise InputError(f"There is no kind of bid '{kind}'. {suggest(kind, KINDS)}")
    fits = (unit is not None, load is not None) in KINDS[kind]
    if not fits or (bus is not None) != (kind in VIRTUAL_KINDS):
        wanted = dict.fromkeys(VIRTUAL_KINDS, "a bus")
        wanted |= {"generation": "a unit", "load": "a load", "transaction": "a unit and a load"}
        raise InputError(f"A {kind} bid names {wanted.get(kind, 'a unit or a load')}, and no more.")
    reserve = kind == "reserve"
    if reserve != isinstance(reserve_type, str):
        raise InputError(
            "A reserve bid needs the name of its reserve_type, and no other bid has one."
        )
    if service_security is not None and (reserve or load is None):
        raise InputError("Only a load or transaction bid has a service_security. Leave it out.")
    et, element = unit if isinstance(unit, tuple) and len(unit) == 2 else ("gen", unit)
    if et not in PRODUCERS:
        raise InputError(f"The table '{et}' has no units that bid. {suggest(et, PRODUCERS)}")
    frames = {"mw": _as_frame("mw", mw), "price": _as_frame("price", price)}
    if frames["mw"] is not None:
        number("The least mw", float(frames["mw"].min().iloc[0]), 0)
    mw, price = (
        given if frame is None else float(frame.iat[0, 0])
        for given, frame in zip((mw, price), frames.values(), strict=True)
    )
    with all_or_nothing(net):
        row = {
            "name": new_name(name, net.get("market_bid"), "bid"),
            "kind": kind,
            "unit": None if unit is None else keys_for(net, et, [element], "The bid's unit")[0],
            "load": None if load is None else keys_for(net, "load", [load], "The bid's load")[0],
            "mw": (optional if reserve else number)("mw", mw, 0),
            "price": (number if reserve else optional)("price", price),
            "service_security": optional("service_security", service_security, 0, 1),
            "reserve_type": reserve_type,
            "in_service": True,
        }
        if bus is not None:
            row["node"] = keys_for(net, "bus", [bus], "The bid's bus")[0]
        index = append_rows(net, "market_bid", [row])[0]
        for column, frame in frames.items():
            if frame is not None:
                set_profile(net, "market_bid", column, frame.set_axis([index], axis=1))
        return index


def _as_frame(name: str, values: Any) -> pd.DataFrame | None:
    """None for a single value."""
    if not isinstance(values, list | tuple | pd.Series | pd.DataFrame) and not np.ndim(values):
        return None
    frame = pd.DataFrame(values)
    if frame.shape[1] > 1:
        raise InputError(f"{name} has several columns. Create a bid for each step of a curve.")
    return pd.DataFrame(frame_values(frame, f"the bid's {name}"), frame.index)


def create_reserve_type(
    net: pandapowerNet, name: str, response_min: float, classes: Sequence[str]
) -> int:
    """Define a type of reserve for the security market.

    The first one replaces the two default types, "spinning" and "operating".

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    name : str
        By which bids name it.
    response_min : float
        The minutes within which it must arrive.
    classes : sequence of str
        The classes of contingency in which it may be called.

    Returns
    -------
    int
        The new row's index in `net.market_reserve_type`.

    Raises
    ------
    InputError
        If the name is taken, or an argument is faulty.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_reserve_type(net, "fast", 5, ["single", "double"])
    0
    """
    check_net(net)
    classes = [classes] if isinstance(classes, str) else list(classes)
    if not classes or not all(isinstance(own, str) and own and "," not in own for own in classes):
        raise InputError(f"classes is {classes!r}. Give names without commas, such as ['single'].")
    row = {
        "name": new_name(name, net.get("market_reserve_type"), "reserve type"),
        "response_min": number("response_min", response_min, 0),
        "classes": ",".join(classes),
    }
    return append_rows(net, "market_reserve_type", [row])[0]


def without_virtual_bids(net: pandapowerNet) -> pandapowerNet:
    if not len(net.get("market_bid", ())):
        return net
    physical, bids = copy.copy(net), net["market_bid"]
    real = ~bids["kind"].isin(VIRTUAL_KINDS)
    physical["market_bid"] = bids.assign(in_service=bids["in_service"].ne(False) & real)
    return physical
