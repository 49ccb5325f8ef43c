"""Random markets that mix storage, bids, zones, outages, a phase shifter, FTRs and a hook."""

import math
from types import SimpleNamespace as Record

import networkx
import numpy as np
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo

import pp_robust
from tests.support.nets import KV
from tests.support.random_market import random_market, to_net, vary


def mixed_market(seed):
    market, rng = random_market(seed), np.random.default_rng([seed, 1])
    buses, periods = market.buses, market.periods

    def bus():
        return int(rng.integers(buses))

    def offer():
        return rng.uniform(2, 12, 2) * (rng.random(2) < 0.7)

    def sometimes(share, value):
        return value if rng.random() < share else None

    market.storage = sometimes(
        0.7,
        Record(
            bus=bus(),
            mw=rng.uniform(4, 12),
            mwh=rng.uniform(3, 20),
            share=float(rng.choice([1, 0.9])),
            out=float(rng.choice([1, 0.8])),
            rule=str(rng.choice(["period", "period", "horizon", "none"])),
            offer=sometimes(0.3, offer()),
        ),
    )
    steps = [(rng.uniform(2, 10, periods), rng.uniform(10, 90, periods)) for _ in range(3)]
    market.bids = sometimes(0.6, Record(load=0, steps=steps, firm=rng.uniform(0, 3), offer=offer()))
    market.responsive = sometimes(
        0.5, Record(bus=bus(), low=rng.choice([0, 3.0]), high=15.0, value=45.0, offer=offer())
    )
    zone = [own for own in range(buses) if own == market.units[-1].bus or rng.random() < 0.4]
    market.zonal = sometimes(
        0.5, Record(buses=zone, up=rng.uniform(0, 30), down=rng.uniform(0, 12))
    )
    ends = tuple(map(int, rng.choice(buses, 2, replace=False)))
    market.shifter = sometimes(
        0.5, Record(ends=ends, x=rng.uniform(10, 30), limit=60.0, degree=rng.uniform(-2, 2))
    )
    for line in market.lines:
        line.emergency = line.limit * rng.choice([1, 1.3])
    market.outages = [at for at in _meshed(market) if rng.random() < 0.5]
    market.hook = sometimes(
        0.4, Record(mwh=rng.uniform(10, 50) * periods, flow=rng.uniform(15, 40), reserve=3.0)
    )
    # Scarce reserve, so that storage and loads are paid for theirs.
    for unit in market.units:
        if unit.reserve is None and rng.random() < 0.7:
            unit.reserve = rng.uniform(3, 14, 2)
    market.shortage_price = sometimes(0.6, 300.0)
    market.rights = [(bus(), bus(), rng.uniform(0.2, 1)) for _ in range(3)]
    return market


def _meshed(market):
    ends = [line.ends for line in market.lines] + [own.ends for own in [market.shifter] if own]
    rests = (networkx.MultiGraph(ends[:at] + ends[at + 1 :]) for at in range(len(market.lines)))
    return [
        at
        for at, rest in enumerate(rests)
        if len(rest) == market.buses and networkx.is_connected(rest)
    ]


def mixed_net(market):
    net = to_net(market)
    pp_robust.set_options(net, market="day_ahead")
    if store := market.storage:
        net.storage["discharge_efficiency_percent"] = 100 * store.out
        pp_robust.set_options(net, storage_reserve=store.rule)
        _offer(net.storage, 0, store.offer)
    if bids := market.bids:
        pp_robust.create_bid(net, "load", bids.firm, load=bids.load)
        for mw, price in bids.steps:
            bid = pp_robust.create_bid(net, "load", 1.0, 1.0, load=bids.load)
            vary(net, "market_bid", bid, mw=mw, price=price)
        _offer(net.load, bids.load, bids.offer)
    if own := market.responsive:
        pp.create_load(
            net, own.bus, 0, index=5, controllable=True, min_p_mw=own.low, max_p_mw=own.high
        )
        pp.create_poly_cost(net, 5, "load", -own.value)
        _offer(net.load, 5, own.offer)
    if zonal := market.zonal:
        net.bus["zone"] = np.where(net.bus.index.isin(zonal.buses), "in", "out")
        pp_robust.create_reserve_requirement(net, zonal.up, zonal.down, zone="in")
    if own := market.shifter:
        percent = 100 * own.x * own.limit / KV**2
        pp.create_transformer_from_parameters(
            net, *own.ends, own.limit, KV, KV, 0, percent, 0, 0, own.degree, max_loading_percent=100
        )
    net.line["emergency_limit_mw"] = pd.Series([line.emergency for line in market.lines])
    pp_robust.create_contingencies(net, {"line": market.outages})
    return net


def _offer(table, element, offer):
    if offer is not None:
        table.loc[element, ["max_reserve_up_mw", "max_reserve_down_mw"]] = offer


def hook_of(market):
    """Limits on gen 0's energy, line 0's flow and the last gen's downward reserve."""

    def hook(model):
        last = len(market.units) - 1
        made = sum(model.p_mw[t, "gen", 0] for t in model.periods)
        model.fuel = pyo.Constraint(expr=made <= market.hook.mwh)
        model.more = pyo.ConstraintList()
        for t in model.periods:
            model.more.add((-market.hook.flow, model.p_from_mw[t, "line", 0], market.hook.flow))
            model.more.add(model.reserve_down_mw[t, "gen", last] <= market.hook.reserve)

    return hook if market.hook else None


def add_largest_rights(net, market):
    """The market's FTRs, as large as pandapower's power flow allows before and after each outage.

    Returns False if the phase shifter alone overloads a branch.
    """
    probe = to_net(market)
    probe.trafo = net.trafo
    for et in ("load", "sgen", "storage"):
        probe[et] = probe[et].iloc[:0]
    for source, sink, mw in market.rights:
        pp.create_loads(probe, [source, sink], [-mw, mw])
    scale = math.inf
    for out in [None, *market.outages]:
        probe.line["in_service"] = probe.line.index != out
        limit = [line.limit if out is None else line.emergency for line in market.lines]
        limit, flows = np.r_[limit, probe.trafo["sn_mva"]], []
        for probe.load["scaling"] in (0.0, 1.0):
            pp.rundcpp(probe, numba=False)
            flows.append(np.r_[probe.res_line["p_from_mw"], probe.res_trafo["p_hv_mw"]])
        if (np.abs(flows[0]) > limit).any():
            return False
        step = flows[1] - flows[0]
        headroom = (limit - np.sign(step) * flows[0]) / np.maximum(np.abs(step), 1e-3)
        scale = min(scale, headroom.min())
    for source, sink, mw in market.rights:
        pp_robust.create_ftr(net, source, sink, scale * mw)
    return True
