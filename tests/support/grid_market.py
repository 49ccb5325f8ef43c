"""Random small grids with outages, interfaces, soft limits, angle limits and N-1, and an LP in the
bus angles that clears them with every vertex of the set written out."""

import itertools
from types import SimpleNamespace as Record

import networkx
import numpy as np
import pandapower as pp
import pandas as pd
from scipy.optimize import linprog

import pp_robust
from tests.support.nets import KV, add_gen, add_line, empty_net

PERIODS = 3


def grid_market(seed, market):
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 0), (3, 4)]

    def maybe(chance, low, high):
        return float(rng.uniform(low, high)) if rng.random() < chance else None

    lines = [
        Record(
            ends=own,
            x=rng.uniform(5, 20),
            limit=rng.uniform(25, 70),
            price=maybe(0.3, 2, 40),
            angle=maybe(0.15, 1, 3),
            out=rng.random(PERIODS) < 0.12,
        )
        for own in ends
    ]
    chosen = rng.choice(len(ends), 2, replace=False).tolist()
    interface = Record(
        weights=dict(zip(chosen, rng.choice([-1.0, 0.5, 1.0], 2).tolist(), strict=True)),
        low=maybe(0.5, -30, 3),
        high=maybe(0.7, 5, 40),
        price=maybe(0.4, 2, 40),
    )
    units = [Record(bus=bus, price=rng.uniform(5, 30), high=120.0) for bus in (0, 1)]
    units += [Record(bus=bus, price=rng.uniform(40, 90), high=90.0) for bus in (2, 3)]
    if rng.random() < 0.6:
        units.append(Record(bus=4, price=rng.uniform(10, 90), high=40.0))
    uncertain = market != "security" and rng.random() < 0.7
    loads = [
        Record(bus=bus, mw=rng.uniform(10, 45 - 5 * bus, PERIODS), width=uncertain * width)
        for bus, width in ((2, rng.uniform(2, 8)), (3, 0.0), (4, rng.uniform(1, 5)))
    ]
    lost = int(rng.integers(5)) if market != "security" and rng.random() < 0.4 else None
    return Record(
        market=market,
        lines=lines,
        interface=interface,
        units=units,
        loads=loads,
        lost=lost,
        shortage=None if uncertain else 500.0,
    )


def to_net(data, mw=1.0, money=1.0):
    """With all power times `mw`, and all money times `money`."""
    net, price = empty_net(5), money / mw
    for at, line in enumerate(data.lines):
        add_line(net, *line.ends, x=line.x / mw, limit=line.limit * mw)
        if line.price:
            net.line.loc[at, "violation_price"] = line.price * price
        if line.angle:
            net.line.loc[at, ["min_angle_degree", "max_angle_degree"]] = -line.angle / 2, line.angle
    net.line["r_ohm_per_km"] = net.line["x_ohm_per_km"] / 8
    for unit in data.units:
        add_gen(net, unit.bus, unit.price * price, high=unit.high * mw)
    for load in data.loads:
        pp.create_load(net, load.bus, 0.0, uncertainty_mw=load.width * mw)
    load = np.transpose([own.mw for own in data.loads])
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(load * mw))
    out = np.transpose([own.out for own in data.lines])
    pp_robust.set_profile(net, "line", "in_service", pd.DataFrame(~out))
    own = data.interface
    low, high = (None if bound is None else bound * mw for bound in (own.low, own.high))
    pp_robust.create_interface(
        net, {"line": own.weights}, low, high, own.price and own.price * price
    )
    options = {"shortage_price": data.shortage and data.shortage * price, "angle_limits": True}
    if data.lost is not None:
        pp_robust.create_contingency(net, {"line": [data.lost]})
        options["line_security"] = True
    pp_robust.set_options(net, market=data.market, mip_gap=0, **options)
    return net


def least_cost(data, more=None):
    """Infinite if there is no schedule. `more` is periods by buses of further load."""
    more = np.zeros((PERIODS, 5)) if more is None else more
    return sum(_period_cost(data, t, more[t]) for t in range(PERIODS))


