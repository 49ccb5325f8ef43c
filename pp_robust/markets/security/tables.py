"""The security market's own result tables, as columns."""

import numpy as np

from pp_robust.markets.security.period import Solved
from pp_robust_converters.model import MarketModel

Columns = dict[str, np.ndarray]


def own_tables(market: MarketModel, periods: list[Solved]) -> dict[str, Columns]:
    makers = {
        "bid": _bids,
        "reserve_award": _awards,
        "reserve_price": _reserve_prices,
        "contingency": _contingencies,
        "contingency_bus": _contingency_prices,
        "action": _actions,
    }
    if market.network.branches.violation_price is not None:
        makers["outage_violation"] = _violations
    tables = {}
    for name, make in makers.items():
        parts = [make(market, solved) for solved in periods]
        period = np.repeat(
            np.arange(len(parts)), [len(next(iter(part.values()))) for part in parts]
        )
        tables[name] = {"period": period} | {
            key: np.concatenate([part[key] for part in parts]) for key in parts[0]
        }
    return tables


def _bids(market: MarketModel, solved: Solved) -> Columns:
    """`margin` is what a MWh gains over the bid's own price."""
    offers = solved.offers
    bids = offers.security.bids
    cleared = solved.z[offers.bids]
    own = offers.security.bids.price[offers.period]
    price = np.where(offers.taken, solved.paid[offers.bids], np.nan)
    sells = np.isin(bids.kind, ("generation", "reserve"))
    margin = np.where(sells, price - own, own - price) - offers.co2_cost
    accepted, partly = cleared > 1e-6, cleared < offers.upper[offers.bids] - 1e-6
    verdict = np.select(
        [accepted & (margin < -1e-6), accepted & partly & (margin > 1e-6)],
        [np.where(sells, "underpaid", "overcharged"), np.where(sells, "overpaid", "undercharged")],
        "consistent",
    )
    return {
        "element": bids.element,
        "name": bids.name,
        "kind": bids.kind,
        "cleared_mw": cleared,
        "price": price,
        "bid_price": own,
        "surplus": np.where(accepted, market.hours * cleared * margin, 0.0),
        "verdict": verdict.astype(object),
    }


def _awards(market: MarketModel, solved: Solved) -> Columns:
    """Each seller's reserve of each type, from bids or free."""
    offers, units, demands = solved.offers, market.units, market.demands
    own = np.flatnonzero((offers.reserve_type >= 0) & (offers.upper > 0))
    seller = np.where(offers.unit >= 0, offers.unit, len(units) + offers.demand)[own]
    keys, first, group = np.unique(
        np.c_[seller, offers.reserve_type[own]], axis=0, return_index=True, return_inverse=True
    )
    return {
        "et": np.r_[units.et, demands.et][keys[:, 0]],
        "element": np.r_[units.element, demands.element][keys[:, 0]],
        "reserve_type": np.array(offers.security.reserve_types.name, object)[keys[:, 1]],
        "mw": np.bincount(group, solved.z[own], len(keys)).astype(float),
        "price": solved.paid[own[first]],
    }


def _reserve_prices(market: MarketModel, solved: Solved) -> Columns:
    network, names = market.network, np.array(solved.offers.security.reserve_types.name, object)
    exists = np.append(solved.exists, False)[network.bus_node]
    return {
        "bus": np.tile(network.buses, len(names)),
        "reserve_type": np.repeat(names, len(network.buses)),
        "price": np.where(exists, solved.prices.reserve[:, network.bus_node], np.nan).ravel(),
    }


def _contingencies(market: MarketModel, solved: Solved) -> Columns:
    return {
        "name": _names(solved),
        "binding": solved.prices.contingency > 0,
        "price": solved.prices.contingency,
        "action_mw": np.array([np.abs(own.change).sum() for own in solved.actions], float),
        "uncovered_mw": solved.uncovered,
    }


def _contingency_prices(market: MarketModel, solved: Solved) -> Columns:
    network, parts = market.network, solved.prices.by_contingency
    exists = np.append(solved.exists, False)[network.bus_node]
    price = np.reshape(list(parts.values()), (len(parts), network.nodes))[:, network.bus_node]
    return {
        "contingency": np.repeat(_names(solved)[list(parts)], len(network.buses)),
        "bus": np.tile(network.buses, len(parts)),
        "price": np.where(exists, price, np.nan).ravel(),
    }


def _actions(market: MarketModel, solved: Solved) -> Columns:
    """A node is named by its first bus. A star point has bus -1, and the index of its trafo3w."""
    network, actions, branches = market.network, solved.actions, market.network.branches
    bus, star = np.full(network.nodes + 1, -1), np.full(network.nodes, np.nan)
    bus[network.bus_node[::-1]] = network.buses[::-1]
    for at, ends in (
        (branches.to_bus < 0, branches.to_node),
        (branches.from_bus < 0, branches.from_node),
    ):
        star[ends[at]] = branches.element[at]
    node = np.concatenate([np.zeros(0, np.int64), *(own.node for own in actions)])
    return {
        "contingency": np.repeat(_names(solved), [len(own.node) for own in actions]),
        "bus": bus[node],
        "trafo3w": star[node],
        "change_mw": np.concatenate([[], *(own.change for own in actions)]),
        "loss_mw": np.concatenate([[], *(own.loss for own in actions)]),
    }


def _violations(market: MarketModel, solved: Solved) -> Columns:
    branches, (outage, at) = market.network.branches, np.nonzero(solved.emergency_violation)
    return {
        "contingency": _names(solved)[outage],
        "et": branches.et[at],
        "element": branches.element[at],
        "side": branches.side[at],
        "violation_mw": solved.emergency_violation[outage, at],
    }


def _names(solved: Solved) -> np.ndarray:
    return np.array([own.name for own in solved.offers.security.contingencies], object)
