"""Random small days whose ramps bind, and the paths at the corners of their sets."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.optimize import linprog

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net

PERIODS = 3
RAMPS = ["ramp_up_mw_per_h", "ramp_down_mw_per_h"]


def one_bus(load, width, ramp=10.0):
    """Gen 0 is slow and costs 10. Gen 1 is fast and costs 30."""
    net = empty_net(1)
    add_gen(net, 0, 10.0, committable=False, **dict.fromkeys(RAMPS, ramp))
    add_gen(net, 0, 30.0, committable=False)
    pp.create_load(net, 0, load[0], uncertainty_mw=width)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: load}, dtype=float))
    return net


def path_market(seed, slow_errors=False):
    """Load 0 is uncertain, and so is the wind, if there is any."""
    rng, net = np.random.default_rng(seed), empty_net(3)
    for ends in ((0, 1), (1, 2), (2, 0)):
        add_line(net, *ends, x=rng.uniform(5, 20), limit=rng.uniform(45, 90))
    add_gen(net, 0, rng.uniform(5, 15), committable=False, initial_p_mw=rng.uniform(35, 55))
    add_gen(net, 1, rng.uniform(20, 35), low=5.0, high=50.0, startup_cost=rng.uniform(0, 60))
    add_gen(net, 2, rng.uniform(60, 90), high=60.0, committable=False)
    net.gen.loc[[0, 1], RAMPS] = rng.uniform(5, 18, (2, 2))
    net.gen.loc[1, ["startup_ramp_mw", "shutdown_ramp_mw"]] = rng.uniform(5, 25, 2)
    net.gen.loc[1, "initial_status_h"] = rng.choice([-2, 2])
    pp.create_load(net, 2, 0.0, uncertainty_mw=rng.uniform(4, 12))
    load = pd.DataFrame({0: rng.uniform(55, 90, PERIODS)})
    pp_robust.set_profile(net, "load", "p_mw", load)
    store = {"min_p_mw": -6.0, "max_p_mw": 6.0, "controllable": True, "soc_percent": 50.0}
    store["charge_efficiency_percent"] = rng.choice([100.0, 90.0])
    store["self_discharge_percent_per_h"] = rng.choice([0.0, 2.0])
    pp.create_storage(net, int(rng.integers(3)), 0.0, rng.uniform(6, 20), **store)
    if rng.random() < 0.5:
        wind = {"min_p_mw": 0.0, "max_p_mw": rng.uniform(8, 30), "controllable": True}
        pp.create_sgen(net, int(rng.integers(3)), 0.0, uncertainty_mw=rng.uniform(3, 8), **wind)
    if rng.random() < 0.3:
        pp_robust.create_contingency(net, {"line": [0]})
        net.line["emergency_limit_mw"] = rng.uniform(60, 90)
    if slow_errors:
        net.load["uncertainty_ramp_mw_per_h"] = rng.uniform(0, 6)
        net.sgen["uncertainty_ramp_mw_per_h"] = rng.uniform(0, 4)
    options = {"mip_gap": 0, "shortage_price": 5000, "budget": rng.choice([1, 2])}
    pp_robust.set_options(net, recourse="multistage", **options)
    return net


def corner_paths(net, budget):
    """Each is periods by sources: more load, and then less wind."""
    ends = [(-net.load.uncertainty_mw[0], net.load.uncertainty_mw[0])]
    ends += [(0.0, own) for own in net.sgen.get("uncertainty_mw", ())]
    corners = set(itertools.product(*ends))
    if budget < len(ends):
        corners = {(ends[0][0], 0.0), (ends[0][1], 0.0), (0.0, ends[1][1])}
    return [np.array(own) for own in itertools.product(sorted(corners), repeat=PERIODS)]


def slow_corner(net, budget, rng):
    """A corner of the set with its ramps, as a mixture of the corners without them."""
    paths = np.array(corner_paths(net, budget))
    steps = np.diff(paths, axis=1).reshape(len(paths), -1).T
    ramp = np.tile(pd.concat([net.load, net.sgen])["uncertainty_ramp_mw_per_h"], PERIODS - 1)
    cost = (paths * rng.normal(size=paths.shape[1:])).sum(axis=(1, 2))
    mix = linprog(cost, np.r_[steps, -steps], np.r_[ramp, ramp], np.ones((1, len(paths))), [1]).x
    return np.tensordot(mix, paths, 1)


def as_actual(net, path):
    actual = {("load", "p_mw"): pp_robust.get_profile(net, "load", "p_mw") + path[:, :1]}
    if len(net.sgen):
        actual["sgen", "max_p_mw"] = pd.DataFrame(net.sgen.max_p_mw[0] - path[:, 1:])
    return actual
