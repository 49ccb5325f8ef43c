"""Small random real-time markets, and their affine dispatch with every vertex written out."""

import itertools
from types import SimpleNamespace as Record

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

import pp_robust
from tests.support.nets import add_gen, add_line, empty_net

PERIODS, BUSES, UNITS, HOURS = 3, 4, 4, 0.25
# A load and an sgen deviate in periods 1 and 2.
COORDINATES = [(t, et, 0) for t in (1, 2) for et in ("load", "sgen")]


def random_market(seed):
    """Unit 3 may start or stop. Limits on sums, a budget and a row across periods come and go."""
    rng = np.random.default_rng(seed)
    on = np.ones((1 + PERIODS, UNITS), bool)
    on[:, 3] = [[1, 1, 1, 1], [0, 0, 1, 1], [1, 1, 1, 0]][rng.integers(3)]
    return Record(
        lines=[(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)],
        x=rng.uniform(5, 30, 5),
        limit=rng.uniform(14, 34, 5),
        unit_bus=rng.permutation(BUSES),
        price=rng.uniform(10, 60, UNITS),
        low=np.tile(rng.uniform(0, 8, UNITS), (PERIODS, 1)),
        high=np.tile(rng.uniform(45, 70, UNITS), (PERIODS, 1)),
        rise=np.tile(rng.uniform(9, 22, UNITS), (PERIODS, 1)),
        fall=np.tile(rng.uniform(9, 22, UNITS), (PERIODS, 1)),
        initial=rng.uniform(22, 32, UNITS) * on[0],
        on=on,
        demand=rng.uniform(20, 30, (PERIODS, BUSES)),
        source_bus=rng.integers(BUSES, size=2),
        more=rng.uniform(3, 9, 4),
        less=rng.uniform(3, 9, 4),
        budget=rng.choice([1.4, 2.0]),
        row=(rng.normal(size=4), rng.uniform(3, 8)) if rng.random() < 0.5 else None,
        memory=int(rng.integers(2)),
    )


def to_net(market):
    net = empty_net(BUSES)
    for ends, x, limit in zip(market.lines, market.x, market.limit, strict=True):
        add_line(net, *ends, x, limit)
    for unit, bus in enumerate(market.unit_bus):
        add_gen(net, bus, market.price[unit], market.low[0, unit], market.high[0, unit])
    net.gen = net.gen.assign(
        initial_p_mw=market.initial,
        initial_status_h=np.where(market.on[0], 1.0, -1.0),
        ramp_up_mw_per_h=market.rise[0] / HOURS,
        ramp_down_mw_per_h=market.fall[0] / HOURS,
        startup_ramp_mw=market.rise[0],
        shutdown_ramp_mw=market.fall[0],
    )
    pp_robust.set_profile(net, "gen", "committed", pd.DataFrame(market.on[1:]))
    pp.create_load(net, market.source_bus[0], 0.0)
    pp.create_sgen(net, market.source_bus[1], 0.0)
    loads = pp.create_loads(net, range(BUSES), 0.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame(market.demand, columns=loads))
    for at, et in enumerate(("load", "sgen")):
        for side, widths in (("up", market.more), ("down", market.less)):
            frame = pd.DataFrame({0: [0, *widths[at::2]]})
            pp_robust.set_profile(net, et, f"uncertainty_{side}_mw", frame)
    if market.row:
        rows = pd.DataFrame([market.row[0]], columns=pd.MultiIndex.from_tuples(COORDINATES))
        pp_robust.create_uncertainty_rows(net, rows, [market.row[1]])
    options = {"budget": market.budget, "policy_memory": market.memory}
    pp_robust.set_options(net, market="real_time", period_minutes=60 * HOURS, **options)
    return net


def vertices(market):
    """In the elements' own signs."""
    rows = [*np.c_[np.eye(4), -market.more], *np.c_[-np.eye(4), -market.less]]
    for first, signs in itertools.product((0, 2), itertools.product((1, -1), repeat=2)):
        row = np.append(np.zeros(4), -market.budget)
        for at, sign in enumerate(signs, start=first):
            row[at] = 1 / market.more[at] if sign > 0 else -1 / market.less[at]
        rows.append(row)
    if market.row:
        rows.append(np.append(market.row[0], -market.row[1]))
    found = HalfspaceIntersection(np.array(rows), np.zeros(4)).intersections
    return np.unique(found.round(11), axis=0)


def brute_force(market, first=False):
    """The least cost per hour, or with `first` that of period 0 among the cheapest; else inf."""
    ages = np.arange(PERIODS)[:, None] - [t for t, _, _ in COORDINATES]
    seen = np.c_[np.ones(PERIODS), (ages >= 0) & (ages <= market.memory)]
    size = PERIODS * UNITS * 5
    columns = np.eye(size).reshape(PERIODS, UNITS, 5, size) * seen[:, None, :, None]
    incidence = np.array([np.eye(BUSES)[a] - np.eye(BUSES)[b] for a, b in market.lines])
    weighted = incidence / market.x[:, None]
    factors, on = weighted @ np.linalg.pinv(incidence.T @ weighted), market.on[1:]
    below, equal = [], []
    for point in vertices(market):
        p = np.einsum("tucs,c->tus", columns, np.r_[1, point])
        demand = market.demand.copy()
        for (t, et, _), mw, bus in zip(
            COORDINATES, point, np.tile(market.source_bus, 2), strict=True
        ):
            demand[t, bus] += mw if et == "load" else -mw
        step, before = np.diff(p, axis=0, prepend=0), np.eye(PERIODS)[:, :1] * market.initial
        flow, drawn = np.einsum("lu,tus->tls", factors[:, market.unit_bus], p), demand @ factors.T
        below += [(p, market.high * on), (-p, -market.low * on)]
        below += [(step, market.rise + before), (-step, market.fall - before)]
        below += [(flow, market.limit + drawn), (-flow, market.limit - drawn)]
        equal.append((p.sum(axis=1), demand.sum(axis=1)))
    cost = np.einsum("u,tus->ts", market.price, columns[:, :, 0])

    def solve(objective):
        stacks = [
            (
                np.vstack([rows.reshape(-1, size) for rows, _ in own]),
                np.concatenate([np.ravel(b) for _, b in own]),
            )
            for own in (below, equal)
        ]
        solved = linprog(objective, *stacks[0], *stacks[1], bounds=(None, None))
        return solved.fun if solved.status == 0 else np.inf

    total = solve(cost.sum(axis=0))
    if not first or total == np.inf:
        return total
    below.append((cost.sum(axis=0), total + 1e-9))  # equation (41)
    return solve(cost[0])
