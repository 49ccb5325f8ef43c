"""The market as one plain MILP: voltage angles, and a re-dispatch for every vertex of the set.

It shares nothing with the package, and is written for clarity rather than tightness.
"""

import itertools
import math

import highspy
import numpy as np

from tests.support.nets import KV
from tests.support.random_market import corners

BIG = 1000.0


def brute_force(market, on=None, more_load=None):
    """The least cost, or None. `on` fixes the commitment; `more_load` is (period, bus, MW)."""
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("mip_rel_gap", 0.0)
    lp.setOptionValue("mip_feasibility_tolerance", 1e-9)
    units = [
        unit_variables(lp, market, unit, None if on is None else on[:, index])
        for index, unit in enumerate(market.units)
    ]
    stored = _storage(lp, market)
    penalty = market.hours * (market.shortage_price or 0)
    if hook := market.hook:
        lp.addConstr(sum(own["p"] for own in units[0]) <= hook.mwh)
        for own in units[-1]:
            lp.addConstr(own["down"] <= hook.reserve)

    def shortage(most, price):
        return lp.addVariable(0, most if penalty else 0, obj=price)

    for t in range(market.periods):
        fixed = [(load.bus, shortage(load.mw[t], penalty) - load.mw[t]) for load in market.loads]
        if more_load and more_load[0] == t:
            fixed.append((more_load[1], -more_load[2]))
        providers = [(unit.bus, own[t]) for unit, own in zip(market.units, units, strict=True)]
        providers += [*stored[t], *_buyers(lp, market, t)]
        curtailable = []
        for source in market.sources:
            if source.kind == "curtailable":
                used = lp.addVariable(0, source.mw[t])
                curtailable.append(
                    (source.bus, {"p": used, "up": source.mw[t] - used, "down": used})
                )
            elif source.kind == "load":
                fixed.append((source.bus, shortage(source.mw[t], penalty) - source.mw[t]))
            else:
                fixed.append((source.bus, source.mw[t]))
        for required in filter(None, (market.required, market.zonal)):
            inside = getattr(required, "buses", range(market.buses))
            for way in ("up", "down"):
                held = sum(own[way] for bus, own in providers + curtailable if bus in inside)
                lp.addConstr(held + shortage(BIG, penalty / 2) >= getattr(required, way))
        planned = [(bus, own["p"]) for bus, own in providers + curtailable]
        flows = _secure(lp, market, fixed + planned)
        if hook:
            lp.addConstr(-hook.flow <= flows[0] <= hook.flow)
        uncovered = shortage(BIG, penalty / 2)
        for point in _points(market, t):
            _secure(lp, market, fixed + _answer(lp, market, t, providers, point, uncovered))
    lp.run()
    if lp.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue()


def unit_variables(lp, market, unit, fixed):
    """For each period the unit's power and reserves, with its costs in the objective."""
    hours, periods = market.hours, range(market.periods)
    was_on = int(unit.status > 0)
    on = [lp.addBinary() if fixed is None else lp.addVariable(*[fixed[t]] * 2) for t in periods]
    start = [lp.addVariable(0, 1, obj=unit.startup) for _ in periods]
    stop = [lp.addVariable(0, 1, obj=unit.shutdown) for _ in periods] + [0]
    ramp_up, ramp_down = unit.ramp_up * hours, unit.ramp_down * hours
    at_start = unit.startup_ramp or (unit.low if ramp_up < math.inf else math.inf)
    at_stop = unit.shutdown_ramp or (unit.low if ramp_down < math.inf else math.inf)
    most_up, most_down = (ramp_up, ramp_down) if unit.reserve is None else unit.reserve
    cells = []
    for t in periods:
        before = on[t - 1] if t else was_on
        lp.addConstr(on[t] - before == start[t] - stop[t])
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

        mw, money = corners(unit)
        weights = [lp.addVariable(0, 1, obj=hours * cost) for cost in money]
        p, up, down = lp.addVariable(0), lp.addVariable(0, most_up), lp.addVariable(0, most_down)
        lp.addConstr(sum(weights) == on[t])
        lp.addConstr(sum(float(x) * w for x, w in zip(mw, weights, strict=True)) == p)
        lp.addConstr(p + up <= unit.high * on[t])
        lp.addConstr(p - down >= unit.low * on[t])
        if min(most_up, at_start) < math.inf and not unit.shares:
            lp.addConstr(up <= BIG * (1 - start[t]))
        if min(most_down, at_stop) < math.inf and t + 1 < market.periods:
            lp.addConstr(down <= BIG * (1 - stop[t + 1]))
        top = p + up if unit.shares else p
        lp.addConstr(top <= min(at_start, BIG) + BIG * (1 - start[t]))
        lp.addConstr(top <= min(at_stop, BIG) + BIG * (1 - stop[t + 1]))
        last = cells[-1]["p"] if t else unit.initial
        if last is not None:
            lp.addConstr(top - last <= min(ramp_up, BIG) + BIG * start[t])
            lp.addConstr(last - p <= min(ramp_down, BIG) + BIG * stop[t])
            lp.addConstr(BIG * stop[t] + last <= min(at_stop, BIG) + BIG)
        cells.append({"p": p, "up": up, "down": down})
    return cells


