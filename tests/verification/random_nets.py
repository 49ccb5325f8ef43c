"""Seeded small markets that mix every input of docs/inputs.md."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust
from tests.verification.random_grids import Dice, add_grid


@cache
def _empty():
    return pp.create_empty_network()


def random_market(seed):
    """A net and the options to clear it with."""
    dice, net = Dice(seed), copy.deepcopy(_empty())
    add_grid(net, dice)
    periods = dice.pick(1, 1, 2, 4, 6)
    for et in ["gen", "gen", *(dice.pick("gen", "sgen", "ext_grid") for _ in range(dice.count(3)))]:
        _add_producer(net, dice, et)
    for _ in range(2 + dice.count(2)):
        _add_load(net, dice)
    for add, chance in ((_add_wind, 0.5), (_add_storage, 0.4), (_add_dcline, 0.3), (_add_bid, 0.3)):
        while dice.chance(chance):
            add(net, dice)
            chance /= 2
    while dice.chance(0.25):
        pp_robust.create_reserve_requirement(net, dice.between(0, 60), dice.between(0, 25))
    for et in ("gen", "sgen", "ext_grid", "load", "storage", "dcline"):
        out = [index for index in net[et].index if dice.chance(0.05)]
        net[et].loc[out, "in_service"] = False
    if dice.chance(0.03):
        net.poly_cost, net.pwl_cost = net.poly_cost.iloc[:0], net.pwl_cost.iloc[:0]
    minutes = dice.pick(60, 60, 30, 15, 120)
    if periods > 1:
        _add_profiles(net, dice, periods, minutes)
    options = dice.some(
        0.5,
        budget=dice.pick(0, 0.6, 1, 1.5, 2),
        uncertainty_scale=dice.pick(0, 0.5, 1, 1.5),
        cost_segments=dice.pick(1, 3, 8),
        mip_gap=dice.pick(0, 0.02),
    )
    options |= dice.some(0.7, shortage_price=dice.pick(120, 1000, 10000))
    return net, {"period_minutes": minutes, **options}


def _set(net, et, index, values):
    for column, value in values.items():
        if column not in net[et]:
            net[et][column] = pd.Series(np.nan, net[et].index, object if value is True else float)
        if isinstance(value, bool):
            net[et][column] = net[et][column].astype(object)
        net[et].loc[index, column] = value


def _add_producer(net, dice, et):
    low, high = dice.pick(0, dice.between(2, 15)), dice.between(40, 120)
    bus = dice.bus(net)
    if et == "ext_grid":
        index = pp.create_ext_grid(net, bus, va_degree=dice.pick(0, 5))
        low = dice.pick(low, -dice.between(5, 30))
    else:
        create = pp.create_gen if et == "gen" else pp.create_sgen
        fixed = et == "gen" and dice.chance(0.1)
        index = create(net, bus, low + 3, scaling=dice.pick(1, 0.8), controllable=not fixed)
    bounded = dice.chance(0.9)
    _set(net, et, index, {"min_p_mw": low} | ({"max_p_mw": high} if bounded else {}))
    _add_cost(net, dice, et, index, dice.between(5, 60), low, high)
    ramps = dice.some(
        0.35,
        ramp_up_mw_per_h=dice.between(5, 50),
        ramp_down_mw_per_h=dice.between(5, 50),
        max_reserve_up_mw=dice.between(0, 20),
        max_reserve_down_mw=dice.between(0, 20),
    )
    _set(net, et, index, ramps | dice.some(0.2, reserve_shares_ramp=True))
    if bounded and dice.chance(0.7):
        _set(net, et, index, _commitment(dice, max(low, 0), high))


def _commitment(dice, low, high):
    values = dice.some(
        0.4,
        committable=dice.chance(0.8),
        startup_cost=dice.between(0, 200),
        shutdown_cost=dice.between(0, 50),
        min_up_h=dice.pick(1, 1.5, 3),
        min_down_h=dice.pick(1, 1.5, 3),
        startup_ramp_mw=dice.between(low, high),
        shutdown_ramp_mw=dice.between(low, high),
    )
    if dice.chance(0.3):
        values |= {"warm_startup_cost": 250, "warm_after_h": dice.pick(1, 2, 2.5)}
    if dice.chance(0.3):
        values |= {"cold_startup_cost": 400, "cold_after_h": dice.pick(3, 4)}
    running = dice.chance(0.65)
    if not running and "min_down_h" in values:
        values["committable"] = True
    return values | dice.some(
        0.6,
        initial_status_h=dice.pick(0.5, 1, 2, 8) * (1 if running else -1),
        initial_p_mw=dice.between(low, low + 20) * running,
    )


def _add_cost(net, dice, et, index, slope, low, high):
    kind = dice.pick("linear", "linear", "square", "square", "pwl", "pwl", "none")
    if kind == "pwl":
        kinks = np.linspace(low + dice.pick(0, 1), high - dice.pick(0, 1), 2 + dice.count(2))
        slopes = slope + dice.between(1, 8) * np.arange(len(kinks) - 1)
        points = np.column_stack([kinks[:-1], kinks[1:], slopes]).tolist()
        row = pp.create_pwl_cost(net, index, et, points)
        _set(net, "pwl_cost", row, dice.some(0.3, cp0_eur=dice.between(0, 80)))
    elif kind != "none":
        square = dice.between(0.01, 0.3) if kind == "square" else 0
        constant = dice.pick(0, dice.between(0, 150))
        pp.create_poly_cost(net, index, et, slope, cp0_eur=constant, cp2_eur_per_mw2=square)


def _uncertainty(dice):
    def width(stem):
        mw, percent = {f"{stem}_mw": dice.between(0, 9)}, {f"{stem}_percent": dice.between(0, 35)}
        return dice.pick(mw, percent)

    both, up, down = map(width, ("uncertainty", "uncertainty_up", "uncertainty_down"))
    return dice.pick({}, both, both, up, down, up | down, both | down)


def _add_load(net, dice):
    power = dice.between(5, 35) if dice.chance(0.92) else dice.pick(0, -4)
    index = pp.create_load(net, dice.bus(net), power, scaling=dice.pick(1, 1, 0.7))
    _set(net, "load", index, _uncertainty(dice))


def _add_bid(net, dice):
    low, high = dice.pick(0, 0, 2), dice.between(8, 25)
    index = pp.create_load(net, dice.bus(net), 5, controllable=True, min_p_mw=low, max_p_mw=high)
    _add_cost(net, dice, "load", index, -dice.between(20, 80), low, high)


def _add_wind(net, dice):
    power, bus = dice.between(5, 30), dice.bus(net)
    if dice.chance(0.5):
        index = pp.create_sgen(net, bus, power, scaling=dice.pick(1, 0.5))
    else:
        limits = {"min_p_mw": dice.pick(0, 0, 2), "max_p_mw": power}
        index = pp.create_sgen(net, bus, 1, controllable=True, **limits)
        _add_cost(net, dice, "sgen", index, dice.between(-8, 15), 0, power)
    _set(net, "sgen", index, _uncertainty(dice))


def _add_storage(net, dice):
    low, high = -dice.between(3, 15), dice.between(3, 15)
    index = pp.create_storage(
        net,
        dice.bus(net),
        dice.between(-3, 3),
        dice.between(10, 40),
        soc_percent=dice.between(25, 100),
        min_e_mwh=dice.pick(0, 2),
        min_p_mw=low,
        max_p_mw=high,
        controllable=dice.chance(0.85),
    )
    extra = dice.some(
        0.5,
        charge_efficiency_percent=dice.between(70, 100),
        discharge_efficiency_percent=dice.between(70, 100),
        final_soc_percent=dice.between(0, 50),
    )
    _set(net, "storage", index, extra)
    if dice.chance(0.4):
        _add_cost(net, dice, "storage", index, -dice.between(0, 30), low, high)


def _add_dcline(net, dice):
    ends, most = dice.buses(net, 2), dice.between(8, 30)
    losses = dice.pick((0, 0), (3, 0), (2, 0.3))
    index = pp.create_dcline(net, *ends, dice.pick(4, 4, 0, -4), *losses, 1, 1, max_p_mw=most)
    ranges = [{}, {}, {"controllable": False}, {"min_p_mw": 2}, {"min_p_mw": -most, "max_p_mw": 0}]
    _set(net, "dcline", index, dice.pick(*ranges, {} if any(losses) else {"min_p_mw": -most}))
    if dice.chance(0.3):
        _add_cost(net, dice, "dcline", index, dice.between(0, 3), 0, most)


_VARYING = {
    "load": ("scaling", "max_p_mw", "uncertainty_mw", "uncertainty_up_percent"),
    "sgen": ("p_mw", "max_p_mw", "uncertainty_down_mw", "max_reserve_up_mw"),
    "gen": ("p_mw", "min_p_mw", "max_p_mw", "max_reserve_down_mw"),
    "ext_grid": ("min_p_mw", "max_p_mw"),
    "storage": ("p_mw", "min_p_mw", "max_p_mw"),
    "line": ("max_loading_percent", "max_i_ka"),
    "trafo": ("max_loading_percent",),
    "trafo3w": ("max_loading_percent",),
    "poly_cost": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "market_reserve": ("up_mw", "down_mw"),
}


def _add_profiles(net, dice, periods, minutes):
    times = pd.date_range("2030-03-01", periods=periods, freq=f"{minutes}min")
    index = dice.pick(times, pd.RangeIndex(periods))
    columns = [(et, name) for et, names in _VARYING.items() for name in names if dice.chance(0.2)]
    for et, column in [("load", "p_mw"), *columns]:
        base = net[et][column].dropna().astype(float) if column in net.get(et, ()) else []
        if len(base):
            spread = 0.7 if column == "p_mw" else 0.25
            factors = dice.rng.uniform(1 - spread, 1 + spread, (periods, len(base)))
            frame = pd.DataFrame(factors * base.to_numpy(), index, base.index)
            pp_robust.set_profile(net, et, column, frame)
