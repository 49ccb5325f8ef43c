"""The tables `net.market_bid` and `net.market_reserve_type`."""

from collections.abc import Sequence

from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import new_name, number, optional
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.schema import PRODUCERS
from pp_robust_converters.store.settings import check_net

# For each kind of bid, whether it names a unit and a load; a reserve bid names either.
KINDS = {
    "generation": [(True, False)],
    "load": [(False, True)],
    "transaction": [(True, True)],
    "reserve": [(True, False), (False, True)],
}


def create_bid(
    net: pandapowerNet,
    kind: str,
    mw: float | None,
    price: float | None = None,
    *,
    unit: int | tuple[str, int] | None = None,
    load: int | None = None,
    service_security: float | None = None,
    reserve_type: str | None = None,
    name: str | None = None,
) -> int:
    """Add a bid for the security market, or a load bid for the day-ahead too. Returns its index.

    `kind` is "generation", "load", "transaction" or "reserve". `unit` is a gen's index, or
    (table, index). Without a price, an energy bid is a self-schedule. A reserve bid needs a price
    and a `reserve_type`, and with `mw=None` offers all that its unit or load can give.
    """
    check_net(net)
    if kind not in KINDS:
        raise InputError(f"There is no kind of bid '{kind}'. {suggest(kind, KINDS)}")
    if (unit is not None, load is not None) not in KINDS[kind]:
        wanted = {"generation": "a unit", "load": "a load", "transaction": "a unit and a load"}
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
        return append_rows(net, "market_bid", [row])[0]


def create_reserve_type(
    net: pandapowerNet, name: str, response_min: float, classes: Sequence[str]
) -> int:
    """Define a reserve that arrives within `response_min`, for these classes of contingency.

    The first one replaces the two default types, "spinning" and "operating".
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
