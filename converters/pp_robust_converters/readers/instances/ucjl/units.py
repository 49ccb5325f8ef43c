"""Thermal and profiled units, storage and loads. Money and ramps are per time step in the file."""

from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.instances.builder import (
    NO_RESERVE,
    Builder,
    Points,
    Row,
    Varying,
    startup_columns,
    state_columns,
)
from pp_robust_converters.readers.instances.fields import Fields

_MW, _COST = "Production cost curve (MW)", "Production cost curve ($)"
_DELAYS, _STARTUP = "Startup delays (h)", "Startup costs ($)"
_STATUS, _POWER = "Initial status (h)", "Initial power (MW)"
_BOTH_WAYS = "Allow simultaneous charging and discharging"
_WAYS = ("charge", "discharge")


def add_thermal_units(builder: Builder, units: list[Fields]) -> dict[str, int]:
    rows, curves = [], []
    for unit in units:
        curves.append(_curves(unit))
        low, high = (np.array([own.mw[end] for own in curves[-1]]) for end in (0, -1))
        row: dict[str, Any] = {"name": unit.name, "bus": unit.choice("Bus", builder.buses)}
        row |= {"controllable": True, "committable": True, "min_p_mw": low, "max_p_mw": high}
        row |= _timing(unit) | _ramps(unit, low, high) | _startup_costs(unit)
        rows.append(row | state_columns(_states(unit)))
        builder.feeds(row["bus"], high)
    index = builder.add("gen", rows)
    builder.add_curves(dict(zip(index.values(), curves, strict=True)))
    return index


def add_profiled_units(builder: Builder, units: list[Fields]) -> dict[str, int]:
    rows = []
    for unit in units:
        low, high = unit.by_period("Minimum power (MW)", 0.0), unit.by_period("Maximum power (MW)")
        if (low > high).any():
            unit.refuse("Maximum power (MW)", "Give no less than Minimum power (MW).")
        bus = unit.choice("Bus", builder.buses)
        rows.append({"name": unit.name, "bus": bus, "min_p_mw": low, "max_p_mw": high})
        builder.feeds(bus, high)
    prices = [unit.by_period("Cost ($/MW)") / unit.context.hours for unit in units]
    return builder.add_priced("sgen", rows, prices)


def add_loads(builder: Builder, buses: list[Fields], sensitive: list[Fields]) -> None:
    rows = []
    for bus in buses:
        if (mw := bus.by_period("Load (MW)")).any():
            rows.append({"name": bus.name, "bus": builder.buses[bus.name], "p_mw": mw})
            builder.feeds(builder.buses[bus.name], -mw)
    builder.add("load", [row | {"controllable": False} for row in rows])
    rows = [
        {"name": load.name, "bus": load.choice("Bus", builder.buses), "min_p_mw": 0.0}
        | {"max_p_mw": load.by_period("Demand (MW)", least=0)}
        for load in sensitive
    ]
    prices = [0.0 - load.by_period("Revenue ($/MW)") / load.context.hours for load in sensitive]
    builder.add_priced("load", rows, prices)


def add_storage(builder: Builder, stores: list[Fields]) -> None:
    rows = []
    for store in stores:
        row: dict[str, Any] = {"name": store.name, "bus": store.choice("Bus", builder.buses)}
        row |= {"controllable": True} | _storage_power(store) | _storage_energy(store) | NO_RESERVE
        rows.append(row)
        builder.feeds(row["bus"], -row["min_p_mw"])
        _note_both_ways(store, row)
    builder.add("storage", rows)


def _table(unit: Fields, key: str) -> Floats:
    """Periods by points."""
    points = unit.raw(key)
    if not isinstance(points, list) or not points:
        unit.require(key, "Give a list with at least one point.")
    return np.column_stack([unit.numbers(own, key) for own in points])


def _curves(unit: Fields) -> list[Points]:
    """By period. As in UnitCommitment.jl, a slope that falls is raised to the one before it."""
    mw, cost = _table(unit, _MW), _table(unit, _COST) / unit.context.hours
    if mw.shape != cost.shape:
        unit.refuse(_COST, f"Give as many points as in {_MW}.")
    if (np.diff(mw) < 0).any() or (mw < 0).any():
        unit.refuse(_MW, "Give points that are not negative, and do not fall.")
    made: dict[bytes, Points] = {}
    for x, y in zip(mw, cost, strict=True):
        if (key := x.tobytes() + y.tobytes()) not in made:
            wide = np.diff(x) > 0
            slope = np.diff(y)[wide] / np.diff(x)[wide]
            convex, x = np.maximum.accumulate(slope), x[np.r_[True, wide]]
            if (convex > slope + 1e-5).any():
                sentence = "The cost curve of {} is not convex. Its falling slopes are raised."
                unit.context.note(sentence, unit.name)
            y = y[0] + np.r_[0.0, np.cumsum(convex * np.diff(x))]
            made[key] = Points(tuple(x.tolist()), tuple(y.tolist()))
    return [made[x.tobytes() + y.tobytes()] for x, y in zip(mw, cost, strict=True)]


def _timing(unit: Fields) -> Row:
    row = {f"min_{way}_h": unit.scalar(f"Minimum {way}time (h)", 1.0, 0) for way in ("up", "down")}
    if not unit.has(_STATUS) and not unit.has(_POWER):
        unit.context.note(
            "There are no initial conditions for {}. Each is taken to be on, with no ramp into the "
            "first period. Set net.gen.initial_status_h and initial_p_mw to change that.",
            unit.name,
        )
        return row
    status, output = unit.scalar(_STATUS), unit.scalar(_POWER, least=0)
    if not status:
        unit.refuse(_STATUS, "Give the hours on as positive, or those off as negative.")
    if status < 0 and output > 1e-3:
        unit.refuse(_POWER, f"{_STATUS} says that the unit is off. Give 0.")
    output *= status > 0
    return row | {"initial_status_h": status, "initial_p_mw": output, "p_mw": output}


