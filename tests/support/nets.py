"""Tiny nets whose answers can be worked out by hand."""

import copy
import math

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust

KV = 110.0


def empty_net(buses):
    net = pp.create_empty_network()
    pp.create_buses(net, buses, KV)
    return net


def add_line(net, start, end, x=10.0, limit=1000.0, **more):
    ka = limit / (math.sqrt(3) * KV)
    return pp.create_line_from_parameters(
        net, start, end, 1.0, 0.1, x, 0.0, ka, max_loading_percent=100.0, **more
    )


def add_gen(net, bus, price, low=0.0, high=100.0, **columns):
    gen = pp.create_gen(net, bus, 0.0, min_p_mw=low, max_p_mw=high, slack=not len(net.gen))
    for column, value in columns.items():
        net.gen.loc[gen, column] = value
    pp.create_poly_cost(net, gen, "gen", price)
    return gen


def two_bus(load=80.0, limit=50.0):
    """Gen 0 (10 per MWh) at bus 0; gen 1 (30 per MWh) and the load at bus 1."""
    net = empty_net(2)
    add_line(net, 0, 1, limit=limit)
    add_gen(net, 0, 10.0)
    add_gen(net, 1, 30.0)
    pp.create_load(net, 1, load if isinstance(load, float) else load[0])
    if not isinstance(load, float):
        pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: load}))
    return net


def wide(table, column, by="element", **equal):
    """One column of a long table, as periods by elements."""
    for name, value in equal.items():
        table = table[table[name] == value]
    return table.pivot(index="period", columns=by, values=column).to_numpy()


def assert_replays(net):
    """The audit passes, and after `apply` pandapower's DC power flow repeats every period."""
    report = pp_robust.verify(net)
    assert report.ok, report
    for period, branches in net.res_market_branch.groupby("period"):
        pp_robust.apply(net, period)
        pp.rundcpp(net)
        for (et, side), own in branches.groupby(["et", "side"]):
            flow = net[f"res_{et}"].loc[own["element"], f"p_{side}_mw"].fillna(0)
            sign = -1 if side in ("mv", "lv") else 1
            np.testing.assert_allclose(own["p_from_mw"], sign * flow, atol=1e-6)


def assert_same_net(net, before):
    assert set(net) == set(before)
    for name, own in net.items():
        if isinstance(own, pd.DataFrame):
            assert own.equals(before[name]), name
        elif not name.startswith("_"):
            assert own == before[name], name


def audited(net, **options):
    """Clear the net, with an audit that passes."""
    result = pp_robust.clear(net, **options)
    report = pp_robust.verify(net)
    assert report.ok, report
    return result


def faults(net, change):
    """The checks that fail on a copy of the net with this change."""
    net = copy.deepcopy(net)
    change(net)
    return set(pp_robust.verify(net).findings["check"])


def paid(result, et, item):
    return result.settlement.query(f"et == '{et}' and item == '{item}'")["amount"].sum()


def scarce_reserve(load=60.0, up=12.0):
    """One bus, where only the cheap gen 0 holds reserve. A MW of it costs 30 - 10."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, high=50.0, committable=False)
    add_gen(net, 0, 30.0, committable=False, max_reserve_up_mw=0.0)
    pp.create_load(net, 0, np.atleast_1d(load)[0], uncertainty_up_mw=up)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: np.atleast_1d(load)}))
    return net
