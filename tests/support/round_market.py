"""Small random markets of round numbers, where ties and limits that are just met are the rule."""

from types import SimpleNamespace as Record

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust
from tests.support.nets import add_line, empty_net

MARKETS = ("day_ahead", "worst_case", "real_time", "security")


def round_market(seed, market, commits=False):
    """Plain data. Unless it `commits`, every unit must run, so that the cost is convex in load."""
    rng = np.random.default_rng(seed)

    def tens(low, high, size=None):
        return 10.0 * rng.integers(low, high + 1, size)

    buses = int(rng.integers(1, 4))
    periods = 1 if market == "security" else int(rng.integers(1, 4))
    ends = {1: [], 2: [(0, 1), (0, 1)], 3: [(0, 1), (1, 2), (0, 2)]}[buses]
    units = [
        Record(
            name=f"G{number}",
            bus=int(rng.integers(buses)),
            low=tens(0, 1) * (commits or rng.random() < 0.4),
            high=tens(2, 5),
            price=tens(1, 4),
            ramp=tens(1, 2) if market != "security" and rng.random() < 0.4 else None,
            startup=10 * tens(0, 1) if commits and periods > 1 else None,
        )
        for number in range(rng.integers(2, 5))
    ]
    loads = [
        Record(bus=int(bus), mw=tens(1, 4, periods), more=tens(0, 1) * (market != "security"))
        for bus in rng.choice(buses, min(buses, rng.integers(1, 3)), replace=False)
    ]
    timed = market != "security" and periods > 1
    return Record(
        market=market,
        buses=buses,
        lines=[Record(ends=own, limit=tens(1, 4)) for own in ends],
        units=units,
        loads=loads,
        storage=int(rng.integers(buses)) if timed and rng.random() < 0.25 else None,
        required=tens(1, 2) if market == "day_ahead" and rng.random() < 0.3 else None,
        outage=bool(ends) and market in ("day_ahead", "security") and rng.random() < 0.5,
        lost_unit=market == "security" and rng.random() < 0.5,
    )


def to_net(data, mw=1.0, money=1.0, order=None):
    """With all power times `mw` and all money times `money`, and the units in this order."""
    net, price = empty_net(data.buses), money / mw
    for line in data.lines:
        add_line(net, *line.ends, limit=line.limit * mw)
    for unit in data.units if order is None else [data.units[at] for at in order]:
        more = {} if unit.startup is None else {"startup_cost": unit.startup * money}
        if unit.ramp:
            more |= dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h"), unit.ramp * mw)
        if "startup_cost" in more and unit.ramp:
            more |= dict.fromkeys(("startup_ramp_mw", "shutdown_ramp_mw"), unit.ramp * mw)
        limits = {"min_p_mw": unit.low * mw, "max_p_mw": unit.high * mw, "slack": net.gen.empty}
        gen = pp.create_gen(net, unit.bus, 0.0, name=unit.name, **limits, **more)
        pp.create_poly_cost(net, gen, "gen", unit.price * price)
    if data.market in ("day_ahead", "worst_case"):
        net.gen["committable"] = net.gen.get("startup_cost", pd.Series(np.nan, net.gen.index)) >= 0
    for load in data.loads:
        more = {"uncertainty_up_mw": load.more * mw} if load.more else {}
        pp.create_load(net, load.bus, load.mw[0] * mw, **more)
    set_loads(net, loads_of(data) * mw)
    if data.storage is not None:
        limits = {"min_p_mw": -10 * mw, "max_p_mw": 10 * mw, "controllable": True}
        pp.create_storage(net, data.storage, 0.0, 20 * mw, soc_percent=50.0, **limits)
    if data.required:
        pp_robust.create_reserve_requirement(net, data.required * mw)
    if data.outage:
        pp_robust.create_contingency(net, {"line": [0]})
    if data.lost_unit:
        pp_robust.create_contingency(net, {"gen": list(net.gen.index[net.gen["name"] == "G0"])})
        pp_robust.set_options(net, generator_outage="exact")
    pp_robust.set_options(net, market=data.market)
    if data.market in ("day_ahead", "worst_case"):
        pp_robust.set_options(net, mip_gap=0)
    return net


def loads_of(data):
    """Periods by loads."""
    return np.array([load.mw for load in data.loads]).T


def set_loads(net, mw):
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(mw))
