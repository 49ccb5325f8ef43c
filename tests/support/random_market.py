"""Small random markets, as plain data and as a net. The brute force reads only the plain data."""

import math
from types import SimpleNamespace as Record

import numpy as np
import pandapower as pp
import pandas as pd

import pp_robust
from tests.support.nets import add_line, empty_net

_STORAGE = {"mw": 10.0, "mwh": 15.0, "share": 0.9, "out": 1.0, "rule": "period", "offer": None}


def random_market(seed, sources=None, extras=True):
    """`extras` adds what the paper lacks: tiers, shared ramps, storage, requirements, shortage."""
    rng = np.random.default_rng(seed)
    buses, periods = int(rng.integers(3, 6)), int(rng.integers(1, 5))
    hours = float(rng.choice([0.25, 0.5, 1, 1, 2]))

    def sometimes(share, value):
        return value if extras and rng.random() < share else None

    ends = [(int(rng.integers(bus)), bus) for bus in range(1, buses)]
    ends += [
        tuple(map(int, rng.choice(buses, 2, replace=False))) for _ in range(rng.integers(1, 3))
    ]
    return Record(
        buses=buses,
        periods=periods,
        hours=hours,
        lines=[Record(ends=e, x=rng.uniform(5, 30), limit=rng.uniform(35, 75)) for e in ends],
        units=[_unit(rng, buses, hours, extras, n == 0) for n in range(rng.integers(2, 5))]
        + [_peaker(rng, bus) for bus in rng.choice(buses, rng.integers(1, 3))],
        loads=[
            Record(bus=int(rng.integers(buses)), mw=rng.uniform(25, 55, periods)) for _ in range(3)
        ],
        sources=[
            _source(rng, buses, periods, extras) for _ in range(sources or rng.integers(1, 4))
        ],
        budget=float(rng.choice([0.6, 1, 1.5, 2, 2.3, 9])),
        storage=sometimes(0.25, Record(bus=int(rng.integers(buses)), **_STORAGE)),
        required=sometimes(0.25, Record(up=rng.uniform(0, 45), down=rng.uniform(0, 35))),
        shortage_price=sometimes(0.2, 300.0),
        # Only a mixed market has these.
        **dict.fromkeys(("bids", "responsive", "zonal", "shifter", "hook")),
        outages=[],
    )


def _unit(rng, buses, hours, extras, first):
    low = float(rng.choice([0, rng.uniform(5, 20)], p=[0.2, 0.8]))
    high, on = low + rng.uniform(40, 90), rng.random() < 0.75
    ramps = rng.uniform(12, 40, 2) / hours if rng.random() < 0.85 else [math.inf] * 2
    tiered = extras and rng.random() < 0.3
    return Record(
        bus=int(rng.integers(buses)),
        low=low,
        high=high,
        committable=bool(rng.random() < 0.85 or not on or first),
        curve=(rng.choice([0, rng.uniform(0, 150)]), rng.uniform(10, 50), rng.uniform(0, 0.1)),
        piecewise=rng.random() < 0.3,
        startup=rng.uniform(0, 200),
        shutdown=rng.uniform(0, 50),
        cold=(rng.uniform(200, 400), rng.uniform(1, 4) * hours) if tiered else None,
        min_up=rng.uniform(0, 3) * hours,
        min_down=rng.uniform(0, 3) * hours,
        status=rng.uniform(0.1, 4) * hours * (1 if on else -1),
        initial=rng.uniform(low, low + 20) if on and rng.random() < 0.4 else None,
        ramp_up=ramps[0],
        ramp_down=ramps[1],
        startup_ramp=low + rng.uniform(0, 50) if rng.random() < 0.5 else None,
        shutdown_ramp=low + rng.uniform(0, 50) if rng.random() < 0.5 else None,
        reserve=rng.uniform(0, 9, 2) if rng.random() < 0.75 else None,
        shares=bool(extras and rng.random() < 0.2),
    )


def _peaker(rng, bus):
    """Dear but fast, so that uncertainty has a price more often than it has no answer."""
    unit = _unit(rng, 1, 1.0, False, False)
    fast = {"ramp_up": math.inf, "ramp_down": math.inf, "reserve": None, "initial": None}
    free = {"committable": False, "status": 1.0, "low": 0.0, "curve": (0, rng.uniform(60, 90), 0.1)}
    return Record(**vars(unit) | fast | free | {"bus": int(bus)})


