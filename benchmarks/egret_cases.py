"""Seeded random instances in Egret's format, each with some of its keys."""

from typing import Any

import numpy as np

PRODUCTS = {
    "regulation_up": 0.02,
    "regulation_down": 0.02,
    "spinning_reserve": 0.05,
    "non_spinning_reserve": 0.05,
    "supplemental_reserve": 0.06,
    "flexible_ramp_up": 0.04,
    "flexible_ramp_down": 0.04,
}
PERIODS = 6


class Draw:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def number(self, low: float, high: float) -> float:
        return round(float(self.random.uniform(low, high)), 3)

    def chance(self, share: float = 0.5) -> bool:
        return bool(self.random.random() < share)

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def series(self, low: float, high: float) -> dict:
        return series([self.number(low, high) for _ in range(PERIODS)])

    def either(self, low: float, high: float) -> Any:
        return self.series(low, high) if self.chance(0.3) else self.number(low, high)

    def some(self, share: float, **fields: Any) -> dict:
        return {key: value for key, value in fields.items() if self.chance(share)}


def series(values: list) -> dict:
    return {"data_type": "time_series", "values": values}


def random_instance(seed: int) -> dict:
    draw = Draw(seed)
    buses = [f"b{k}" for k in range(draw.pick(1, 3, 4))]
    minutes = draw.pick(60, 60, 30, 15)
    elements = {"bus": {name: {"base_kv": draw.pick(230, 230, 115)} for name in buses}}
    elements["generator"] = {f"g{k}": thermal(draw, buses, minutes / 60) for k in range(4)}
    elements["load"] = {
        name: {"bus": name, "p_load": draw.series(60 / len(buses), 260 / len(buses))}
        for name in buses
    }
    system = {
        "time_keys": [str(t + 1) for t in range(PERIODS)],
        "time_period_length_minutes": minutes,
        "baseMVA": draw.pick(1.0, 100.0),
        "load_mismatch_cost": draw.pick(300.0, 1000.0),
        "reference_bus": buses[0],
        "reserve_ramping_constraints": draw.chance(),
        **draw.some(0.4, reserve_requirement=draw.either(5, 40), reserve_shortfall_cost=80.0),
        **draw.some(0.3, regulation_penalty_price=120.0, flexible_ramp_penalty_price=15.0),
    }
    if draw.chance():
        system |= requirements(draw, 0.6)
        elements["area"] = {"north": requirements(draw, 0.3)}
        elements["zone"] = {"city": requirements(draw, 0.2)}
    add_others(draw, elements, buses)
    add_limits(draw, elements, minutes / 60)
    if len(buses) > 1:
        add_network(draw, elements, buses)
        system |= draw.some(0.5, contingency_flow_violation_cost=20.0)
    return {"system": system, "elements": elements}


def requirements(draw: Draw, share: float) -> dict:
    wanted = {f"{name}_requirement": draw.either(0, 300 * own) for name, own in PRODUCTS.items()}
    chosen = draw.some(share, **wanted)
    # Egret fails on a zone that requires only one of two directions.
    twins = [key.replace(a, b) for key in chosen for a, b in (("_up", "_down"), ("_down", "_up"))]
    return dict.fromkeys(twins, 0.0) | chosen