def _cold_start(lp, unit, hours, t, on, start):
    """Cold unless the unit was on at some time within the last `after` hours."""
    cost, after = unit.cold
    last_on = min(unit.status, 0)
    if t * hours - last_on >= after:
        recently = sum(on[s] for s in range(t) if (t - s - 1) * hours < after)
        lp.addConstr(lp.addVariable(0, 1, obj=cost - unit.startup) >= start[t] - recently)


def _storage(lp, market):
    """For each period, its bus with its injection and reserves."""
    store, hours, providers = market.storage, market.hours, []
    energy = emptiest = fullest = store and store.mwh / 2
    for _ in range(market.periods if store else 0):
        charge, discharge, charging = lp.addVariable(0), lp.addVariable(0), lp.addBinary()
        lp.addConstr(charge <= store.mw * charging)
        lp.addConstr(discharge <= store.mw * (1 - charging))
        offer = (
            [0, 0] if store.rule == "none" else [BIG, BIG] if store.offer is None else store.offer
        )
        own = _drawer(lp, charge - discharge, -store.mw, store.mw, offer)
        gain = hours * (store.share * charge - discharge * (1 / store.out))
        if store.rule == "horizon":
            emptiest = emptiest + gain - hours / store.out * own["up"]
            fullest = fullest + gain + hours / store.out * own["down"]
        else:
            emptiest = energy - hours / store.out * (own["p"] + own["up"])
            fullest = energy + hours * store.share * (own["down"] - own["p"])
        energy = energy + gain
        lp.addConstr(0 <= energy <= store.mwh)
        lp.addConstr(emptiest >= 0)
        lp.addConstr(fullest <= store.mwh)
        providers.append([(store.bus, own)])
    if store:
        lp.addConstr(energy >= store.mwh / 2)
    return providers or [[]] * market.periods


def _buyers(lp, market, t):
    if bids := market.bids:
        steps = [lp.addVariable(0, mw[t], obj=-market.hours * own[t]) for mw, own in bids.steps]
        most = bids.firm + sum(mw[t] for mw, _ in bids.steps)
        own = _drawer(lp, sum(steps) + bids.firm, bids.firm, most, bids.offer)
        yield market.loads[bids.load].bus, own
    if load := market.responsive:
        drawn = lp.addVariable(load.low, load.high, obj=-market.hours * load.value)
        yield load.bus, _drawer(lp, drawn, load.low, load.high, load.offer)


def _drawer(lp, drawn, low, high, offer):
    up, down = (lp.addVariable(0, mw) for mw in offer)
    lp.addConstr(drawn - up >= low)
    lp.addConstr(drawn + down <= high)
    return {"p": -1.0 * drawn, "up": up, "down": down}


def _points(market, t):
    """A grid in the set that holds all its vertices, in each element's own sign."""
    part = market.budget % 1
    spent = min(market.budget, len(market.sources))
    points = set()
    for shares in itertools.product({-1, -part, 0, part, 1}, repeat=len(market.sources)):
        if spent - 1 < np.abs(shares).sum() <= market.budget + 1e-9:
            pairs = zip(market.sources, shares, strict=True)
            points.add(tuple(share * _side(source, t, share > 0) for source, share in pairs))
    return sorted(points)


def _side(source, t, more):
    if source.kind == "curtailable" and not more:
        return min(source.less[t], source.mw[t])
    return (source.more if more else source.less)[t]


def _answer(lp, market, t, providers, point, uncovered):
    injections, slacks = [], []
    for bus, own in providers:
        moved = lp.addVariable(-lp.inf)
        lp.addConstr(moved <= own["p"] + own["up"])
        lp.addConstr(moved >= own["p"] - own["down"])
        injections.append((bus, moved))
    for source, deviation in zip(market.sources, point, strict=True):
        if source.kind == "curtailable":
            injections.append((source.bus, lp.addVariable(0, source.mw[t] + deviation)))
        else:
            injections.append((source.bus, -deviation if source.kind == "load" else deviation))
        if (source.more + source.less).any():
            slacks += [lp.addVariable(0), lp.addVariable(0)]
            injections.append((source.bus, slacks[-2] - slacks[-1]))
    lp.addConstr(sum(slacks) - uncovered <= 0)
    return injections


def _secure(lp, market, injections):
    """The same injections on the whole network, and on what each outage leaves."""
    for out in market.outages:
        _network(lp, market, injections, out)
    return _network(lp, market, injections, None)


def _network(lp, market, injections, out=None):
    angle = [
        lp.addVariable(-lp.inf if bus else 0, lp.inf if bus else 0) for bus in range(market.buses)
    ]
    left = [
        sum((mw for at, mw in injections if at == bus), 0 * angle[0]) for bus in range(market.buses)
    ]
    flows = []
    for at, line in enumerate(filter(None, [*market.lines, market.shifter])):
        if at == out:
            continue
        start, end = line.ends
        shift = KV**2 * math.radians(getattr(line, "degree", 0))
        flows.append(flow := (angle[start] - angle[end] - shift) * (1 / line.x))
        limit = line.limit if out is None else getattr(line, "emergency", line.limit)
        lp.addConstr(-limit <= flow <= limit)
        left[start], left[end] = left[start] - flow, left[end] + flow
    for balance in left:
        lp.addConstr(balance == 0)
    return flows
