"""Seeded two-bus markets with outages, offers, CO2, a virtual bid and a storage, and their cost by
trying every commitment."""

import itertools
from types import SimpleNamespace

import highspy
import numpy as np
import pandapower as pp

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net
from tests.support.warned import vary

T = 4
DEAR = 90.0


def draw(seed):
    rng = np.random.default_rng(seed)

    def one(*choices):
        return choices[rng.integers(len(choices))]

    def series(low, high):
        return rng.uniform(low, high, T).round(1)

    def gen(bus):
        return SimpleNamespace(
            bus=bus, low=one(0.0, 15.0), high=np.where(rng.random(T) < 0.15, 10.0, 60.0),
            out=rng.random(T) < 0.2, steps=[(series(15, 30), series(-10, 60)) for _ in range(2)],
            ramp=one(np.inf, 12.0), edge=one(20.0, 60.0), up=one(1, 3), down=one(1, 2),
            start=one(0.0, 150.0), idle=one(0.0, 80.0), co2=one(0.0, 0.7), on=one(True, False),
        )  # fmt: skip

    store = SimpleNamespace(
        leak=one(0.0, 8.0), inflow=series(0, 6) * one(0, 1), into=series(70, 100), out=one(90, 100),
        end=one("same", "cyclic", "value"), cost=one(0.0, 3.0),
        top=one(np.full(T, 20.0), series(12, 20)), away=rng.random(T) < 0.1,
    )  # fmt: skip
    return SimpleNamespace(
        hours=one(1.0, 0.5), load=series(50, 90), limit=one(25.0, 200.0), gens=[gen(0), gen(1)],
        store=store, virtual=one(None, (series(0, 8), series(0, 60))), co2_price=one(0.0, 25.0),
    )  # fmt: skip


def as_net(case):
    net, hours, store = empty_net(2), case.hours, case.store
    add_line(net, 0, 1, limit=case.limit)
    pp.create_load(net, 1, 0.0)
    vary(net, "load", "p_mw", case.load)
    add_gen(net, 1, DEAR, low=-200.0, high=200.0, committable=False)
    net.poly_cost = net.poly_cost.iloc[:0]
    pp.create_pwl_cost(net, 0, "gen", [[-200, 0, -DEAR], [0, 200, DEAR]])
    for own in case.gens:
        at = pp.create_gen(net, own.bus, 0.0, min_p_mw=own.low, max_p_mw=60.0)
        cells = {
            "min_up_h": own.up * hours, "min_down_h": own.down * hours, "startup_cost": own.start,
            "no_load_cost": own.idle, "co2_t_per_mwh": own.co2, "startup_ramp_mw": own.edge,
            "shutdown_ramp_mw": own.edge, "initial_status_h": hours if own.on else -hours,
            "ramp_up_mw_per_h": own.ramp / hours, "ramp_down_mw_per_h": own.ramp / hours,
        }  # fmt: skip
        net.gen.loc[at, list(cells)] = list(cells.values())
        vary(net, "gen", "max_p_mw", own.high, at)
        vary(net, "gen", "in_service", ~own.out, at)
        for mw, price in own.steps:
            pp_robust.create_bid(net, "generation", mw, price, unit=at)
    soc = np.nan if store.end == "cyclic" else 50.0
    pp.create_storage(
        net, 0, 0.0, 20.0, soc_percent=soc, min_p_mw=-9, max_p_mw=9, controllable=True
    )
    net.storage = net.storage.assign(
        self_discharge_percent_per_h=store.leak,
        discharge_efficiency_percent=float(store.out),
        discharge_cost_per_mwh=store.cost,
        cyclic=store.end == "cyclic",
        final_value_per_mwh=30.0 if store.end == "value" else np.nan,
    )
    vary(net, "storage", "inflow_mw", store.inflow)
    vary(net, "storage", "charge_efficiency_percent", store.into)
    vary(net, "storage", "max_e_mwh", store.top)
    vary(net, "storage", "in_service", ~store.away)
    if case.virtual:
        pp_robust.create_bid(net, "virtual_supply", *case.virtual, bus=1)
    pp_robust.set_options(net, period_minutes=60 * hours, co2_price=case.co2_price, mip_gap=0)
    return net


