"""Small cleared markets, each solved once and handed out as a copy."""

import copy
from functools import cache, wraps

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust
from pp_robust.verification import verify


def fresh(build):
    cached = cache(build)
    return wraps(build)(lambda *arguments: copy.deepcopy(cached(*arguments)))


def failed_checks(net):
    report = verify(net)
    assert report.ok == report.findings.empty
    return set(report.findings["check"])


def edit(net, table, query, column, change):
    """Set the chosen cells of a result table to `change`, or to `change(cells)`."""
    frame = net[f"res_market_{table}"]
    rows = frame.query(query).index if query else frame.index
    assert len(rows)
    frame.loc[rows, column] = change(frame.loc[rows, column]) if callable(change) else change


def plus(amount):
    return lambda cells: cells + amount


def add_line(net, one, other, mw):
    current = mw / 110 / np.sqrt(3)
    pp.create_line_from_parameters(net, one, other, 10, 0, 0.4, 0, current, max_loading_percent=100)


def add_gen(net, bus, price, most, least=0, **columns):
    gen = pp.create_gen(net, bus, 0, min_p_mw=least, max_p_mw=most, **columns)
    pp.create_poly_cost(net, gen, "gen", price)


@fresh
def buses(count):
    net = pp.create_empty_network()
    pp.create_buses(net, count, 110)
    return net


@fresh
def six_bus():
    net = pp_robust.cases.six_bus()
    pp_robust.clear(net)
    return net


@fresh
def triangle():
    """Three hours with congestion, uncertainty, a start, storage, a bid and a requirement."""
    net = buses(3)
    for ends, mw in (((0, 1), 200), ((0, 2), 60), ((1, 2), 200)):
        add_line(net, *ends, mw)
    add_gen(net, 0, 10, 200, ramp_up_mw_per_h=80, ramp_down_mw_per_h=80, initial_p_mw=50)
    add_gen(net, 1, 30, 100, least=10, startup_cost=100, initial_status_h=-2, max_reserve_up_mw=6)
    add_gen(net, 2, 80, 50, committable=False, max_reserve_up_mw=3, max_reserve_down_mw=3)
    pp.create_load(net, 2, 0, uncertainty_mw=6)
    pp.create_load(net, 1, 5, uncertainty_mw=2)
    bid = pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=10)
    pp.create_poly_cost(net, bid, "load", -20)
    limits = {"min_p_mw": -5, "max_p_mw": 5, "controllable": True}
    pp.create_storage(net, 2, 0, 20, soc_percent=50, charge_efficiency_percent=90, **limits)
    pp.create_shunt(net, 1, 0, p_mw=1)
    pp_robust.create_reserve_requirement(net, 20, 5)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [40.0, 125, 45]}))
    pp_robust.clear(net, budget=1.5, mip_gap=0)
    return net


@fresh
def short():
    """One hour in which load is shed, a deviation stays uncovered and a requirement is short."""
    net = buses(2)
    add_line(net, 0, 1, 30)
    add_gen(net, 0, 10, 50)
    pp.create_load(net, 1, 40, uncertainty_mw=4)
    pp_robust.create_reserve_requirement(net, 25, 0)
    pp_robust.clear(net, shortage_price=1000, reserve_shortage_price=300)
    return net


@fresh
def pocket(sources, scale):
    """Ample cheap reserve behind a line of 50 MW, and 10 MW of uncertainty in front of it."""
    net = buses(2)
    add_line(net, 0, 1, 50)
    add_gen(net, 0, 10, 300)
    add_gen(net, 1, 50, 100, max_reserve_up_mw=4)
    for _ in range(sources):
        pp.create_load(net, 1, 80 / sources, uncertainty_mw=10 / sources)
        pp.create_load(net, 0, 1, uncertainty_mw=20 / sources)
    pp_robust.create_reserve_requirement(net, 100, 0)
    pp_robust.clear(net, uncertainty_scale=scale)
    return net


def relabel(net, scale):
    """Claim that the schedule is robust to `scale` times the net's intervals."""
    edit(net, "run", "", "uncertainty_scale", float(scale))
    edit(net, "run", "", "robust", True)
    loads = net.load[net.load["uncertainty_mw"].notna()]
    width = scale * loads["uncertainty_mw"]
    rows = {"period": 0, "et": "load", "element": loads.index, "bus": loads["bus"]}
    net["res_market_uncertainty"] = pd.DataFrame({**rows, "up_mw": width, "down_mw": width})
