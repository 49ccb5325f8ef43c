"""Who can move both ways at one marginal cost, or one way at the price."""

import numpy as np
import pandas as pd

from pp_robust.analysis.explanation.period import Period
from pp_robust.results.read_back import STALE, by_labels, wide
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.errors import InputError
from pp_robust_converters.model.network import sum_by

_INSIDE_MW = 1e-6
# The prices of a unit's limits, in the markets that report them.
_RESERVE_PRICES = (
    "price_capacity price_worst_capacity price_reserve_ramp price_reserve_offer "
    "capacity_up_price capacity_down_price reserve_up_price reserve_down_price"
)
_RAMP_PRICES = "price_ramp price_worst_ramp initial_ramp_up_price initial_ramp_down_price"
# A row for each, and its injections by node.
Providers = tuple[pd.DataFrame, Floats]


def providers(now: Period) -> Providers:
    found = [_units(now), _shed_loads(now)]
    if now.market.security is not None:
        found.append(_bids(now))
    frames = [frame for frame, _ in found if len(frame)] or [found[0][0]]
    frame = pd.concat(frames, ignore_index=True).reindex(columns=found[0][0].columns)
    return frame.fillna({"vagueness": 0.0}), np.vstack([own for _, own in found])


def _shed_loads(now: Period) -> Providers:
    network, shed = now.market.network, now.rows("load", "element", "bus", "p_mw", "shed_mw")
    shed = shed[shed[["p_mw", "shed_mw"]].min(axis=1) > _INSIDE_MW]
    nodes = network.bus_node[pd.Index(network.buses).get_indexer(shed["bus"])]
    value = -float(now.run["shortage_price"])
    rows = shed.assign(et="load", marginal_cost=value, held_by="shortage")
    return rows, -_at(now, nodes)


def _at(now: Period, nodes: np.ndarray) -> Floats:
    """A MW at each of these nodes; none for -1."""
    return 1.0 * (nodes[:, None] == np.arange(now.market.network.nodes))


def _cleared_bids(now: Period) -> Floats:
    """The security market's bids for energy, in all periods."""
    assert now.market.security is not None
    bids, table = now.market.security.bids, now.tables.get("bid", pd.DataFrame())
    cleared = wide(table, "cleared_mw", now.market.periods, element=bids.element)
    return cleared * (bids.reserve_type < 0)


def _bids(now: Period) -> Providers:
    """A bid for load or a transaction has its value as a negative cost."""
    market, t = now.market, now.t
    assert market.security is not None
    bids, mw = market.security.bids, _cleared_bids(now)[t]
    paid = wide(now.rows("bid").assign(period=0), "price", 1, element=bids.element)[0]
    sells, co2 = bids.kind == "generation", np.append(market.co2_cost[t], 0.0)[bids.unit]
    cost = np.where(sells, bids.price[t], -bids.price[t]) + co2
    partly = (mw > _INSIDE_MW) & (mw < bids.mw[t] - _INSIDE_MW)
    at_price = (bids.mw[t] > 0) & np.isclose(np.where(sells, paid, -paid), cost, 1e-9, 0)
    free = (bids.reserve_type < 0) & (partly | at_price) & ~np.isnan(cost)
    made, drawn = np.append(market.units.node, -1), np.append(market.demands.node, -1)
    bus = np.append(market.units.columns["bus"], -1)[bids.unit]
    bus = np.where(bids.unit < 0, np.append(market.demands.bus, -1)[bids.demand], bus)
    held = np.array([*_holds(now), "security"], object)[bids.unit]
    columns = {"et": "market_bid", "element": bids.element, "bus": bus, "p_mw": mw}
    frame = pd.DataFrame(columns | {"marginal_cost": cost, "held_by": held})
    return frame[free], _at(now, made[bids.unit[free]]) - _at(now, drawn[bids.demand[free]])


def _on_curves(now: Period) -> tuple[Floats, Flags, Flags]:
    """The power that each unit's cost curve is taken at, whether it runs by that curve, and
    whether that is all its running cost."""
    market = now.market
    p = now.of_units("p_mw")
    if now.run.get("reserve_cost", False):  # a load has no column for its worst-case power
        up, down = (np.nan_to_num(now.of_units(f"reserve_{way}_mw")) for way in ("up", "down"))
        worst = now.of_units("p_worst_mw")
        p = np.where(np.isnan(worst), p + down - up, worst)
    by_curve = alone = np.ones(len(market.units), bool)
    if market.security is not None:
        bids, every = market.security.bids, np.arange(len(market.units))
        own = bids.unit >= 0
        p = p - sum_by(bids.unit[own], _cleared_bids(now)[:, own], len(every))
        by_curve = ~np.isin(every, bids.unit[bids.kind == "generation"])
        alone = ~np.isin(every, bids.unit)
    return p, by_curve, alone & (market.reserve_costs is None and market.products is None)