def is_out(gen):
    return gen.out | (gen.high < gen.low)


def schedules(gen):
    """Each run lasts its minimum time, unless an outage or the horizon ends it."""
    for on in itertools.product([False, True], repeat=T):
        state, lasted, fits = gen.on, 1, not (on & is_out(gen)).any()
        for t, now in enumerate(on):
            if now != state:
                fits &= lasted >= (gen.up if state else gen.down) or (state and is_out(gen)[t])
                state, lasted = now, 0
            lasted += 1
        if fits:
            yield on


def cost_with(case, commitment, more=0.0, virtual=True, starts=True):
    """With `more` MW of load in each period."""
    lp, hours = highspy.Highs(), case.hours
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("mip_rel_gap", 0.0)
    bought, dumped = ([lp.addVariable(0, 200, hours * DEAR) for _ in range(T)] for _ in range(2))
    at_bus, fixed = [_storage(lp, case), [a - b for a, b in zip(bought, dumped, strict=True)]], 0.0
    for gen, on in zip(case.gens, commitment, strict=True):
        last, was_on = None, gen.on
        for t in range(T):
            tax = case.co2_price * gen.co2
            p = sum(lp.addVariable(0, mw[t] * on[t], hours * (c[t] + tax)) for mw, c in gen.steps)
            lp.addConstr(gen.low * on[t] <= p <= gen.high[t] * on[t])
            if on[t] and was_on and t and gen.ramp < np.inf:
                lp.addConstr(-gen.ramp <= p - last <= gen.ramp)
            if on[t] and not was_on:
                lp.addConstr(p <= gen.edge)
            if was_on and not on[t] and t and not is_out(gen)[t]:
                lp.addConstr(last <= gen.edge)
            fixed += hours * gen.idle * on[t] + gen.start * (on[t] and not was_on) * starts
            at_bus[gen.bus][t] = at_bus[gen.bus][t] + p
            last, was_on = p, on[t]
    for t, load in enumerate(case.load + more):
        if case.virtual and virtual:
            at_bus[1][t] += lp.addVariable(0, case.virtual[0][t], hours * case.virtual[1][t])
        lp.addConstr(at_bus[0][t] + at_bus[1][t] == load)
        lp.addConstr(-case.limit <= at_bus[0][t] <= case.limit)
    lp.run()
    if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return np.inf
    return lp.getObjectiveValue() + fixed + 30.0 * 10.0 * (case.store.end == "value")


def _storage(lp, case):
    """What it feeds in, by period."""
    store, hours, fed = case.store, case.hours, []
    worth = np.eye(T)[-1] * 30.0 * (store.end == "value")
    levels = [lp.addVariable(0, top, -own) for top, own in zip(store.top, worth, strict=True)]
    level = levels[-1] if store.end == "cyclic" else 10.0
    for t, most in enumerate(9.0 * ~store.away):
        into, out = lp.addVariable(0, most), lp.addVariable(0, most, hours * store.cost)
        charging, kept = lp.addBinary(), lp.addVariable(0, store.inflow[t])
        lp.addConstr(into <= 9 * charging)
        lp.addConstr(out <= 9 - 9 * charging)
        gain = store.into[t] / 100 * into - 100 / store.out * out + kept
        lp.addConstr(levels[t] == (1 - store.leak / 100) ** hours * level + hours * gain)
        level = levels[t]
        fed.append(out - into)
    if store.end == "same":
        lp.addConstr(level >= 10.0)
    return fed


def least_cost(case):
    return min(cost_with(case, own) for own in itertools.product(*map(schedules, case.gens)))
