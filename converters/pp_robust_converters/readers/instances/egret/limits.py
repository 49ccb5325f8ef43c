"""Fuel supplies and security constraints, as power limits."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.model.limits import POWER_LIMITS
from pp_robust_converters.readers.instances.branches import Key
from pp_robust_converters.readers.instances.builder import Builder
from pp_robust_converters.readers.instances.egret.curves import read_curves
from pp_robust_converters.readers.instances.egret.units import startup_tiers
from pp_robust_converters.readers.instances.fields import Fields
from pp_robust_converters.store.limits import create_power_limit

Weights = dict[str, dict[int, Any]]


def add_fuel_supplies(
    builder: Builder, supplies: list[Fields], units: list[Fields], gens: Mapping[str, int]
) -> None:
    """What is available is for a period, and so is that divided by its hours."""
    for supply in supplies:
        supply.choice("fuel_supply_type", {"instantaneous": None})
        available = supply.by_period("fuel_available") / supply.context.hours
        users = [unit for unit in units if unit.raw("fuel_supply") == supply.name]
        curves = {gens[unit.name]: _fuel_curves(unit) for unit in users}
        weights: list[Weights] = [
            {"gen": {gen: own[t] for gen, own in curves.items()}} for t in range(len(available))
        ]
        _add(builder, supply, weights, {"max_mw": available})
    known = [supply.name for supply in supplies]
    for unit in units:
        if unit.raw("fuel_supply") not in (None, *known):
            unit.context.note(
                "The fuel_supply of {} is not in the file, and is no limit.", unit.name
            )


def add_security_constraints(
    builder: Builder, constraints: list[Fields], units: Mapping[str, Mapping[str, Key | None]]
) -> None:
    """`units` are by Egret's kind and name, and None if out of service."""
    keys = {
        "min_mw": "lower_bound",
        "max_mw": "upper_bound",
        "violation_price": "violation_penalty",
    }
    for own in constraints:
        own.choice("security_constraint_type", {"pg": None})
        weights: list[Weights] = [{} for _ in range(own.context.periods)]
        given = own.periods_of(own.raw("coefs"), "coefs")
        for _, run in itertools.groupby(range(len(given)), list(map(id, given)).__getitem__):
            periods = list(run)
            for (et, element), values in _coefficients(own, given[periods[0]], units).items():
                for t in periods:
                    weights[t].setdefault(et, {})[element] = float(values[t])
        cells = {column: own.by_period(key, np.nan) for column, key in keys.items()}
        _add(builder, own, weights, cells)


def _fuel_curves(unit: Fields) -> list[dict[str, Any]]:
    if not unit.has("p_fuel"):
        unit.refuse("fuel_supply", "A unit with a fuel supply needs p_fuel.")
    low, high = unit.by_period("p_min", 0.0), unit.by_period("p_max", 0.0)
    startup = {}
    if unit.has("startup_fuel"):
        startup["startup"] = np.transpose(startup_tiers(unit, "startup_fuel")).tolist()
    curves = read_curves(unit, "p_fuel", low, high)
    return [{"points": np.transpose(own).tolist(), **startup} for own in curves]


def _coefficients(
    constraint: Fields, given: Any, units: Mapping[str, Mapping[str, Key | None]]
) -> dict[Key, Floats]:
    """By period, in pandapower's sign: a storage's power is what it draws."""
    coefs, found = constraint.within(given, "coefs"), {}
    coefs.choice("data_type", {"coefs": None})
    kinds = coefs.section("values")
    for kind in coefs.raw("values"):
        known, named = coefs.lookup("values", kind, units), kinds.section(kind)
        for name in kinds.raw(kind):
            values = named.by_period(name)
            if key := kinds.lookup(kind, name, known):
                found[key] = 0.0 - values if kind == "storage" else values
    return found


def _add(
    builder: Builder, source: Fields, weights: Sequence[Weights], cells: dict[str, Floats]
) -> None:
    """One limit for each run of periods with the same weights, and the same cells that are NaN."""

    def form(t: int) -> tuple[Weights, list[str]]:
        return weights[t], [column for column, own in cells.items() if not np.isnan(own[t])]

    for (units, columns), run in itertools.groupby(range(len(weights)), form):
        periods = list(run)
        if not any(units.values()) or not {"min_mw", "max_mw"} & set(columns):
            source.context.note(
                "{} has no unit or no bound at times, and is then no limit.", source.name
            )
            continue
        start, end = periods[0], periods[-1] + 1
        given: dict[str, Any] = {column: float(cells[column][start]) for column in columns}
        given["name"] = source.name
        if len(periods) < len(weights):
            given |= {"start": start, "end": end, "name": f"{source.name} from period {start}"}
        with source.as_place():
            index = create_power_limit(builder.net, units, **given)
        nearest = np.arange(len(weights)).clip(start, end - 1)
        builder.fill(POWER_LIMITS, {index: {column: cells[column][nearest] for column in columns}})
