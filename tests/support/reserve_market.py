"""Seeded nets with reserve offers and products, and their optimum by an LP written out here."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.optimize import linprog

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net

# Direction, minutes, and the better products that count for it.
PRODUCTS = {
    "regulation_up": ("up", 5, []),
    "spinning": ("up", 10, ["regulation_up"]),
    "supplemental": ("up", 30, ["regulation_up", "spinning"]),
    "regulation_down": ("down", 5, []),
    "flexible_ramp_up": ("up", 20, []),
}


def two_units(load=120.0, **dear):
    """Gen 0 makes up to 100 MW at 10, and gen 1 as much at 30."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, committable=False)
    add_gen(net, 0, 30.0, **{"committable": False} | dear)
    pp.create_load(net, 0, np.atleast_1d(load)[0])
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: np.atleast_1d(load)}))
    return net


def one_period(seed):
    """Three units on one bus, of which the last two may be off, and gen 0 has a regulation
    range."""
    rng, net = np.random.default_rng(seed), empty_net(1)
    for unit in range(3):
        add_gen(
            net, 0, rng.uniform(10, 50), low=rng.uniform(5, 25), high=rng.uniform(60, 90),
            committable=unit > 0, ramp_up_mw_per_h=rng.uniform(30, 150),
        )  # fmt: skip
    net.gen["startup_ramp_mw"] = 100.0
    net.poly_cost["cp0_eur"] = rng.uniform(0, 300, 3)
    net.gen.loc[0, ["regulation_min_p_mw", "regulation_max_p_mw", "regulation_cost"]] = 30, 55, 9
    pp.create_load(net, 0, rng.uniform(70, 150))
    for name, (way, _, _) in PRODUCTS.items():
        mw = {f"{way}_mw": rng.uniform(2, 18)}
        steps = [(3, rng.uniform(5, 30)), (None, rng.uniform(40, 200))]
        pp_robust.create_reserve_requirement(net, **mw, product=name, shortage_price=steps)
        for unit in range(3):
            idle = rng.uniform(0, 20) if name == "supplemental" else None
            pp_robust.create_reserve_offer(
                net, name, unit, *rng.uniform([0, 3], [9, 30]), None, idle
            )
    return net


def least_cost(net):
    """Of a `one_period` net, over each commitment and each state of regulating."""
    states = itertools.product([1], [0, 1], [0, 1], [0, 1])
    return min(_cost(net, np.array(own[:3]), own[3]) for own in states)


def _cost(net, on, regulating):
    gen, names = net.gen, list(PRODUCTS)
    offers = {own: net.market_reserve_offer.query("product == @own") for own in names}
    column = iter(np.eye(3 + 5 * 3 + 5 * 2))
    p = np.array([next(column) for _ in range(3)])
    award = {name: np.array([next(column) for _ in range(3)]) for name in names}
    short = {name: np.array([next(column) for _ in range(2)]) for name in names}
    low, high = gen["min_p_mw"].to_numpy() * on, gen["max_p_mw"].to_numpy() * on
    if regulating:
        low[0], high[0] = 30, 55
    up, down = (
        sum(award[own] for own in names if PRODUCTS[own][0] == way) for way in ("up", "down")
    )
    rows = [(p + on[:, None] * up, high), (down - p, -low)]
    cost, required = (
        net.poly_cost["cp1_eur_per_mw"].to_numpy() @ p,
        net.market_reserve.set_index("product"),
    )
    for name, (way, minutes, better) in PRODUCTS.items():
        own, row, counted = offers[name], required.loc[name], [name, *better]
        most = np.where(on, own["max_mw"], own["offline_mw"].fillna(0))
        most[0] *= regulating or "regulation" not in name
        ramp = gen["ramp_up_mw_per_h"].to_numpy() * minutes / 60 if way == "up" else 1e3
        held = sum(award[other] for other in counted)
        total = held.sum(axis=0) + sum(short[other].sum(axis=0) for other in counted)
        mw = required[f"{way}_mw"]
        rows += [(award[name], most), (held, np.where(on, ramp, 1e3))]
        rows += [
            ([-total], [-mw[counted].sum()]),
            ([short[name][0], short[name].sum(0)], [3, mw[name]]),
        ]
        cost = cost + own["price"].to_numpy() @ award[name]
        cost = cost + np.array([row["step_1_price"], row["shortage_price"]]) @ short[name]
    matrix, bounds = np.vstack([own for own, _ in rows]), np.concatenate([own for _, own in rows])
    solved = linprog(cost, matrix, bounds, [p.sum(axis=0)], net.load["p_mw"])
    return solved.fun + net.poly_cost["cp0_eur"] @ on + 9 * regulating if solved.success else np.inf


