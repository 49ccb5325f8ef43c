"""`from_ucjl`."""

import math
import os
from typing import Any

import numpy as np
import pandapower as pp
from pandapower import pandapowerNet

from pp_robust_converters.readers.instances.branches import Key, add_branches, add_outages
from pp_robust_converters.readers.instances.builder import UNLIMITED_MW, Builder
from pp_robust_converters.readers.instances.fields import Fields
from pp_robust_converters.readers.instances.file import finished, open_instance
from pp_robust_converters.readers.instances.reserves import add_offers, add_requirement
from pp_robust_converters.readers.instances.ucjl import units
from pp_robust_converters.store.products import create_reserve_product

_VERSIONS = ("0.3", "0.4")
_HORIZONS = {"Time horizon (min)": 1, "Time horizon (h)": 60, "Time (h)": 60}
_THERMAL = {"thermal": True, "profiled": False}
_RESERVE_WAYS = {"spinning": ("up",), "flexiramp": ("up", "down")}
# The format has no voltages. Its instances give a susceptance in MW per degree on this base.
_KV, _MVA = 230.0, 100.0


def from_ucjl(path: str | os.PathLike[str]) -> pandapowerNet:
    """Read a deterministic instance of UnitCommitment.jl, of version 0.3 or 0.4. See docs/ucjl.md.

    Parameters
    ----------
    path : str or Path
        The JSON file, which may be gzipped.

    Returns
    -------
    pandapowerNet
        With the options that give that tool's market. Thermal units are in `net.gen`, and profiled
        ones in `net.sgen`. Elements keep the file's names and order.

    Raises
    ------
    InputError
        If the file is faulty, or of another version. It names the element and the key.

    Examples
    --------
    >>> net = pp_robust.from_ucjl("case118/2017-01-01.json.gz")
    >>> result = pp_robust.clear(net)
    """
    instance = open_instance(path, "UnitCommitment.jl", _series)
    instance.ignore("SOURCE")
    parameters, context = instance.section("Parameters"), instance.context
    _read_parameters(parameters)
    builder = Builder(path, _MVA, context, None)
    instance.section("Buses").ignore_all()
    buses = list(instance.elements("Buses"))
    builder.add_buses([bus.name for bus in buses], [_KV] * len(buses))
    contingencies = list(instance.elements("Contingencies"))
    lines = _add_lines(builder, list(instance.elements("Transmission lines")), bool(contingencies))

    generators = list(instance.elements("Generators"))
    thermal = [own for own in generators if _kind(own, _THERMAL, "thermal")]
    profiled = [own for own in generators if not _kind(own, _THERMAL, "thermal")]
    gens = units.add_thermal_units(builder, thermal)
    sgens = units.add_profiled_units(builder, profiled)
    units.add_storage(builder, list(instance.elements("Storage units")))
    units.add_loads(builder, buses, list(instance.elements("Price-sensitive loads")))
    _add_reserves(builder, list(instance.elements("Reserves")), thermal)

    known = {name: ("gen", at) for name, at in gens.items()}
    known |= {name: ("sgen", at) for name, at in sgens.items()}
    lost = {"Affected lines": lines, "Affected generators": known, "Affected units": known}
    outages = {
        own.name: [own.lookup(key, name, lost[key]) for key in lost for name in own.names(key)]
        for own in contingencies
    }
    add_outages(builder, outages)
    penalty = parameters.scalar("Power balance penalty ($/MW)", 1000.0, 1e-9)
    return finished(builder, instance, penalty / context.hours)


def _series(value: Any) -> Any:
    return value if isinstance(value, list) else None


def _kind(element: Fields, known: dict[str, Any], default: str | None = None) -> Any:
    if default is None and not element.has("Type"):
        element.require("Type", f"Give one of {', '.join(known)}.")
    name = element.raw("Type", default)
    return element.lookup("Type", name.lower() if isinstance(name, str) else name, known)


def _read_parameters(parameters: Fields) -> None:
    version = parameters.raw("Version")
    if not isinstance(version, str) or ".".join(version.split(".")[:2]) not in _VERSIONS:
        parameters.require("Version", "Only the formats '0.3' and '0.4' are read.")
    parameters.ignore("Scenario name")
    if parameters.raw("Scenario weight", 1) != 1:
        parameters.context.note("The file is one of several scenarios, and is read as if certain.")
    step = parameters.number("Time step (min)", 1) if parameters.has("Time step (min)") else 60.0
    given = [key for key in _HORIZONS if parameters.has(key)]
    if len(given) != 1:
        key = given[-1] if given else "Time horizon (h)"
        parameters.require(key, "Give one of Time horizon (h) and Time horizon (min).")
    periods = parameters.number(given[0], 0) * _HORIZONS[given[0]] / step
    if periods < 1 or not math.isclose(periods, round(periods)):
        parameters.refuse(given[0], f"Give a whole number of time steps of {step:g} minutes.")
    parameters.context.set_horizon(round(periods), step / 60)


def _add_lines(builder: Builder, lines: list[Fields], secured: bool) -> dict[str, Key]:
    """Without any, the buses are one node, since the tool's balance is that of the system."""
    rows = []
    for line in lines:
        line.ignore("Reactance (ohms)", "Emergency flow limit (MW)")
        if not (susceptance := line.scalar("Susceptance (S)")):
            line.refuse("Susceptance (S)", "Give another number, or leave the line out.")
        row = {"name": line.name, "x_pu": math.radians(_MVA / susceptance)}
        row["from_bus"] = line.choice("Source bus", builder.buses)
        row["to_bus"] = line.choice("Target bus", builder.buses)
        row["limit_mw"] = line.by_period("Normal flow limit (MW)", np.nan, 0)
        price = line.by_period("Flow limit penalty ($/MW)", 5000.0, 0) / line.context.hours
        row["violation_price"] = price
        if secured:
            row["emergency_limit_mw"] = line.by_period("Emergency flow limit (MW)", UNLIMITED_MW, 0)
            row["emergency_violation_price"] = price
        rows.append(row)
    if not rows and len(buses := list(builder.buses.values())) > 1:
        pp.create_switches(builder.net, buses[:1] * (len(buses) - 1), buses[1:], "b")
    return add_branches(builder, rows)


def _add_reserves(builder: Builder, reserves: list[Fields], thermal: list[Fields]) -> None:
    """Each is a product of its own, or two. `thermal` are the gens in their order."""
    eligible: dict[str, list[int]] = {own.name: [] for own in reserves}
    for gen, unit in enumerate(thermal):
        for name in unit.names("Reserve eligibility"):
            unit.lookup("Reserve eligibility", name, eligible).append(gen)
    ways = [_kind(own, _RESERVE_WAYS) for own in reserves]
    hours = builder.context.hours
    for reserve, own_ways in zip(reserves, ways, strict=True):
        mw = reserve.by_period("Amount (MW)", least=0)
        price = reserve.by_period("Shortfall penalty ($/MW)", -1.0) / hours
        if (price < 0).any() != (price < 0).all():
            reserve.refuse("Shortfall penalty ($/MW)", "Let it be negative always, or never.")
        for way in own_ways:
            spins = len(own_ways) == 1
            name = reserve.name if spins else f"{reserve.name} {way}"
            kind = {"shares_ramp": "output"} if spins else {"response_min": 60 * hours}
            with reserve.as_place():
                create_reserve_product(builder.net, name, way, eligible="offers", **kind)
            add_offers(builder, name, {gen: {} for gen in eligible[reserve.name]})
            hard = price[0] < 0
            add_requirement(builder, name, {f"{way}_mw": mw}, None if hard else price, product=name)
