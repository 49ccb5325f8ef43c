"""The worst-case market as one plain MILP, with both dispatches written out for every scenario."""

import itertools
import math
from types import SimpleNamespace as Record

import highspy
import numpy as np

import pp_robust
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from tests.support.brute_force import BIG, _cold_start, _network
from tests.support.random_market import corners, random_market, to_net

MODELS = [
    {"ramp_limits": "all", "reserve_cost": True},
    {"ramp_limits": "separate", "reserve_cost": False},
    {"ramp_limits": "none", "reserve_cost": True},
]


def random_case(seed, ellipse=False):
    """With `ellipse`, two periods, in which source 0 lies in an ellipse off its forecast."""
    rng = np.random.default_rng(seed)
    for attempt in itertools.count():
        market = random_market(1000 * seed + attempt, sources=int(rng.integers(1, 3)))
        if market.periods == 2 if ellipse else 1 < market.periods * len(market.sources) <= 4:
            break
    market.required, market.ellipse = None, None
    market.budget = int(rng.integers(1, market.periods + 1))
    market.model = MODELS[rng.choice(3, p=[0.6, 0.2, 0.2])]
    if ellipse:
        source, market.budget = market.sources[0], 2
        source.mw = source.mw + 20
        source.more = source.less = np.full(2, 20.0)
        axes = np.tril(rng.uniform(-6, 6, (2, 2)), -1) + np.diag(rng.uniform(3, 9, 2))
        market.ellipse = Record(centre=rng.uniform(-7, 7, 2), axes=axes)
    return market


def case_net(market):
    net = to_net(market)
    if shape := market.ellipse:
        et = "load" if market.sources[0].kind == "load" else "sgen"
        own = Ellipsoid(np.arange(2), np.zeros(2, int), shape.centre, shape.axes)
        write_ellipsoids(net, et, [10], [own])
    pp_robust.set_options(net, market="worst_case", **market.model)
    return net


def scenarios(market, sides=8, outside=False):
    """Sources by periods, in each element's own sign: all vertices; an ellipse as a polygon."""
    each = []
    for source in market.sources:
        less = np.minimum(source.less, source.mw) if source.kind == "curtailable" else source.less
        points = set(itertools.product(*zip(source.more, -less, 0 * less, strict=True)))
        spent = min(market.budget, np.count_nonzero(source.more + less))
        whole = market.budget == market.periods and (source.more * less).all()
        each.append([p for p in points if (spent if whole else 0) <= np.count_nonzero(p) <= spent])
    if shape := market.ellipse:
        angle = 2 * math.pi * np.arange(sides) / sides
        radius = 1 / math.cos(math.pi / sides) if outside else 1
        ring = shape.centre + radius * np.c_[np.cos(angle), np.sin(angle)] @ shape.axes.T
        each[0] = [np.zeros(2), *ring]
    return [np.array(own) for own in itertools.product(*each)]


def brute_force(market, points, on=None, more_load=None):
    """The least cost of the dearest point, or None. `more_load` is (period, bus, MW at the
    forecast, MW in the scenario)."""
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("mip_rel_gap", 0.0)
    lp.setOptionValue("mip_feasibility_tolerance", 1e-9)
    states = [
        _commit(lp, market, unit, None if on is None else on[:, index])
        for index, unit in enumerate(market.units)
    ]
    charging = [lp.addBinary() for _ in range(market.periods)]
    worst = lp.addVariable(-lp.inf, obj=1.0)
    for point in points:
        lp.addConstr(_scenario(lp, market, states, charging, point, more_load) <= worst)
    lp.run()
    if lp.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue()


def _commit(lp, market, unit, fixed):
    hours, periods, was_on = market.hours, range(market.periods), int(unit.status > 0)
    on = [lp.addBinary() if fixed is None else lp.addVariable(*[fixed[t]] * 2) for t in periods]
    start = [lp.addVariable(0, 1, obj=unit.startup) for _ in periods]
    stop = [lp.addVariable(0, 1, obj=unit.shutdown) for _ in periods]
    for t in periods:
        lp.addConstr(on[t] - (on[t - 1] if t else was_on) == start[t] - stop[t])
        lp.addConstr(start[t] <= on[t])
        lp.addConstr(stop[t] <= 1 - on[t])
        for later in periods[t:]:
            if (later - t) * hours < unit.min_up:
                lp.addConstr(on[later] >= start[t])
            if (later - t) * hours < unit.min_down:
                lp.addConstr(on[later] <= 1 - stop[t])
        held = abs(unit.status) + t * hours < (unit.min_up if was_on else unit.min_down)
        if held or not unit.committable:
            lp.addConstr(on[t] == was_on)
        if unit.cold:
            _cold_start(lp, unit, hours, t, on, start)
    return Record(on=on, start=start, stop=stop)