def mixed(seed, uncertain=True, commits=True, stores=True):
    """A triangle over three periods, with some of everything that touches reserve."""
    rng, net = np.random.default_rng(seed), empty_net(3)
    net.bus["zone"] = ["west", "east", "east"]
    for start, end in ((0, 1), (1, 2), (0, 2)):
        add_line(net, start, end, limit=rng.choice([45.0, 70.0, 500.0]))
    for unit, bus in enumerate((0, 1, 2, 2)):
        ramp = rng.uniform(40, 120)
        add_gen(
            net, bus, rng.uniform(10, 30) + 8 * unit, rng.uniform(2, 12), rng.uniform(60, 90),
            committable=commits and unit in (1, 3), ramp_up_mw_per_h=ramp, ramp_down_mw_per_h=ramp,
            startup_ramp_mw=45.0, shutdown_ramp_mw=45.0, name=f"G{rng.integers(100)}{unit}",
        )  # fmt: skip
    net.poly_cost["cp0_eur"] = rng.uniform(0, 200, 4)
    for way in ("up", "down"):
        net.gen[f"reserve_{way}_cost"] = rng.uniform(0, 8, 4) * (rng.random(4) < 0.7)
    net.gen.loc[rng.integers(4), "max_reserve_up_mw"] = rng.uniform(5, 25)
    if rng.random() < 0.5:
        columns = ["regulation_min_p_mw", "regulation_max_p_mw", "regulation_cost"]
        net.gen.loc[rng.integers(4), columns] = 15.0, 55.0, rng.uniform(0, 9)
    for bus in (1, 2):
        pp.create_load(net, bus, 50.0, uncertainty_mw=rng.uniform(1, 7) * uncertain)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(rng.uniform(35, 85, (3, 2))))
    if rng.random() < 0.5:
        pp.create_sgen(net, 0, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=20.0)
        net.sgen["uncertainty_mw"] = 4.0 * uncertain
    if stores and rng.random() < 0.5:
        limits = {"min_p_mw": -10.0, "max_p_mw": 10.0, "controllable": True}
        pp.create_storage(net, 2, 0.0, 15.0, soc_percent=50.0, **limits)
        net.storage["discharge_efficiency_percent"] = rng.choice([90.0, 100.0])
        net.storage["reserve_up_cost"] = rng.choice([np.nan, 1.5])
    if rng.random() < 0.5:
        pp.create_load(net, 1, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=12.0)
        pp.create_poly_cost(net, 2, "load", -rng.uniform(25, 70))
        net.load.loc[2, ["max_reserve_up_mw", "reserve_up_cost"]] = 6.0, rng.choice([np.nan, 2.5])
    for name, (way, _, _) in PRODUCTS.items():
        if rng.random() < 0.7:
            share = [None, None, "output", "rate", "mean_rate"][rng.integers(5)]
            pp_robust.create_reserve_product(net, name, shares_ramp=share)
            for zone in (None, "east")[: rng.integers(1, 3)]:
                mw, steps = (
                    {f"{way}_mw": rng.uniform(2, 14)},
                    [(2, rng.uniform(5, 25)), (None, 150)],
                )
                pp_robust.create_reserve_requirement(
                    net, **mw, zone=zone, product=name, shortage_price=steps
                )
            idle = rng.uniform(0, 15) if name == "supplemental" else None
            pp_robust.create_reserve_offer(net, name, 3, *rng.uniform([0, 3, 5], [6, 20, 25]), idle)
    if rng.random() < 0.5:
        zone = [None, "east"][rng.integers(2)]
        pp_robust.create_reserve_requirement(
            net, *rng.uniform(2, 15, 2), zone=zone, shortage_price=90
        )
    pp_robust.set_options(net, mip_gap=0, shortage_price=1000)
    return net
