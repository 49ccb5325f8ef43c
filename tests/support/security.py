"""Security markets as plain data and as a net, and their LP with every contingency written out."""

from types import SimpleNamespace as Record

import numpy as np
import pandapower as pp
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

import pp_robust
from tests.support.nets import add_line, empty_net

TYPES = {"spinning": ("single", "double"), "operating": ("double",)}


def bid(kind, mw, price, unit=None, load=None, security=1.0, reserve_type=None):
    return Record(
        kind=kind,
        mw=mw,
        price=price,
        unit=unit,
        load=load,
        security=security,
        reserve_type=reserve_type,
    )


def random_market(seed):
    """Load n is at bus n. The last bus hangs on one line, so one outage splits the net."""
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (int(rng.integers(4)), 4)]
    limits = rng.uniform(25, 60, len(ends))
    units = [
        Record(
            bus=bus, low=rng.uniform(0, 4), high=rng.uniform(50, 90), share=rng.uniform(0.02, 0.12)
        )
        for bus in (0, 1, 1, 3, 4)
    ]
    bids = []
    for unit in range(len(units)):
        bids += [
            bid("generation", rng.uniform(20, 45), rng.uniform(10, 35), unit) for _ in range(2)
        ]
        bids += [
            bid("reserve", rng.uniform(5, 25), rng.uniform(0.2, 4), unit, reserve_type=own)
            for own in TYPES
        ]
    for load in range(5):
        bids.append(
            bid("load", rng.uniform(20, 50), rng.uniform(25, 60), None, load, rng.uniform(0.6, 1))
        )
        bids.append(
            bid(
                "reserve",
                rng.uniform(5, 25),
                rng.uniform(1, 5),
                None,
                load,
                reserve_type="spinning",
            )
        )
    for _ in range(2):
        unit, load = int(rng.integers(len(units))), int(rng.integers(5))
        bids.append(
            bid(
                "transaction",
                rng.uniform(5, 20),
                rng.uniform(0, 8),
                unit,
                load,
                rng.uniform(0.6, 1),
            )
        )
    outages = [([line], []) for line in range(len(ends))] + [
        ([], [unit]) for unit in range(len(units))
    ]
    return Record(
        buses=5,
        lines=[
            Record(ends=own, x=rng.uniform(5, 30), limit=mw, emergency=mw * rng.uniform(1, 1.3))
            for own, mw in zip(ends, limits, strict=True)
        ],
        units=units,
        fixed=rng.uniform(2, 8, 5),
        fixed_security=rng.uniform(0.5, 1, 5),
        bids=bids,
        outages=[*outages, ([0], [1]), ([0, 1], [])],
        exact=bool(rng.random() < 0.5),
        conventional=False,
    )


def to_net(market):
    net = empty_net(market.buses)
    for line in market.lines:
        add_line(net, *line.ends, line.x, line.limit, emergency_limit_mw=line.emergency)
    for unit in market.units:
        shares = {"outage_generation_share": unit.share, "outage_reserve_share": unit.share}
        pp.create_gen(
            net,
            unit.bus,
            0.0,
            min_p_mw=unit.low,
            max_p_mw=unit.high,
            slack=not len(net.gen),
            **shares,
        )
    pp.create_loads(net, range(market.buses), market.fixed, service_security=market.fixed_security)
    for own in market.bids:
        security = own.security if own.kind in ("load", "transaction") else None
        pp_robust.create_bid(
            net,
            own.kind,
            own.mw,
            own.price,
            unit=own.unit,
            load=own.load,
            service_security=security,
            reserve_type=own.reserve_type,
        )
    for lines, units in market.outages:
        pp_robust.create_contingency(net, {"line": lines, "gen": units})
    pp_robust.set_options(
        net,
        market="security",
        generator_outage="exact" if market.exact else "fractions",
        demand_reserve="bids" if market.conventional else "service_security",
    )
    return net


def written_out(market, extra=None):
    """The least cost, or inf. `extra` is (bus, generation, load, firm load, spinning reserve)."""
    bids, buses, units = market.bids, market.buses, market.units
    at_bus = np.eye(buses)[:, [unit.bus for unit in units]]
    of_unit = np.array([[own.unit == unit for own in bids] for unit in range(len(units))], float)
    of_load = np.array([[own.load == load for own in bids] for load in range(buses)], float)
    energy = np.array([own.kind != "reserve" for own in bids])
    security = np.where(market.conventional, 1.0, [own.security for own in bids])
    more = np.zeros((4, buses))
    if extra:
        more[:, extra[0]] = extra[1:]
    generation, load = at_bus @ (of_unit * energy), of_load * energy
    fixed, firm = (
        market.fixed + more[1],
        market.fixed * np.where(market.conventional, 1, market.fixed_security) + more[2],
    )
    states = len(market.outages) + 1
    below, equal = [], []

    def rows(store, on_bids, bound, state=None, on_angles=None):
        angles = sparse.csr_array((len(bound), states * buses))
        if state is not None:
            angles = sparse.kron(sparse.eye(1, states, state), sparse.csr_array(on_angles))
        store.append((sparse.hstack([sparse.csr_array(on_bids), angles]), bound))

    for state, (lines, lost) in enumerate([([], []), *market.outages]):
        live = [line for at, line in enumerate(market.lines) if at not in lines]
        incidence = np.array(
            [np.eye(buses)[a] - np.eye(buses)[b] for a, b in (line.ends for line in live)]
        )
        flow = incidence / np.array([[line.x] for line in live])
        injection, limit = (
            incidence.T @ flow,
            [line.emergency if state else line.limit for line in live],
        )
        for sign in (1, -1):
            rows(below, np.zeros((len(live), len(bids))), np.array(limit), state, sign * flow)
        if not state:
            rows(equal, load - generation, more[0] - fixed, 0, injection)
            continue
        kind = "single" if len(lines) + len(lost) == 1 else "double"
        usable = np.array([kind in TYPES.get(own.reserve_type, ()) for own in bids])
        most, given = (
            generation + (at_bus @ of_unit + of_load) * usable - load * security,
            more[0] + more[3] - firm,
        )
        for unit in lost:
            share = 0 if market.exact else units[unit].share
            most[units[unit].bus] -= of_unit[unit] * (energy | usable) * market.exact + share * (
                generation.sum(axis=0) + usable
            )
            given[units[unit].bus] -= share * (more[0] + more[3]).sum()
        island = connected_components(np.abs(injection) > 0)[1]
        runs = [
            at not in lost and 2 * (island == island[unit.bus]).sum() > buses
            for at, unit in enumerate(units)
        ]
        rows(below, -most, given, state, injection)
        rows(
            below,
            -load,
            fixed - at_bus @ ([unit.low for unit in units] * np.array(runs)),
            state,
            -injection,
        )
    rows(below, of_unit, np.array([unit.high for unit in units]))
    rows(below, of_load * np.where(energy, -1, 1), np.zeros(buses))
    cost = [own.price * (1 if own.kind in ("generation", "reserve") else -1) for own in bids]
    bounds = [
        (0, own.mw * (own.unit is not None or own.kind == "load" or market.conventional))
        for own in bids
    ]
    stacks = [
        (sparse.vstack([left for left, _ in own]), np.concatenate([right for _, right in own]))
        for own in (below, equal)
    ]
    solved = linprog(
        cost + [0] * states * buses,
        *stacks[0],
        *stacks[1],
        bounds=bounds + [(None, None)] * states * buses,
    )
    return solved.fun if solved.status == 0 else np.inf