def thermal(draw: Draw, buses: list[str], hours: float) -> dict:
    low, high, down = (
        draw.number(10, 30),
        draw.number(70, 130),
        draw.pick(0.5, 1, 1.4, 2, 3) * hours,
    )
    status = draw.pick(-5, -1.6, -1, 1, 2.5, 9) * hours
    unit = {
        "generator_type": "thermal",
        "bus": draw.pick(*buses),
        "p_min": series([low - draw.number(0, 5) for _ in range(PERIODS)])
        if draw.chance(0.2)
        else low,
        "p_max": draw.series(high, high + 9) if draw.chance(0.2) else high,
        "ramp_up_60min": draw.number(25, 150) / hours,
        "ramp_down_60min": draw.number(25, 150) / hours,
        "min_up_time": draw.pick(0, 1, 2.2, 3) * hours,
        "min_down_time": down,
        "initial_status": status,
        "initial_p_output": draw.number(low, high) if status > 0 else 0.0,
        "area": draw.pick("north", "south"),
        "zone": draw.pick("city", "land"),
        "fast_start": draw.chance(),
        "non_spinning_capacity": draw.either(5, 30),
        "supplemental_start": draw.chance(),
        "agc_capable": draw.chance(0.7),
        "p_min_agc": low + 4,
        "p_max_agc": high - 9,
        "ramp_agc": draw.number(0.5, 3),
    }
    unit |= draw.some(
        0.4,
        startup_capacity=draw.either(low, high),
        shutdown_capacity=draw.either(low, high),
        shutdown_cost=draw.number(0, 90),
        non_fuel_no_load_cost=draw.number(0, 90),
        non_fuel_startup_cost=draw.number(0, 90),
        supplemental_non_spinning_capacity=draw.either(5, 30),
        supplemental_spinning_capacity=draw.either(5, 30),
        spinning_capacity=draw.either(3, 15),
        **{
            f"{own}_cost": draw.either(0, 6) for own in ("spinning", "non_spinning", "supplemental")
        },
        agc_marginal_cost=draw.either(0, 6),
        agc_fixed_cost=draw.either(0, 20),
    )
    if draw.chance(0.2):
        unit["fixed_commitment"] = series([None] * 3 + [draw.pick(0, 1, None)] * 3)
    elif draw.chance(0.2):
        unit["fixed_regulation"] = series([None] * 4 + [draw.pick(0, 1), None])
    tiers = [[down + 1.3 * k * hours, 40.0 + 55 * k] for k in range(draw.pick(1, 2, 3, 5))]
    if draw.chance(0.4):
        unit["p_fuel"] = {"data_type": "fuel_curve", "values": points(draw, low, high, 8)}
        by_fuel = {"startup_fuel": tiers, "fuel_cost": draw.number(2, 4)}
        return unit | draw.pick(by_fuel, {"startup_cost": 70.0, "fuel_cost": draw.series(2, 4)})
    curves = [cost_curve(draw, low, high) for _ in range(PERIODS)]
    return unit | {"p_cost": draw.pick(curves[0], curves[0], series(curves)), "startup_cost": tiers}


def cost_curve(draw: Draw, low: float, high: float) -> dict:
    curve = {"data_type": "cost_curve", "cost_curve_type": draw.pick("piecewise", "polynomial")}
    terms = {"0": draw.number(0, 99), "1": draw.number(15, 35), "2": draw.pick(0, 0.05)}
    piecewise = curve["cost_curve_type"] == "piecewise"
    return curve | {"values": points(draw, low, high, 24) if piecewise else terms}


def points(draw: Draw, low: float, high: float, slope: float) -> list:
    mw = np.linspace(low + draw.pick(-8, 0, 6), high + draw.pick(-8, 0, 15), draw.pick(2, 3, 4))
    slopes = np.sort([draw.number(0.6 * slope, 1.5 * slope) for _ in mw[1:]])
    return np.c_[mw, slope * (low + 5) + np.r_[0, np.cumsum(slopes * np.diff(mw))]].tolist()