def _scenario(lp, market, states, charging, point, more_load):
    hours, price, cost = market.hours, market.shortage_price or 0, 0
    both = [[[] for _ in range(market.periods)] for _ in range(2)]
    for unit, state in zip(market.units, states, strict=True):
        powers, money = _unit(lp, market, unit, state)
        cost = cost + money
        for stage, t in np.ndindex(2, market.periods):
            both[stage][t].append((unit.bus, powers[stage][t]))
    energy = market.storage and market.storage.mwh / 2
    for t in range(market.periods):
        same, loads = [], [own for own in market.sources if own.kind == "load"]
        for load in market.loads + loads:
            shed = lp.addVariable(0, load.mw[t] if price else 0)
            same, cost = [*same, (load.bus, shed - load.mw[t])], cost + hours * price * shed
        if store := market.storage:
            charge, discharge = lp.addVariable(0), lp.addVariable(0)
            lp.addConstr(charge <= store.mw * charging[t])
            lp.addConstr(discharge <= store.mw * (1 - charging[t]))
            energy = energy + hours * (store.share * charge - discharge)
            lp.addConstr((t + 1 == market.periods) * store.mwh / 2 <= energy <= store.mwh)
            same.append((store.bus, discharge - charge))
        for source, deviation in zip(market.sources, point[:, t], strict=True):
            for stage, change in enumerate((0.0, deviation)):
                mw = -change if source.kind == "load" else source.mw[t] + change
                mw = lp.addVariable(0, mw) if source.kind == "curtailable" else mw
                both[stage][t].append((source.bus, mw))
            for sign, most in _reach(market, source, t).items() if price else ():
                left = lp.addVariable(0, most)
                both[1][t].append((source.bus, sign * left))
                cost = cost + hours * price / 2 * left
        for stage in (0, 1):
            extra = (
                [(more_load[1], -more_load[2 + stage])] if more_load and more_load[0] == t else []
            )
            _network(lp, market, same + both[stage][t] + extra)
    return cost


def _reach(market, source, t):
    """How far the source's net demand can rise (1) and fall (-1)."""
    more, less = source.more[t], source.less[t]
    if market.ellipse and source is market.sources[0]:
        centre, radius = market.ellipse.centre[t], np.linalg.norm(market.ellipse.axes[t])
        more, less = max(radius + centre, 0), max(radius - centre, 0)
    elif source.kind == "curtailable":
        more, less = 0, min(less, source.mw[t])
    return {1: more, -1: less} if source.kind == "load" else {1: less, -1: more}


def _unit(lp, market, unit, state):
    """Both dispatches, and the cost of the one that is paid."""
    limits, paid = market.model["ramp_limits"], int(market.model["reserve_cost"])
    up, down = (min(own * market.hours, BIG) for own in (unit.ramp_up, unit.ramp_down))
    at_start = unit.startup_ramp or (unit.low if up < BIG else BIG)
    at_stop = unit.shutdown_ramp or (unit.low if down < BIG else BIG)
    (mw, money), powers, cost = corners(unit), ([], []), 0
    for stage, t in np.ndindex(2, market.periods):
        weights = [lp.addVariable(0, 1) for _ in money]
        lp.addConstr(sum(weights) == state.on[t])
        p = sum(float(x) * w for x, w in zip(mw, weights, strict=True))
        if stage == paid:
            cost = cost + sum(
                market.hours * float(x) * w for x, w in zip(money, weights, strict=True)
            )
        last = powers[stage][-1] if t else unit.initial
        if limits == "all" or (limits == "separate" and stage == 0):
            lp.addConstr(p <= at_start + BIG * (1 - state.start[t]))
            if last is not None:
                lp.addConstr(p - last <= up + BIG * state.start[t])
                lp.addConstr(last - p <= down + BIG * state.stop[t])
                lp.addConstr(BIG * state.stop[t] + last <= at_stop + BIG)
        powers[stage].append(p)
    if unit.reserve is not None:
        up, down = unit.reserve
        at_start = up
    for t in range(market.periods if limits != "none" or unit.reserve is not None else 0):
        lp.addConstr(powers[1][t] - powers[0][t] <= up + (at_start - up) * state.start[t])
        lp.addConstr(powers[0][t] - powers[1][t] <= down)
    return powers, cost