def _ramps(unit: Fields, low: Floats, high: Floats) -> Row:
    """No start-up or shut-down limit is one of the maximum, since an empty cell is the minimum."""
    row: Row = {}
    for way in ("up", "down"):
        if unit.has(key := f"Ramp {way} limit (MW)"):
            row[f"ramp_{way}_mw_per_h"] = unit.scalar(key, least=0) / unit.context.hours
    most = max(float(high.max()), unit.scalar(_POWER, 0.0))
    for event in ("Startup", "Shutdown"):
        row[f"{event.lower()}_ramp_mw"] = unit.scalar(f"{event} limit (MW)", most, 0)
    if row["startup_ramp_mw"] < low.max():
        sentence = "The Startup limit (MW) of {} is below its minimum, and is raised to that."
        unit.context.note(sentence, unit.name)
        row["startup_ramp_mw"] = float(low.max())
    return row


def _startup_costs(unit: Fields) -> Row:
    given = unit.raw(_DELAYS, [1]), unit.raw(_STARTUP, [0.0])
    key = _STARTUP if unit.has(_STARTUP) else _DELAYS
    if not all(isinstance(own, list) and own for own in given) or len(given[0]) != len(given[1]):
        unit.refuse(key, f"Give {_DELAYS} and {_STARTUP} as lists of the same length.")
    delay, cost = unit.pairs([list(pair) for pair in zip(*given, strict=True)], key).T
    if (np.diff(delay) <= 0).any():
        unit.refuse(_DELAYS, "Give delays that rise.")
    if (np.diff(cost) < 0).any():
        sentence = "The start-up costs of {} fall with the delay. Each is raised to the one before."
        unit.context.note(sentence, unit.name)
    shortest = max(unit.scalar("Minimum downtime (h)", 1.0), unit.context.hours)
    if len(delay) > 1 and delay[0] > shortest:
        unit.context.note(
            "The first start-up delay of {} is above its minimum downtime. A start before it costs "
            "the first tier here, and the last in UnitCommitment.jl.",
            unit.name,
        )
    return startup_columns(unit, key, delay, np.maximum.accumulate(cost))


def _states(unit: Fields) -> Floats:
    states, must_run = unit.states("Commitment status"), unit.states("Must run?") == 1
    for period in np.flatnonzero(must_run & (states == 0)).tolist():
        unit.refuse("Commitment status", f"In period {period} it is false, but the unit must run.")
    return np.where(must_run, 1.0, states)


def _storage_power(store: Fields) -> Row:
    row: Row = {}
    for way in _WAYS:
        least = store.by_period(f"Minimum {way} rate (MW)", 0.0, 0)
        most = store.by_period(f"Maximum {way} rate (MW)", least=0)
        if (least > most).any():
            store.refuse(f"Minimum {way} rate (MW)", "Give no more than the maximum.")
        row |= {"max_p_mw": most} if way == "charge" else {"min_p_mw": 0.0 - most}
        row |= {f"min_{way}_mw": least} if least.any() else {}
        price = store.by_period(f"{way.capitalize()} cost ($/MW)")
        row[f"{way}_cost_per_mwh"] = price / store.context.hours
        efficiency = store.by_period(f"{way.capitalize()} efficiency", 1.0, 1e-9, 1)
        row[f"{way}_efficiency_percent"] = 100 * efficiency
    return row


def _storage_energy(store: Fields) -> Row:
    """The shares count from the cell of `max_e_mwh`, which thus holds the most in any period."""
    low = store.by_period("Minimum level (MWh)", 0.0, 0)
    high = store.by_period("Maximum level (MWh)", least=0)
    if (low > high).any():
        store.refuse("Minimum level (MWh)", "Give no more than Maximum level (MWh).")
    first = store.scalar("Initial level (MWh)", 0.0, 0)
    least = max(store.scalar("Last period minimum level (MWh)", low[-1], 0), low[-1])
    most = min(store.scalar("Last period maximum level (MWh)", high[-1], 0), high[-1])
    if least > most:
        key = next(
            k
            for k in (f"Last period {end} level (MWh)" for end in ("minimum", "maximum"))
            if store.has(k)
        )
        store.refuse(key, "It leaves no level for the last period. Loosen it.")
    whole = max(float(high.max()), first) or 1.0
    row: Row = {"min_e_mwh": low, "max_e_mwh": Varying(whole, high)}
    row |= {"soc_percent": 100 * first / whole, "final_soc_percent": 100 * least / whole}
    if most < high[-1]:
        row["max_final_soc_percent"] = 100 * most / whole
    if (loss := store.by_period("Loss factor", 0.0, 0, 1)).any():
        row["self_discharge_percent_per_h"] = 100 * (1 - (1 - loss) ** (1 / store.context.hours))
    return row


def _note_both_ways(store: Fields, row: Row) -> None:
    """Doing both at once can pay only by burning energy, or by getting round a least rate."""
    lossy = row["charge_efficiency_percent"] * row["discharge_efficiency_percent"] < 1e4
    paid = row["charge_cost_per_mwh"] + row["discharge_cost_per_mwh"] < 0
    least = any(f"min_{way}_mw" in row for way in _WAYS)
    if ((store.states(_BOTH_WAYS) != 0) & (lossy | paid | least)).any():
        store.context.note(
            "The file lets {} charge and discharge at once, which no storage does here. The cost "
            f"may thus be higher. Set '{_BOTH_WAYS}' to false to confirm.",
            store.name,
        )