def add_others(draw: Draw, elements: dict, buses: list[str]) -> None:
    wind = {"p_min": draw.either(0, 5), "p_max": draw.series(5, 90), "p_cost": draw.either(-20, 5)}
    virtual = {"p_min": -20.0, "p_max": draw.either(0, 20), "p_cost": draw.either(20, 30)}
    for kind, unit in draw.some(0.4, renewable=wind, virtual=virtual).items():
        elements["generator"][kind] = unit | {"generator_type": kind, "bus": draw.pick(*buses)}
    shares = {"data_type": "load_distribution_factor", "values": dict.fromkeys(buses, 0.3)}
    elements["load"] |= draw.some(
        0.3,
        responsive={"bus": buses[-1], "p_load": draw.either(5, 30), "p_price": draw.either(15, 40)},
        spread={"bus": shares, "p_load": draw.either(5, 30)},
        idle={"bus": buses[0], "p_load": 50.0, "in_service": False},
    )
    shunt = {"bus": buses[-1], "shunt_type": "fixed", "gs": 3.0, "bs": 1.0}
    elements["shunt"] = draw.some(0.2, shunt=shunt)
    store = {
        "bus": draw.pick(*buses),
        "energy_capacity": 60.0,
        "max_charge_rate": 20.0,
        "max_discharge_rate": 25.0,
        **{
            f"ramp_{way}_{end}_60min": draw.pick(12.0, 30.0, 200.0)
            for way in ("up", "down")
            for end in ("input", "output")
        },
    }
    store |= draw.some(
        0.5,
        min_charge_rate=0.0,
        min_discharge_rate=6.0,
        minimum_state_of_charge=0.2,
        initial_state_of_charge=0.6,
        end_state_of_charge=0.4,
        charge_efficiency=0.9,
        discharge_efficienty=0.85,
        retention_rate_60min=0.98,
        charge_cost=1.0,
        discharge_cost=2.0,
    )
    elements["storage"] = draw.some(0.4, store=store)


def add_limits(draw: Draw, elements: dict, hours: float) -> None:
    burners = [own for own in elements["generator"].values() if "p_fuel" in own]
    if burners and draw.chance(0.6):
        available = draw.series(500 * hours, 1200 * hours)
        supply = {"fuel_supply_type": "instantaneous", "fuel_available": available}
        elements["fuel_supply"] = {"pipe": supply}
        for unit in burners:
            unit["fuel_supply"] = "pipe"
    weights = {"generator": {"g0": draw.either(0.5, 1), "g1": draw.pick(1.0, -0.5)}}
    weights["storage"] = dict.fromkeys(elements["storage"], 0.7)
    limit = {"security_constraint_type": "pg", "coefs": {"data_type": "coefs", "values": weights}}
    limit |= {"upper_bound": draw.either(40, 120), "violation_penalty": draw.either(2, 30)}
    limit |= draw.some(0.5, lower_bound=draw.either(0, 20))
    elements["security_constraint"] = draw.some(0.3, nomogram=limit)


def add_network(draw: Draw, elements: dict, buses: list[str]) -> None:
    ends = [*zip(buses, buses[1:] + buses[:1], strict=True), (buses[2], buses[0])]
    branches = elements["branch"] = {}
    for k, (start, end) in enumerate(ends):
        branch = {"from_bus": start, "to_bus": end, "reactance": draw.number(0.05, 0.3)}
        branch |= {"branch_type": "line", "rating_long_term": draw.pick(None, 30.0, 50.0, 80.0)}
        if draw.chance(0.3):
            branch |= {"branch_type": "transformer", "transformer_tap_ratio": draw.number(0.9, 1.1)}
            branch["transformer_phase_shift"] = draw.pick(0.0, 1.5)
        extra = draw.some(0.5, violation_penalty=draw.number(2, 40), rating_emergency=60.0)
        branches[f"l{k}"] = branch | extra
    if draw.chance(0.3):
        branches["l1"]["planned_outage"] = series([False, False, True, True, False, False])
    elif draw.chance():
        elements["contingency"] = {own: {"branch_contingency": own} for own in ("l0", "l1")}
    gate = {"lines": ["l0", "l2"], "line_orientation": [1, -1]}
    gate |= {"minimum_limit": -35.0, "maximum_limit": 25.0, **draw.some(0.6, violation_penalty=4.0)}
    elements["interface"] = draw.some(0.4, gate=gate)
    link = {"from_bus": buses[0], "to_bus": buses[1], "rating_long_term": 15.0}
    link |= draw.some(0.5, planned_outage=series([False, True, True, False, False, False]))
    elements["dc_branch"] = draw.some(0.3, link=link)
