"""Buses, branches, interfaces and contingencies."""

import numpy as np

from pp_robust_converters.readers.instances.branches import Key, add_branches, add_outages
from pp_robust_converters.readers.instances.builder import UNLIMITED_MW, Builder, Row
from pp_robust_converters.readers.instances.fields import Fields
from pp_robust_converters.store.interfaces import create_interface
from pp_robust_converters.store.rows import create_row

_USUAL_KV = 230.0
_TRANSFORMS = {"line": False, "transformer": True}


def add_buses(builder: Builder, buses: list[Fields]) -> None:
    kv = [bus.scalar("base_kv", 0.0, 0) or _USUAL_KV for bus in buses]
    builder.add_buses([bus.name for bus in buses], kv)
    zones = [bus.raw("zone") for bus in buses]
    builder.net.bus["zone"] = [own if isinstance(own, str) else None for own in zones]


def add_shunts(builder: Builder, shunts: list[Fields]) -> float:
    """Returns the MW that they draw."""
    for shunt in shunts:
        if shunt.raw("shunt_type") != "fixed":  # Egret's DC network has no other
            shunt.ignore_all()
            continue
        bus, mw = shunt.choice("bus", builder.buses), shunt.scalar("gs", 0.0)
        create_row(builder.net, "shunt", bus, 0.0 - shunt.scalar("bs", 0.0), mw, name=shunt.name)
    return float(builder.net.shunt["p_mw"].sum())


def add_ac_branches(
    builder: Builder, branches: list[Fields], emergency_price: float | None
) -> dict[str, Key]:
    """`emergency_price` is that of a violation after a contingency, if there are any."""
    rows = []
    for branch in branches:
        row = _ends(builder, branch) | _impedance(branch)
        row["limit_mw"] = branch.by_period("rating_long_term", np.nan, 0)
        if branch.has("violation_penalty"):
            row["violation_price"] = branch.by_period("violation_penalty", least=0)
        branch.ignore("rating_emergency")
        if emergency_price is not None:
            row["emergency_limit_mw"] = branch.by_period("rating_emergency", UNLIMITED_MW, 0)
            row["emergency_violation_price"] = emergency_price
        rows.append(row | _planned_outage(branch))
    return add_branches(builder, rows)


def add_dc_branches(builder: Builder, branches: list[Fields]) -> None:
    rows = {}
    for branch in branches:
        row, mw = _ends(builder, branch), branch.scalar("rating_long_term", UNLIMITED_MW, 0)
        index = create_row(builder.net, "dcline", row["from_bus"], row["to_bus"], 0, 0, 0, 1, 1)
        rows[index] = {"name": branch.name, "min_p_mw": 0.0 - mw, "max_p_mw": mw}
        rows[index] |= _planned_outage(branch)
    builder.fill("dcline", rows)


def add_interfaces(
    builder: Builder, interfaces: list[Fields], branches: dict[str, Key | None]
) -> None:
    """A branch that is out of service is None."""
    for interface in interfaces:
        names, signs = interface.names("lines"), interface.names("line_orientation")
        if len(names) != len(signs) or any(own not in (-1, 0, 1) for own in signs):
            key = "line_orientation" if interface.has("line_orientation") else "lines"
            interface.refuse(key, "Give 1, -1 or 0 in line_orientation for each of the lines.")
        weights: dict[str, dict[int, float]] = {}
        for name, sign in zip(names, signs, strict=True):
            if (found := interface.lookup("lines", name, branches)) and sign:
                weights.setdefault(found[0], {})[found[1]] = float(sign)
        keys = {"min_mw": "minimum_limit", "max_mw": "maximum_limit"}
        keys["violation_price"] = "violation_penalty"
        cells = {
            column: interface.by_period(key) for column, key in keys.items() if interface.has(key)
        }
        if weights and {"min_mw", "max_mw"} & set(cells):
            first = {column: float(own[0]) for column, own in cells.items()}
            with interface.as_place():
                index = create_interface(builder.net, weights, **first, name=interface.name)
            builder.fill("market_interface", {index: cells})


def add_contingencies(
    builder: Builder, contingencies: list[Fields], branches: dict[str, Key | None]
) -> None:
    outages = {}
    for own in contingencies:
        lost = [
            own.lookup("branch_contingency", name, branches)
            for name in own.names("branch_contingency")
        ]
        outages[own.name] = [key for key in lost if key]
        if not outages[own.name]:
            own.context.note(
                "Contingency {} loses no branch in service, and is left out.", own.name
            )
    add_outages(builder, outages)


def _ends(builder: Builder, branch: Fields) -> Row:
    ends = {end: branch.choice(end, builder.buses) for end in ("from_bus", "to_bus")}
    return {"name": branch.name, **ends}


def _impedance(branch: Fields) -> Row:
    row = {"x_pu": branch.scalar("reactance"), "r_pu": branch.scalar("resistance", 0.0)}
    if not row["x_pu"]:
        branch.refuse("reactance", "A DC flow needs one. Give a small number for a short circuit.")
    row["b_pu"] = branch.scalar("charging_susceptance", 0.0)
    branch.ignore("transformer_tap_ratio", "transformer_phase_shift")
    if branch.choice("branch_type", _TRANSFORMS, "line"):
        row["tap"] = branch.scalar("transformer_tap_ratio", 1.0, 1e-3)
        row["shift_degree"] = branch.scalar("transformer_phase_shift", 0.0)
    return row


def _planned_outage(branch: Fields) -> Row:
    out = branch.states("planned_outage") == 1
    return {"in_service": ~out} if out.any() else {}
