"""A security market as plain data, as a net, and as an LP with every contingency written out."""

from types import SimpleNamespace as Record
from typing import Any

import numpy as np
import pandapower as pp
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

import pp_robust

_KV = 110.0
TYPES = {"spinning": ("single", "double"), "operating": ("double",)}


def bid(
    kind: str,
    mw: float,
    price: float,
    unit: int | None = None,
    load: int | None = None,
    security: float = 1.0,
    reserve_type: str | None = None,
) -> Record:
    return Record(
        kind=kind,
        mw=mw,
        price=price,
        unit=unit,
        load=load,
        security=security,
        reserve_type=reserve_type,
    )


def written_out(market: Record, extra: tuple | None = None) -> float:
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

    def rows(
        store: list, on_bids: Any, bound: Any, state: int | None = None, on_angles: Any = None
    ) -> None:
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


def to_net(market: Record) -> pp.pandapowerNet:
    net = pp.create_empty_network()
    pp.create_buses(net, market.buses, _KV)
    for line in market.lines:
        limits = {"max_loading_percent": 100.0, "emergency_limit_mw": line.emergency}
        ka = line.limit / (np.sqrt(3) * _KV)
        pp.create_line_from_parameters(net, *line.ends, 1.0, 0.1, line.x, 0.0, ka, **limits)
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
