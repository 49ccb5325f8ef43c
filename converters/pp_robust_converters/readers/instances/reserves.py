"""Reserve requirements and offers, from cells that may vary in time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.instances.builder import Builder, Row
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.products import OFFERS, name_list, offered_zones
from pp_robust_converters.store.requirements import create_reserve_requirement
from pp_robust_converters.store.rows import create_row

_NO_OFFER = dict.fromkeys(("price", "max_mw", "response_mw", "offline_mw"), math.nan)


def add_requirement(
    builder: Builder, name: str, mw: Row, price: Floats | float | None, **kind: Any
) -> None:
    """Without a `price` it is hard. `kind` are more arguments of `create_reserve_requirement`."""
    net, zone = builder.net, kind.get("zone")
    if zone is not None and zone not in offered_zones(net) and zone not in set(net.bus["zone"]):
        create_row(net, "bus", 1.0, name=zone, zone=zone)  # a zone must be known
        builder.context.note("No unit can serve the reserve requirement of {}.", zone)
    first = math.inf if price is None else float(np.ravel(price)[0])
    index = create_reserve_requirement(net, name=name, shortage_price=first, **kind)
    cells = mw if price is None else mw | {"shortage_price": price}
    builder.fill("market_reserve", {index: cells})


def add_offers(
    builder: Builder,
    product: str,
    offers: Mapping[int, Row],
    zones: Mapping[int, Sequence[str]] | None = None,
) -> None:
    """By gen, all at once. A lone comma stands for no zone."""
    if not offers:
        return
    keys = keys_for(builder.net, "gen", offers, "The offer's unit")
    rows: list[Any] = [{"product": product, "unit": key, **_NO_OFFER} for key in keys]
    for gen, row in zip(offers, rows, strict=True):
        row["in_service"] = True
        if zones is not None:
            row["zones"] = ",".join(name_list("The zone", list(zones[gen]))) or ","
    index = append_rows(builder.net, OFFERS, rows)
    builder.fill(OFFERS, dict(zip(index, offers.values(), strict=True)))


def hold_plain_reserve(builder: Builder, loads: Sequence[int]) -> None:
    """The gens may hold all that their ramps reach, these loads all that they draw, and the sgens
    none."""
    most = builder.by_period("gen", "max_p_mw").max(axis=0).tolist()
    cells = {"reserve_shares_ramp": True}
    builder.fill("gen", {gen: cells | {"max_reserve_up_mw": mw} for gen, mw in enumerate(most)})
    most = builder.by_period("load", "max_p_mw").max(axis=0).tolist()
    builder.fill("load", {load: {"max_reserve_up_mw": most[load]} for load in loads})
    builder.fill("sgen", {sgen: {"max_reserve_up_mw": 0.0} for sgen in builder.net.sgen.index})
