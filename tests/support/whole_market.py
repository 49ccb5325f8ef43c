"""Random small days that draw on every kind of input at once."""

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net

PERIODS, BUSES = 3, 4
UNITS = {"gen": [0, 1]}


def whole_market(seed, market, chance=0.5):
    """Each feature is there with this chance. Gen 2 and 3 are dear, and always there."""
    rng = np.random.default_rng(seed)
    net = empty_net(BUSES)
    net.bus["zone"] = ["west", "west", "east", "east"]
    for ends in ((0, 1), (1, 2), (2, 0), (2, 3), (3, 0)):
        add_line(net, *ends, x=rng.uniform(5, 20), limit=rng.uniform(35, 70))
    net.line["r_ohm_per_km"] = net.line["x_ohm_per_km"] / 8
    for bus, (low, high) in enumerate([(5, 25), (15, 35), (40, 60), (60, 90)]):
        add_gen(net, bus, rng.uniform(low, high), high=rng.uniform(70, 110), committable=False)
    pp.create_loads(net, [2, 3], 0.0)
    load = pd.DataFrame(rng.uniform(20, 60, (PERIODS, 2)))
    pp_robust.set_profile(net, "load", "p_mw", load)
    pp_robust.set_options(net, market=market, mip_gap=0, shortage_price=1000)
    for feature in FEATURES:
        own = np.random.default_rng(rng.integers(2**32))
        if own.random() < chance:
            feature(net, own, market)
    return net


def uncertainty(net, rng, market):
    if market != "security":
        net.load["uncertainty_mw"] = rng.uniform(1, 6, 2)


def commitment(net, rng, market):
    columns = ["min_p_mw", "startup_cost", "initial_status_h", "committable"]
    net.gen.loc[1, columns] = rng.uniform(3, 10), rng.uniform(10, 200), rng.choice([-2, 2]), True


def ramps(net, rng, market):
    net.gen.loc[0, ["ramp_up_mw_per_h", "ramp_down_mw_per_h"]] = rng.uniform(8, 25, 2)


def unit_outage(net, rng, market):
    start = int(rng.integers(PERIODS))
    pp_robust.create_outage(net, "gen", int(rng.integers(2)), start, start + 1)


def line_outage(net, rng, market):
    start = int(rng.integers(PERIODS))
    pp_robust.create_outage(net, "line", int(rng.integers(5)), start, start + 1)


def offers(net, rng, market):
    net.poly_cost = net.poly_cost.drop(0)
    for low in (5, 25):
        pp_robust.create_bid(net, "generation", 40.0, rng.uniform(low, low + 20, PERIODS), unit=0)


def virtual_bid(net, rng, market):
    kind = rng.choice(["virtual_supply", "virtual_demand"])
    pp_robust.create_bid(net, str(kind), 6.0, rng.uniform(15, 50), bus=int(rng.integers(BUSES)))


def load_bid(net, rng, market):
    load = pp.create_load(net, 1, 0.0, min_p_mw=0.0, max_p_mw=12.0, controllable=True)
    pp.create_poly_cost(net, load, "load", -rng.uniform(15, 50))


def co2(net, rng, market):
    net.gen["co2_t_per_mwh"] = rng.uniform(0, 1, 4)
    pp_robust.set_options(net, co2_price=rng.uniform(1, 20))


def storage(net, rng, market):
    limits = {"min_p_mw": -10.0, "max_p_mw": 10.0, "controllable": True, "soc_percent": 50.0}
    own = {"charge_efficiency_percent": 92.0, "self_discharge_percent_per_h": 1.0}
    own |= {"inflow_mw": rng.uniform(0, 2), "final_value_per_mwh": rng.uniform(15, 50)}
    pp.create_storage(net, int(rng.integers(BUSES)), 0.0, 20.0, **limits, **own)


def reserve_costs(net, rng, market):
    net.gen[["reserve_up_cost", "reserve_down_cost"]] = rng.uniform(0.5, 6, (4, 2))


def products(net, rng, market):
    steps = [(3.0, rng.uniform(2, 20)), (None, 300.0)]
    pp_robust.create_reserve_requirement(net, 12.0, product="spinning", shortage_price=steps)
    pp_robust.create_reserve_requirement(net, 4.0, product="regulation_up", zone="west")
    for unit in range(4):
        for product in ("spinning", "regulation_up"):
            pp_robust.create_reserve_offer(net, product, unit, rng.uniform(1, 9), 10.0)


def interface(net, rng, market):
    price = rng.choice([None, rng.uniform(2, 30)])
    pp_robust.create_interface(net, {"line": {1: 1, 2: -1}}, None, rng.uniform(20, 50), price)


def soft_lines(net, rng, market):
    net.line["violation_price"] = rng.uniform(5, 60, 5)


def angles(net, rng, market):
    net.line.loc[4, "min_angle_degree"] = -rng.uniform(1, 2.5)
    pp_robust.set_options(net, angle_limits=True)


def contingency(net, rng, market):
    pp_robust.create_contingency(net, {"line": [int(rng.integers(5))]})
    if market != "security":
        pp_robust.set_options(net, line_security=True)


def energy_limit(net, rng, market):
    pp_robust.create_energy_limit(net, {"gen": [0]}, rng.uniform(70, 170))


def power_limit(net, rng, market):
    price = rng.choice([None, rng.uniform(2, 30)])
    pp_robust.create_power_limit(net, UNITS, rng.uniform(50, 90), violation_price=price)


def hub_and_ftr(net, rng, market):
    pp_robust.create_ftr(net, 0, pp_robust.create_hub(net, {2: 1.0, 3: 2.0}, "east hub"), 5.0)


def losses(net, rng, market):
    pp_robust.set_options(net, losses=True)


FEATURES = (
    *(uncertainty, commitment, ramps, unit_outage, line_outage, offers, virtual_bid, load_bid, co2),
    *(storage, reserve_costs, products, interface, soft_lines, angles, contingency, energy_limit),
    *(power_limit, hub_and_ftr, losses),
)
