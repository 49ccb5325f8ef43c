"""The table `net.market_reserve`: reserve that the units must hold together."""

import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Objects
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import number
from pp_robust_converters.store.edits import all_or_nothing, flags_of
from pp_robust_converters.store.keys import append_rows
from pp_robust_converters.store.products import (
    direction_of,
    name_list,
    offered_zones,
    texts,
    zone_name,
)
from pp_robust_converters.store.settings import check_net

Steps = Sequence[tuple[float | None, float]]


def create_reserve_requirement(
    net: pandapowerNet,
    up_mw: float = 0.0,
    down_mw: float = 0.0,
    name: str | None = None,
    zone: str | float | None = None,
    product: str | None = None,
    shortage_price: float | Steps | None = None,
    counts: Sequence[str] | None = None,
) -> int:
    """Require so much reserve of the units together.

    To vary it in time, call `set_profile(net, "market_reserve", "up_mw", frame)`.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    up_mw, down_mw : float
        Upward and downward reserve. A product takes the one of its direction.
    name : str, optional
        Shown in reports.
    zone : str or number, optional
        Only the units count whose bus has this in `net.bus.zone`, or whose offer names it.
    product : str, optional
        Such as "spinning": see docs/products.md. It comes on top of the better products.
    shortage_price : float or sequence of (float, float), optional
        Per MWh that is missing; or steps of (MW, price), of which the last may have None for its
        MW. Infinity forbids a shortage. The default is the option `reserve_shortage_price`.
    counts : sequence of str, optional
        The better products that count for this requirement. The default is all.

    Returns
    -------
    int
        The new row's index in `net.market_reserve`.

    Raises
    ------
    InputError
        If a number is negative or not finite, or the zone or the product is unknown.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_reserve_requirement(net, up_mw=20.0)
    0
    >>> steps = [(5, 100.0), (None, 850.0)]
    >>> pp_robust.create_reserve_requirement(net, 10.0, product="spinning", shortage_price=steps)
    1
    """
    check_net(net)
    row: dict[str, Any] = {"name": name, "up_mw": number("up_mw", up_mw, 0)}
    row |= {"down_mw": number("down_mw", down_mw, 0), "in_service": True}
    if zone is not None:
        known = sorted({*zone_names(net.bus), *offered_zones(net)} - {""})
        if zone_name(zone) not in known:
            advice = suggest(zone, known) if known else "Fill that column first."
            raise InputError(f"No bus has {zone!r} in net.bus.zone. {advice}")
        row["zone"] = zone_name(zone)
    if shortage_price is not None:
        row |= _shortage_columns(shortage_price)
    if counts is not None:
        if product is None:
            raise InputError("Only a requirement for a product has counts. Leave it out.")
        # An empty cell would mean all.
        row["counts"] = ",".join([product, *name_list("counts", counts)])
    with all_or_nothing(net):
        if product is not None:
            way = direction_of(net, product)
            other = "down_mw" if way == "up" else "up_mw"
            if row[other]:
                raise InputError(f"'{product}' is {way}ward reserve. Give {way}_mw, not {other}.")
            row["product"] = product
            rows = net.get("market_reserve", pd.DataFrame())
            same = (texts(rows, "product") == product) & (zone_names(rows) == row.get("zone", ""))
            if (same & flags_of(rows, "in_service", True)).any():
                raise InputError(
                    f"'{product}' is required in that zone already. Change row "
                    f"{rows.index[same][0]} of net.market_reserve."
                )
        return append_rows(net, "market_reserve", [row])[0]


def zone_names(table: pd.DataFrame) -> Objects:
    """Each row's zone as text, which is empty for none."""
    return texts(table, "zone")


def step_columns(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The MW and the price of each step of shortage."""
    found = (re.fullmatch(r"step_(\d+)_(?:mw|price)", str(column)) for column in table)
    steps = sorted({int(own[1]) for own in found if own})
    return [(f"step_{step}_mw", f"step_{step}_price") for step in steps]


def _shortage_columns(given: Any) -> dict[str, Any]:
    steps = given if isinstance(given, list | tuple) else [(None, given)]
    if not steps or not all(isinstance(own, list | tuple) and len(own) == 2 for own in steps):
        raise InputError(f"shortage_price is {given!r}. Give a number, or pairs of (MW, price).")
    columns: dict[str, Any] = {}
    least = 0.0
    for step, (mw, price) in enumerate(steps, start=1):
        if step < len(steps) or mw not in (None, math.inf):
            columns[f"step_{step}_mw"] = number(f"The MW of step {step}", mw, 0)
            least = number(f"The price of step {step}", price, least)
            columns[f"step_{step}_price"] = least
        elif price == math.inf:  # which some file formats would lose
            columns["hard"] = 1.0
        else:
            columns["shortage_price"] = number("shortage_price", price, least)
    return columns
