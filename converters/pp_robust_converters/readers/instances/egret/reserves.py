"""The plain reserve requirement, and the ancillary services with their offers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pp_robust_converters.readers.instances.builder import Builder, Row
from pp_robust_converters.readers.instances.fields import Fields
from pp_robust_converters.readers.instances.reserves import (
    add_offers,
    add_requirement,
    hold_plain_reserve,
)
from pp_robust_converters.store.products import create_reserve_product


class _Product(NamedTuple):
    """`key` begins the name of its requirement, and `family` that of its penalty, which is by
    default this `share` of the load's. A family's products exist together."""

    key: str
    family: str
    share: float
    way: str = "up"


_PRODUCTS = {
    "regulation_up": _Product("regulation_up", "regulation", 1 / 4),
    "regulation_down": _Product("regulation_down", "regulation", 1 / 4, "down"),
    "spinning": _Product("spinning_reserve", "spinning_reserve", 1 / 5),
    "non_spinning": _Product("non_spinning_reserve", "non_spinning_reserve", 3 / 20),
    "supplemental": _Product("supplemental_reserve", "supplemental_reserve", 1 / 8),
    "flexible_ramp_up": _Product("flexible_ramp_up", "flexible_ramp", 11 / 100),
    "flexible_ramp_down": _Product("flexible_ramp_down", "flexible_ramp", 11 / 100, "down"),
}
_BEST_FIRST = ("regulation_up", "spinning", "non_spinning", "supplemental")
_REGULATION_MINUTES = 5.0


def add_reserves(
    builder: Builder,
    system: Fields,
    regions: Mapping[str, list[Fields]],
    thermal: list[Fields],
    responsive: list[int],
    penalty: float,
    shunt_mw: float,
) -> None:
    """`thermal` are the gens in their order, and `responsive` the loads that have a price."""
    zones = {f"{kind} {own.name}": own for kind, places in regions.items() for own in places}
    zones = {name: own for name, own in zones.items() if _products_of(own)}
    products = _needed([system, *zones.values()])
    # Egret counts all that is served beyond the fixed loads as reserve.
    plain = (system.by_period("reserve_requirement", 0.0, 0) - shunt_mw).clip(0)
    plain *= system.has("reserve_requirement")
    if plain.any():
        price = system.scalar("reserve_shortfall_cost", penalty / 10, 0)
        add_requirement(builder, "reserve", {"up_mw": plain}, price)
        hold_plain_reserve(builder, responsive)
    _add_products(builder, products, bool(system.raw("reserve_ramping_constraints")))
    for name in products:
        offers = {gen: _offer(unit, name) for gen, unit in enumerate(thermal)}
        offered = {gen: offer for gen, offer in offers.items() if offer is not None}
        add_offers(builder, name, offered, {gen: _zones(thermal[gen], zones) for gen in offered})
    if any(name.startswith("regulation") for name in products):
        regulating = {gen: unit for gen, unit in enumerate(thermal) if unit.is_set("agc_capable")}
        builder.fill("gen", {gen: _regulation(unit) for gen, unit in regulating.items()})
    places: list[tuple[str | None, Fields]] = [(None, system), *zones.items()]
    for zone, place in places:
        for name in products:
            key, family, share, way = _PRODUCTS[name]
            mw = place.by_period(f"{key}_requirement", 0.0, 0)
            price = system.scalar(f"{family}_penalty_price", share * penalty, 0)
            counts = [own for own in _better(name) if own in _products_of(place)]
            if mw.any():
                add_requirement(
                    builder,
                    name if zone is None else f"{name} in {zone}",
                    {f"{way}_mw": mw},
                    price,
                    product=name,
                    zone=zone,
                    counts=None if zone is None else counts,
                )


def _needed(places: list[Fields]) -> list[str]:
    """The products of which some MW are required, and the better ones that count for those."""
    required = {
        name
        for name, own in _PRODUCTS.items()
        for place in places
        if place.by_period(f"{own.key}_requirement", 0.0, 0).any()
    }
    return [
        name
        for name in _products_of(*places)
        if name in required or any(name in _better(other) for other in required)
    ]


def _better(product: str) -> tuple[str, ...]:
    return _BEST_FIRST[: _BEST_FIRST.index(product)] if product in _BEST_FIRST else ()


def _products_of(*places: Fields) -> list[str]:
    families = {
        own.family
        for own in _PRODUCTS.values()
        if any(place.has(f"{own.key}_requirement") for place in places)
    }
    return [name for name, own in _PRODUCTS.items() if own.family in families]


def _add_products(builder: Builder, products: list[str], shares_ramp: bool) -> None:
    for name in products:
        share = "rate" if name.startswith("flexible") else "mean_rate"
        used = share if shares_ramp and name != "non_spinning" else None
        create_reserve_product(builder.net, name, eligible="offers", shares_ramp=used)


def _offer(unit: Fields, product: str) -> Row | None:
    """The cells of the unit's offer, or None if it makes none."""

    def given(**keys: str) -> Row:
        return {
            column: unit.by_period(key, least=0) for column, key in keys.items() if unit.has(key)
        }

    if product.startswith("regulation"):
        if not unit.is_set("agc_capable"):
            return None
        band = unit.by_period("p_max_agc") - unit.by_period("p_min_agc")
        most = np.minimum(_REGULATION_MINUTES * unit.scalar("ramp_agc", least=0), band.clip(0) / 2)
        return {"max_mw": most, **given(price="agc_marginal_cost")}
    if product == "spinning":
        return given(price="spinning_cost", response_mw="spinning_capacity")
    if product == "non_spinning":
        if not unit.is_set("fast_start"):
            return None
        return {
            "max_mw": 0.0,
            **given(price="non_spinning_cost", offline_mw="non_spinning_capacity"),
        }
    if product == "supplemental":
        offer = given(price="supplemental_cost", response_mw="supplemental_spinning_capacity")
        if unit.is_set("supplemental_start"):
            offer["offline_mw"] = unit.by_period("supplemental_non_spinning_capacity", 0.0, 0)
        return offer
    return {}


def _regulation(unit: Fields) -> Row:
    low, high = unit.by_period("p_min_agc"), unit.by_period("p_max_agc")
    if ((low < unit.by_period("p_min", 0.0)) | (low > high)).any():
        unit.refuse("p_min_agc", "Give a number from p_min to p_max_agc.")
    if (high > unit.by_period("p_max", 0.0)).any():
        unit.refuse("p_max_agc", "Give no more than p_max.")
    row: dict[str, Any] = {"regulation_min_p_mw": low, "regulation_max_p_mw": high}
    if unit.has("agc_fixed_cost"):
        row["regulation_cost"] = unit.by_period("agc_fixed_cost", least=0)
    if not np.isnan(states := unit.states("fixed_regulation")).all():
        row["regulating"] = np.nan_to_num(states, nan=-1.0)
    return row


def _zones(unit: Fields, zones: Mapping[str, Fields]) -> list[str]:
    """Of those that have a requirement."""
    named = [
        f"{kind} {unit.raw(kind)}" for kind in ("area", "zone") if isinstance(unit.raw(kind), str)
    ]
    found = [name for name in named if name in zones]
    if found and not unit.has("area"):
        unit.context.note(
            "Egret counts a unit in its zone only if it has an area too, so {} counts in none. "
            "Give it an area.",
            unit.name,
        )
        return []
    return found