def _source(rng, buses, periods, extras):
    sides = rng.uniform(6, 22, (2, periods)) * (rng.random((2, 1)) < 0.8)
    kind = rng.choice(["load", "sgen", "curtailable"] if extras else ["load", "sgen"])
    mw = rng.uniform(5, 25, periods)
    return Record(kind=str(kind), bus=int(rng.integers(buses)), mw=mw, more=sides[0], less=sides[1])


def to_net(market):
    """Source k is element 10 + k of its table."""
    net = empty_net(market.buses)
    for line in market.lines:
        add_line(net, *line.ends, line.x, line.limit)
    for unit in market.units:
        _add_unit(net, unit)
    net.gen.loc[0, "slack"] = True
    for load in market.loads:
        vary(net, "load", pp.create_load(net, load.bus, 1.0), p_mw=load.mw)
    for index, source in enumerate(market.sources, start=10):
        et = "load" if source.kind == "load" else "sgen"
        free = {"controllable": True, "min_p_mw": 0.0} if source.kind == "curtailable" else {}
        getattr(pp, f"create_{et}")(net, source.bus, 1.0, index=index, **free)
        forecast = {"max_p_mw" if free else "p_mw": source.mw}
        vary(
            net,
            et,
            index,
            uncertainty_up_mw=source.more,
            uncertainty_down_mw=source.less,
            **forecast,
        )
    if store := market.storage:
        limits = {"min_p_mw": -store.mw, "max_p_mw": store.mw, "controllable": True}
        pp.create_storage(net, store.bus, 0.0, store.mwh, soc_percent=50.0, **limits)
        net.storage["charge_efficiency_percent"] = 100 * store.share
        net.storage["final_soc_percent"] = 50.0
    if market.required:
        pp_robust.create_reserve_requirement(net, market.required.up, market.required.down)
    options = {"period_minutes": 60 * market.hours, "shortage_price": market.shortage_price}
    pp_robust.set_options(net, budget=market.budget, mip_gap=0, cost_segments=3, **options)
    return net


def corners(unit):
    """The unit's cost curve, as MW and money per hour."""
    mw = np.linspace(unit.low, unit.high, 4)
    return mw, np.polyval(unit.curve[::-1], mw)


def _add_unit(net, unit):
    gen = pp.create_gen(net, unit.bus, 0.0, min_p_mw=unit.low, max_p_mw=unit.high)
    reserve, cold = (pair if pair is not None else [None] * 2 for pair in (unit.reserve, unit.cold))
    columns = {
        "committable": unit.committable,
        "startup_cost": unit.startup,
        "shutdown_cost": unit.shutdown,
        "cold_startup_cost": cold[0],
        "cold_after_h": cold[1],
        "min_up_h": unit.min_up,
        "min_down_h": unit.min_down,
        "initial_status_h": unit.status,
        "initial_p_mw": unit.initial,
        "ramp_up_mw_per_h": unit.ramp_up if unit.ramp_up < math.inf else None,
        "ramp_down_mw_per_h": unit.ramp_down if unit.ramp_down < math.inf else None,
        "startup_ramp_mw": unit.startup_ramp,
        "shutdown_ramp_mw": unit.shutdown_ramp,
        "max_reserve_up_mw": reserve[0],
        "max_reserve_down_mw": reserve[1],
        "reserve_shares_ramp": unit.shares,
    }
    for column, value in columns.items():
        if value is not None:
            net.gen.loc[gen, column] = value
    if unit.piecewise:
        mw, money = corners(unit)
        slopes = np.diff(money) / np.diff(mw)
        row = pp.create_pwl_cost(net, gen, "gen", np.c_[mw[:-1], mw[1:], slopes].tolist())
        net.pwl_cost.loc[row, "cp0_eur"] = money[0] - slopes[0] * mw[0]
    else:
        constant, linear, square = unit.curve
        pp.create_poly_cost(net, gen, "gen", linear, constant, cp2_eur_per_mw2=square)


def vary(net, et, element, **columns):
    for column, values in columns.items():
        pp_robust.set_profile(net, et, column, pd.DataFrame({element: values}))
