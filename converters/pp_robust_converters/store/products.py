"""The tables `net.market_reserve_product` and `net.market_reserve_offer`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Objects
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import number, optional
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.schema import PRODUCERS
from pp_robust_converters.store.settings import check_net

PRODUCTS, OFFERS = "market_reserve_product", "market_reserve_offer"
DIRECTIONS = ("up", "down")
ELIGIBLE = ("all", "offers")
RAMP_SHARES = ("output", "rate", "mean_rate")
SELLERS = (*PRODUCERS, "storage", "load")


class Standard(NamedTuple):
    direction: str | None = None
    response_min: float | None = None
    counts_for: tuple[str, ...] = ()
    regulation: bool = False


STANDARD = {
    "regulation_up": Standard("up", 5, ("spinning",), True),
    "regulation_down": Standard("down", 5, (), True),
    "spinning": Standard("up", 10, ("non_spinning",)),
    "non_spinning": Standard("up", 10, ("supplemental",)),
    "supplemental": Standard("up", 30),
    "flexible_ramp_up": Standard("up", 20),
    "flexible_ramp_down": Standard("down", 20),
}


def create_reserve_product(
    net: pandapowerNet,
    name: str,
    direction: str | None = None,
    response_min: float | None = None,
    counts_for: str | Sequence[str] | None = None,
    eligible: str = "all",
    regulation: bool | None = None,
    shares_ramp: str | None = None,
) -> int:
    """Define a reserve product. It is bought once `create_reserve_requirement` names it.

    The standard products need no call, unless they are to differ: see docs/products.md.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    name : str
        A standard name, such as "spinning", fills the arguments that are None.
    direction : {"up", "down"}, optional
        Up is more injection.
    response_min : float, optional
        A running unit holds no more than it can ramp in this time.
    counts_for : str or sequence of str, optional
        The worse products whose requirements it meets as well.
    eligible : {"all", "offers"}
        Who may hold it: every seller of reserve, or only those with a `create_reserve_offer`.
    regulation : bool, optional
        Whether a unit that holds it must keep its regulation range.
    shares_ramp : {"output", "rate", "mean_rate"}, optional
        How an award takes from the ramp between periods. By default it takes nothing.

    Returns
    -------
    int
        The new row's index in `net.market_reserve_product`.

    Raises
    ------
    InputError
        If the name is taken, or an argument is faulty.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_reserve_product(net, "fast", "up", 2, counts_for="spinning")
    0
    """
    check_net(net)
    known = product_names(net)
    if isinstance(name, str) and name in known:
        raise InputError(
            f"The product '{name}' exists; a requirement or an offer creates a standard one. "
            f"Create it before them, or change its row in net.{PRODUCTS}."
        )
    if name_list("name", name) != [name] or name in DIRECTIONS:
        raise InputError(f"name is {name!r}. Give one text, other than 'up' and 'down'.")
    usual = STANDARD.get(name, Standard())
    worse = name_list("counts_for", usual.counts_for if counts_for is None else counts_for)
    for other in worse:
        _check_known(other, known)
    if response_min is None:
        response_min = usual.response_min
    elif number("response_min", response_min, 0) == 0:
        raise InputError("response_min is 0. Give the minutes, or None for no limit by the ramp.")
    if regulation not in (None, True, False):
        raise InputError(f"regulation is {regulation!r}. Give True or False.")
    row = {
        "name": name,
        "direction": _choice("direction", direction or usual.direction, DIRECTIONS),
        "response_min": optional("response_min", response_min),
        "counts_for": ",".join(worse) or None,
        "eligible": _choice("eligible", eligible, ELIGIBLE),
        "regulation": usual.regulation if regulation is None else bool(regulation),
        "shares_ramp": shares_ramp and _choice("shares_ramp", shares_ramp, RAMP_SHARES),
    }
    return append_rows(net, PRODUCTS, [row])[0]


def create_reserve_offer(
    net: pandapowerNet,
    product: str,
    unit: int | tuple[str, int],
    price: float | None = None,
    max_mw: float | None = None,
    response_mw: float | None = None,
    offline_mw: float | None = None,
    zones: str | Sequence[str] | None = None,
) -> int:
    """State a unit's price and limits for one reserve product.

    The four numbers take profiles: `set_profile(net, "market_reserve_offer", "price", frame)`.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    product : str
        A standard product, or one of `create_reserve_product`.
    unit : int or (str, int)
        A gen's index, or a table and an index: gen, sgen, ext_grid, storage or load.
    price : float, optional
        Per MW and hour. The default is the unit's `reserve_up_cost` or `reserve_down_cost`, or 0.
    max_mw : float, optional
        The most of this product while the unit runs. 0 withdraws it.
    response_mw : float, optional
        The most of this product and the better ones together while it runs, beside its ramp.
    offline_mw : float, optional
        The same while it is off: what it can start and deliver in time. The default is nothing.
    zones : str or sequence of str, optional
        The zones that the offer counts in, in place of that of its bus.

    Returns
    -------
    int
        The new row's index in `net.market_reserve_offer`.

    Raises
    ------
    InputError
        If the product or the unit is unknown, the unit offers it already, or a number is negative.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_reserve_offer(net, "non_spinning", 2, price=1.5, offline_mw=10.0)
    0
    """
    check_net(net)
    et, element = unit if isinstance(unit, tuple) and len(unit) == 2 else ("gen", unit)
    if et not in SELLERS:
        raise InputError(f"The table '{et}' sells no reserve. {suggest(et, SELLERS)}")
    given = {"price": price, "max_mw": max_mw, "response_mw": response_mw, "offline_mw": offline_mw}
    amounts = {name: optional(name, value, 0) for name, value in given.items()}
    with all_or_nothing(net):
        if direction_of(net, product) == "down" and offline_mw:
            raise InputError("A unit that is off holds no downward reserve. Leave offline_mw out.")
        key = keys_for(net, et, [element], "The offer's unit")[0]
        if (
            OFFERS in net
            and ((net[OFFERS]["product"] == product) & (net[OFFERS]["unit"] == key)).any()
        ):
            raise InputError(
                f"{et} {element} offers '{product}' already. Change its row in net.{OFFERS}."
            )
        row: dict[str, Any] = {"product": product, "unit": key, **amounts, "in_service": True}
        if zones is not None:
            several = zones if isinstance(zones, list | tuple | set) else [zones]
            # An empty cell would mean the bus's zone.
            row["zones"] = ",".join(name_list("zones", list(map(zone_name, several)))) or ","
        return append_rows(net, OFFERS, [row])[0]


def product_names(net: pandapowerNet) -> list[str]:
    return texts(net.get(PRODUCTS, pd.DataFrame()), "name").tolist()


def direction_of(net: pandapowerNet, product: str) -> str:
    """A standard product that the net lacks is created."""
    _check_known(product, product_names(net))
    if product not in product_names(net):
        create_reserve_product(net, product)
    return str(net[PRODUCTS]["direction"].iloc[product_names(net).index(product)])


def offered_zones(net: pandapowerNet) -> set[str]:
    return {own for cell in texts(net.get(OFFERS, pd.DataFrame()), "zones") for own in split(cell)}


def name_list(argument: str, names: object) -> list[str]:
    """Names that can be joined by commas in one cell."""
    several = list(names) if isinstance(names, list | tuple) else [names]
    if not all(isinstance(own, str) and split(own) == [own] for own in several):
        raise InputError(f"{argument} is {names!r}. Give names without commas or outer spaces.")
    return list(map(str, several))


def split(cell: str) -> list[str]:
    return [own.strip() for own in cell.split(",") if own.strip()]


def texts(table: pd.DataFrame, column: str) -> Objects:
    """Each row's cell as text, which is empty for none."""
    return np.array([zone_name(cell) for cell in table.reindex(columns=[column])[column]], object)


def zone_name(zone: object) -> str:
    """Files turn 1 into 1.0 or "1" and back, so all three are one zone."""
    text = "" if pd.isna(zone) is True else str(zone).strip()
    return text.removesuffix(".0") if text.removesuffix(".0").lstrip("-").isdigit() else text


def _check_known(product: object, known: list[str]) -> None:
    names = list(dict.fromkeys([*known, *STANDARD]))
    if product not in names:
        raise InputError(
            f"There is no reserve product {product!r}. {suggest(product, names)} "
            "create_reserve_product defines a new one."
        )


def _choice(argument: str, value: object, choices: tuple[str, ...]) -> object:
    if value not in choices:
        raise InputError(f"{argument} is {value!r}. {suggest(value, choices)}")
    return value
