"""Generators, storage and loads."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.instances.builder import (
    NO_RESERVE,
    Builder,
    Row,
    startup_columns,
    state_columns,
)
from pp_robust_converters.readers.instances.egret.curves import cost_curves
from pp_robust_converters.readers.instances.fields import Fields

_NOT_MODELLED = {
    "aux_fuel_capable": "Dual fuel is not modelled. Give the unit one fuel.",
    "startup_curve": "Start-up trajectories are not modelled. Leave it out.",
    "shutdown_curve": "Shut-down trajectories are not modelled. Leave it out.",
}
_HAIR = 1e-7
_STORAGE_RAMPS = {"charge": "input", "discharge": "output"}


def add_thermal_units(builder: Builder, units: list[Fields]) -> dict[str, int]:
    rows, curves = [], []
    for unit in units:
        for key, advice in _NOT_MODELLED.items():
            if unit.raw(key):
                unit.refuse(key, advice)
        low, high = _limits(unit, least=0)
        row: dict[str, Any] = {"name": unit.name, "bus": unit.choice("bus", builder.buses)}
        row |= {"controllable": True, "committable": True, "min_p_mw": low, "max_p_mw": high}
        row |= _timing(unit) | _ramps(unit, low) | _startup_costs(unit)
        rows.append(row | state_columns(_states(unit, row)))
        curves.append(cost_curves(unit, low, high))
        builder.feeds(row["bus"], high)
    index = builder.add("gen", rows)
    builder.add_curves(dict(zip(index.values(), curves, strict=True)))
    return index


def add_other_generators(builder: Builder, units: list[Fields]) -> dict[str, int]:
    """Renewable and virtual ones: a range and a price in each period."""
    rows = []
    for unit in units:
        low, high = _limits(unit, least=-np.inf)
        bus = unit.choice("bus", builder.buses)
        rows.append({"name": unit.name, "bus": bus, "min_p_mw": low, "max_p_mw": high})
        builder.feeds(bus, high)
    return builder.add_priced("sgen", rows, [unit.by_period("p_cost", 0.0) for unit in units])


def add_loads(builder: Builder, loads: list[Fields]) -> dict[str, int]:
    """Returns those that have a price."""
    fixed: list[dict[str, Any]] = []
    priced, prices = [], []
    for load in loads:
        if load.has("p_price"):
            own = {"name": load.name, "bus": load.choice("bus", builder.buses), "min_p_mw": 0.0}
            priced.append(own | {"max_p_mw": load.by_period("p_load", least=0)})
            prices.append(0.0 - load.by_period("p_price"))
        else:
            fixed += _shares(builder, load)
    builder.add("load", [row | {"controllable": False} for row in fixed])
    total: dict[int, Floats] = {}
    for row in fixed:
        total[row["bus"]] = total.get(row["bus"], 0.0) + row["p_mw"]
    for bus, mw in total.items():
        builder.feeds(bus, -mw)
    return builder.add_priced("load", priced, prices)


def add_storage(builder: Builder, stores: list[Fields]) -> dict[str, int]:
    rows = []
    for store in stores:
        row: dict[str, Any] = {"name": store.name, "bus": store.choice("bus", builder.buses)}
        row["controllable"] = True
        rows.append(row | _storage_power(store) | _storage_energy(store) | NO_RESERVE)
        builder.feeds(row["bus"], -rows[-1]["min_p_mw"])
    return builder.add("storage", rows)


def add_shortage(builder: Builder, price: float) -> None:
    """Egret's shortage at a bus may also stand in for what storage and generators can draw there.
    It costs a hair more here, so that load is shed first, and is reported as shed."""
    net = builder.net
    drawn: dict[int, Any] = {}
    for et, column, sign in (("storage", "max_p_mw", 1.0), ("sgen", "min_p_mw", -1.0)):
        most = (sign * builder.by_period(et, column)).clip(0)
        for bus, mw in zip(net[et]["bus"].tolist(), most.T, strict=True):
            drawn[bus] = drawn.get(bus, 0.0) + mw
    rows = [
        {"name": f"shortage at {net.bus['name'][bus]}", "bus": bus, "min_p_mw": 0.0, "max_p_mw": mw}
        | NO_RESERVE
        for bus, mw in drawn.items()
        if mw.any()
    ]
    builder.add_priced("sgen", rows, [price * (1 + _HAIR)] * len(rows))


def startup_tiers(unit: Fields, key: str) -> tuple[Floats, Floats]:
    """The hours off from which each is due, and its amount. Egret rounds both the lags and the rest
    before the horizon to whole periods."""
    given, hours = unit.raw(key), unit.context.hours
    if not isinstance(given, list):
        return np.zeros(1), np.array([unit.scalar(key, 0.0)])
    lag, amount = unit.pairs(given, key).T
    if not len(lag) or (np.diff(lag) <= 0).any() or (np.diff(amount) < 0).any():
        unit.refuse(key, "Give pairs of (hours off, amount) in which both rise.")
    rested = max(-unit.scalar("initial_status"), 0.0) / hours
    periods = np.maximum(np.round(lag / hours), 1) - max(round(rested) - rested, 0.0)
    last = np.r_[np.diff(periods) > 0, True]
    return hours * periods[last], amount[last]


def _limits(unit: Fields, least: float) -> tuple[Floats, Floats]:
    low, high = unit.by_period("p_min", 0.0, least), unit.by_period("p_max", 0.0, least)
    for period in np.flatnonzero(low > high).tolist():
        key = "p_min" if unit.has("p_min") else "p_max"
        unit.refuse(key, f"In period {period}, p_min is above p_max. Correct one of them.")
    return low, high


def _timing(unit: Fields) -> Row:
    status = unit.scalar("initial_status")
    if not status:
        unit.refuse("initial_status", "Give the hours on as positive, or those off as negative.")
    unit.ignore("initial_p_output")
    output = unit.scalar("initial_p_output", least=0) if status > 0 else 0.0
    return {
        "min_up_h": unit.scalar("min_up_time", 0.0, 0),
        "min_down_h": unit.scalar("min_down_time", 0.0, 0),
        "initial_status_h": status,
        "initial_p_mw": output,
        "p_mw": output,
        "shutdown_cost": unit.scalar("shutdown_cost", 0.0, 0),
    }


def _ramps(unit: Fields, low: Floats) -> Row:
    """What a start-up or shut-down capacity has above the minimum is per hour."""
    row: Row = {}
    for way, event in (("up", "startup"), ("down", "shutdown")):
        ramp, key = unit.scalar(f"ramp_{way}_60min", least=0), f"{event}_capacity"
        capacity = unit.by_period(key, low + ramp / 2)
        if (capacity < low).any():
            unit.refuse(key, "Give no less than p_min.")
        row[f"ramp_{way}_mw_per_h"] = ramp
        row[f"{event}_ramp_mw"] = low + (capacity - low) * unit.context.hours
    return row


def _states(unit: Fields, row: Row) -> Floats:
    """The fixed commitment. The period before the horizon may have its own shut-down capacity."""
    states, low, usual = (
        unit.states("fixed_commitment"),
        row["min_p_mw"][0],
        row["shutdown_ramp_mw"][0],
    )
    least = unit.scalar("initial_p_min", low, 0)
    capacity = unit.scalar("initial_shutdown_capacity", low + (usual - low) / unit.context.hours, 0)
    before, output = least + (capacity - least) * unit.context.hours, row["initial_p_mw"]
    if before + 1e-9 < output <= usual and np.isnan(states[0]):
        states[0] = 1.0
    elif usual + 1e-9 < output <= before:
        unit.context.note(
            "Egret would let {} stop at once, by initial_shutdown_capacity or initial_p_min. Here "
            "the first period's shutdown_capacity forbids that. Raise it, or lower "
            "initial_p_output.",
            unit.name,
        )
    return states


def _startup_costs(unit: Fields) -> Row:
    """A start-up cost wins over start-up fuel."""
    key = (
        "startup_fuel"
        if unit.has("startup_fuel") and not unit.has("startup_cost")
        else "startup_cost"
    )
    unit.ignore("startup_fuel")
    hours_off, amount = startup_tiers(unit, key)
    if key == "startup_fuel" and amount.any():
        if np.ptp(unit.by_period("fuel_cost")) > 0:
            unit.refuse(
                key,
                "A start-up cost that varies with fuel_cost is not modelled. Give startup_cost.",
            )
        amount = amount * unit.scalar("fuel_cost", least=0)
    return startup_columns(unit, key, hours_off, amount + unit.scalar("non_fuel_startup_cost", 0.0))


def _shares(builder: Builder, load: Fields) -> Iterator[Row]:
    """A load at its bus, or spread over several."""
    mw = load.by_period("p_load")
    if not isinstance(load.raw("bus"), dict):
        yield {"name": load.name, "bus": load.choice("bus", builder.buses), "p_mw": mw}
        return
    spread = load.section("bus")
    spread.choice("data_type", {"load_distribution_factor": None})
    factors = spread.section("values")
    for name in spread.raw("values"):
        bus, share = spread.lookup("values", name, builder.buses), factors.scalar(name)
        yield {"name": f"{load.name} at {name}", "bus": bus, "p_mw": share * mw}


def _storage_power(store: Fields) -> Row:
    row: Row = {}
    for way, end in _STORAGE_RAMPS.items():
        least = store.scalar(f"min_{way}_rate", 0.0, 0)
        most = store.scalar(f"max_{way}_rate", 0.0, least)
        row |= {"max_p_mw": most} if way == "charge" else {"min_p_mw": 0.0 - most}
        row |= {f"min_{way}_mw": least} if least else {}
        row[f"{way}_cost_per_mwh"] = store.scalar(f"{way}_cost", 0.0)
        for direction in ("up", "down"):
            ramp = store.scalar(f"ramp_{direction}_{end}_60min", np.inf, 0)
            if ramp * store.context.hours < most - least:  # Egret keeps no other
                row[f"{way}_ramp_{direction}_mw_per_h"] = ramp
    before = [store.scalar(f"initial_{way}_rate", 0.0, 0) for way in _STORAGE_RAMPS]
    if all(before):
        store.refuse("initial_charge_rate", "It cannot charge and discharge at once. Give 0.")
    if any("_ramp_" in column for column in row):
        row["initial_p_mw"] = before[0] - before[1]
    return row


def _storage_energy(store: Fields) -> Row:
    def percent(key: str, default: float) -> float:
        return 100 * store.scalar(key, default, 0, 1)

    capacity, first = (
        store.scalar("energy_capacity", least=0),
        percent("initial_state_of_charge", 0.5),
    )
    lowest = percent("minimum_state_of_charge", 0.0)
    row = {
        "max_e_mwh": capacity,
        "min_e_mwh": capacity * lowest / 100,
        "soc_percent": first,
        "final_soc_percent": max(percent("end_state_of_charge", first / 100), lowest),
        "charge_efficiency_percent": percent("charge_efficiency", 1.0),
        "discharge_efficiency_percent": percent("discharge_efficienty", 1.0),
    }
    if percent("discharge_efficiency", 1.0) != 100 and not store.has("discharge_efficienty"):
        store.context.note(
            "Egret does not read discharge_efficiency, but only 'discharge_efficienty', so {} "
            "discharges without loss. Set net.storage.discharge_efficiency_percent to count it.",
            store.name,
        )
    if loss := 100 - percent("retention_rate_60min", 1.0):
        # Egret loses nothing in the first period.
        later = np.arange(store.context.periods) > 0
        return row | {"self_discharge_percent_per_h": loss * later}
    return row