def _units(now: Period) -> Providers:
    market, t = now.market, now.t
    units, costs, on = market.units, market.costs, now.of_units("on")
    p, by_curve, alone = _on_curves(now)
    expected = market.level_cost(now.of_units("energy_mwh")[:, market.storage.unit])
    expected = expected + market.running_cost(on, p)
    if now.run["market"] in ("day_ahead", "worst_case"):
        expected += market.commitment.switching_cost(*market.commitment.switches(on))
    if not np.allclose(now.of_units("cost")[:, alone], expected[:, alone], 1e-6, 1e-4):
        raise InputError(STALE)
    slope, intercept, every = costs.slope[:, t], costs.intercept[:, t], np.arange(len(units))
    left, right = (
        slope[(slope * (p[t] + step) + intercept).argmax(axis=0), every]
        for step in (-_INSIDE_MW, _INSIDE_MW)
    )
    most = units.p_max[t]
    if now.run.get("reserve_cost", False):  # less wind may be available in the scenario
        sources = now.tables.get("uncertainty")
        most = most + by_labels(sources, units, "deviation_mw", market.periods)[t]
    rises, falls = most - p[t] > _INSIDE_MW, p[t] - units.p_min[t] > _INSIDE_MW
    incidence, curved = units.incidence(len(now.lmp)).T.tocsr(), 2 * costs.quadratic[t]
    worth = incidence @ now.lmp - curved * p[t]
    sells_more = rises & np.isclose(right, worth, 1e-9, 0)
    sells_less = falls & np.isclose(left, worth, 1e-9, 0)
    inside = rises & falls & np.isclose(left, right, 1e-12, 0)
    free = (on[t] > 0) & by_curve & (inside | sells_more | sells_less)
    frame = pd.DataFrame(units.columns).assign(
        p_mw=p[t],
        marginal_cost=np.where(sells_more, right, left) + curved * p[t],
        # An exact quadratic is solved to within so many MW.
        vagueness=curved * (2e-3 * min(np.abs(p[t]).max(initial=0), 1) + 4e-6 * np.abs(p[t])),
        held_by=_holds(now),
    )
    return frame[free], incidence[np.flatnonzero(free)].toarray()


def _holds(now: Period) -> list[str | None]:
    """The limits that a unit has reached, which a move of its power would press on."""
    market, t, p = now.market, now.t, now.of_units("p_mw")
    units, ramps = market.units, market.ramps
    up, down = (now.of_units(f"reserve_{way}_mw")[t] for way in ("up", "down"))
    more, less = np.where(units.producer, up, down), np.where(units.producer, down, up)
    full = units.p_max[t] - p[t] - more < _INSIDE_MW
    if market.security is None:  # where all power above the minimum counts as reserve
        full |= p[t] - units.p_min[t] - less < _INSIDE_MW
    rise = p - shifted(p, 1, ramps.initial_p)
    rise_with_reserve = (
        rise + np.where(np.arange(len(p))[:, None] == t, up, 0) * ramps.reserve_shares_ramp
    )
    headroom = np.fmin(ramps.up - np.fmax(rise, rise_with_reserve), ramps.down + rise)
    change = np.add(*market.commitment.switches(now.of_units("on")))
    ramping = ((headroom < _INSIDE_MW) | (change != 0))[t : t + 2].any(axis=0)
    steps = _priced(now, "ramp_up_price ramp_down_price")[max(t - 1, 0) : t + 1].any(axis=0)
    ramping |= steps | _priced(now, _RAMP_PRICES)[t]
    awards = now.rows("award", "et", "element", "mw")
    own_price = now.of_units("price")[t] if market.security is not None else np.nan
    at_bus = units.incidence(len(now.lmp)).T @ now.lmp * np.where(units.producer, 1.0, -1.0)
    causes: dict[str, Flags] = {
        "reserve": full | _priced(now, _RESERVE_PRICES)[t] | now.named(awards[awards["mw"] > 0]),
        "ramp": ramping & bool(now.run.get("period_ramps", True)),
        "energy": units.et == "storage",
        "limit": now.named(now.rows("limit_unit", "et", "element")),
        "hook": now.named(now.rows("constraint_term", "et", "element")),
        "security": np.abs(own_price - at_bus) > 1e-9 * (1 + np.abs(at_bus)),
    }
    return [
        ", ".join(name for name, holds in causes.items() if holds[at]) or None
        for at in range(len(units))
    ]


def _priced(now: Period, columns: str) -> Flags:
    """Periods by units: where any of these columns has a price."""
    found = np.zeros((now.market.periods, len(now.market.units)), bool)
    for column in set(columns.split()) & set(now.tables["unit"]):
        found |= np.abs(now.of_units(column)) > 1e-9
    return found