def _period_cost(data, t, more):
    live = [at for at, line in enumerate(data.lines) if not line.out[t]]
    fed = {bus for part in _parts(data, live) if part & {u.bus for u in data.units} for bus in part}
    widths = [load.width * (load.bus in fed) for load in data.loads]
    vertices = list(itertools.product(*({-own, own} for own in widths)))
    if data.market == "worst_case":
        return max(_Period(data, t, live, more, [own]).cost() for own in vertices)
    return _Period(data, t, live, more, vertices).cost()


def _parts(data, live):
    graph = networkx.MultiGraph([data.lines[at].ends for at in live])
    graph.add_nodes_from(range(5))
    return list(networkx.connected_components(graph))


class _Period:
    """Rows are dicts of coefficients by variable, and a variable is any key."""

    def __init__(self, data, t, live, more, vertices):
        self.data, self.t, self.more = data, t, more
        self.costs, self.bounds, self.equal, self.at_most = {}, {}, [], []
        states = {"intact": live}
        if data.lost in live:
            left = [at for at in live if at != data.lost]
            if len(_parts(data, left)) == len(_parts(data, live)):
                states["lost"] = left
        for point, deviation in enumerate([(0.0,) * len(data.loads), *vertices]):
            paid = point == (data.market == "worst_case")
            for number, unit in enumerate(data.units):
                self.costs["p", point, number] = unit.price * paid
                self.bounds["p", point, number] = 0, unit.high
                if data.market == "real_time":
                    follows = {("gain", number, at): -mw for at, mw in enumerate(deviation)}
                    if point:
                        self.equal.append(
                            ({("p", point, number): 1, ("p", 0, number): -1} | follows, 0)
                        )
            for state, lines in states.items():
                self._add_network(point, deviation, state, lines)

    def _add_network(self, point, deviation, state, live):
        data, flows = self.data, {}
        for at in live:
            line = data.lines[at]
            across = {
                ("angle", point, state, bus): sign
                for bus, sign in zip(line.ends, (1, -1), strict=True)
            }
            flows[at] = {key: sign * KV**2 / line.x for key, sign in across.items()}
            self._limit((state, at), flows[at], -line.limit, line.limit, line.price)
            if line.angle and state == "intact":
                self._limit(None, across, *np.radians([-line.angle / 2, line.angle]), None)
        if state == "intact":
            own = data.interface
            total = _sum((own.weights[at], flows[at]) for at in own.weights if at in flows)
            self._limit("interface", total, own.low, own.high, own.price)
        for bus in range(5):
            leaving = ((1 - 2 * data.lines[at].ends.index(bus), flows[at])
                       for at in live if bus in data.lines[at].ends)  # fmt: skip
            row, demand = _sum(leaving), self.more[bus]
            row |= {("p", point, k): -1 for k, unit in enumerate(data.units) if unit.bus == bus}
            for load, mw in zip(data.loads, deviation, strict=True):
                if load.bus == bus:
                    demand += load.mw[self.t] + mw
                    if data.shortage:
                        row["shed", bus], self.costs["shed", bus] = -1, data.shortage
                        self.bounds["shed", bus] = 0, demand
            self.equal.append((row, -demand))

    def _limit(self, name, row, low, high, price):
        for sign, bound in ((1, high), (-1, low)):
            if bound is not None:
                own = _sum([(sign, row)])
                if price:
                    own[name, sign], self.costs[name, sign] = -1, price
                    self.bounds[name, sign] = 0, None
                self.at_most.append((own, sign * bound))

    def cost(self):
        keys = list({key: None for row, _ in self.equal + self.at_most for key in row})

        def arrays(rows):
            return [[row.get(key, 0) for key in keys] for row, _ in rows], [b for _, b in rows]

        costs = [self.costs.get(key, 0) for key in keys]
        bounds = [self.bounds.get(key, (None, None)) for key in keys]
        solved = linprog(costs, *arrays(self.at_most), *arrays(self.equal), bounds=bounds)
        return solved.fun if solved.success else np.inf


def _sum(terms):
    total = {}
    for weight, row in terms:
        for key, value in row.items():
            total[key] = total.get(key, 0) + weight * value
    return total
