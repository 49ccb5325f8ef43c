"""The ledger. Each item comes from its own prices, so that it is a check when the books balance."""

from dataclasses import dataclass

import numpy as np

from pp_robust.clearing import Clearing
from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Entry:
    """`amount` is periods by accounts, in money; positive is received."""

    item: str
    et: Objects
    element: Ints
    amount: Floats


def settle(market: MarketModel, clearing: Clearing) -> list[Entry]:
    entries = _energy(market, clearing)
    if (market.sources.above + market.sources.below).any():
        entries += _uncertainty(market, clearing)
    if len(market.requirements.element):
        entries += _requirements(market, clearing)
    return [Entry(e.item, e.et, e.element, market.hours * e.amount + 0.0) for e in entries]


def _energy(market: MarketModel, clearing: Clearing) -> list[Entry]:
    """Energy at the LMP. The rent is the flow that trade causes, at the branches' prices."""
    units, demands, dispatch, prices = (
        market.units,
        market.demands,
        clearing.dispatch,
        clearing.prices,
    )
    lmp = np.where(prices.exists, prices.lmp, np.nan)
    at_unit = lmp[:, units.node] * units.sign + lmp[:, units.far_node] * units.far_share
    forward, backward = prices.branch_reserve()
    traded = dispatch.flow - market.network.flows(np.zeros(market.network.nodes))
    return [
        Entry("energy", units.et, units.element, _worth(at_unit, dispatch.p)),
        Entry(
            "energy",
            demands.et,
            demands.element,
            _worth(lmp[:, demands.node], dispatch.shed - demands.mw),
        ),
        _operator("congestion_rent", ((prices.branch + forward - backward) * traded).sum(axis=1)),
    ]


def _uncertainty(market: MarketModel, clearing: Clearing) -> list[Entry]:
    """Equations (12), (18) and (22): the sources pay for generation and transmission reserve."""
    units, sources, branches = market.units, market.sources, market.network.branches
    dispatch, prices = clearing.dispatch, clearing.prices
    charge = np.zeros(sources.above.shape)
    scarcity = np.zeros(market.periods)
    for point in prices.worst_points:
        charge[point.period] += point.node_price[sources.node] * point.deviation
        # Uncovered MW go where they help most, which is at the source with the highest price.
        scarcity[point.period] += np.abs(point.node_price[sources.node]).max()
    up, down = (price[:, units.node] for price in prices.node_reserve())
    credit = _worth(up, dispatch.reserve_up) - _worth(down, dispatch.reserve_down)
    forward, backward = prices.branch_reserve()
    carried = _worth(forward, branches.limit - dispatch.flow) + _worth(
        backward, branches.limit + dispatch.flow
    )
    paid, own = (forward + backward).any(axis=0), units.producer
    entries = [
        Entry("uncertainty", sources.et, sources.element, -charge),
        Entry("reserve", units.et[own], units.element[own], credit[:, own]),
        Entry("transmission_reserve", branches.et[paid], branches.element[paid], carried[:, paid]),
    ]
    if clearing.uncovered.any():
        entries.append(_operator("reserve_shortage", scarcity * clearing.uncovered))
    return entries


def _requirements(market: MarketModel, clearing: Clearing) -> list[Entry]:
    """Required reserve is paid its price, by the fixed loads in proportion to what they get."""
    units, demands, dispatch, prices = (
        market.units,
        market.demands,
        clearing.dispatch,
        clearing.prices,
    )
    credit = _worth(prices.required_up.sum(axis=1, keepdims=True), dispatch.reserve_up)
    credit += _worth(prices.required_down.sum(axis=1, keepdims=True), dispatch.reserve_down)
    loads, own, bill = demands.et == "load", units.producer, credit.sum(axis=1)
    served = (demands.mw - dispatch.shed)[:, loads].clip(0)
    total = served.sum(axis=1)
    share = served / np.where(total > 0, total, 1.0)[:, None]
    entries = [
        Entry("required_reserve", units.et[own], units.element[own], credit[:, own]),
        Entry(
            "required_reserve", demands.et[loads], demands.element[loads], -bill[:, None] * share
        ),
    ]
    if (total == 0).any():
        entries.append(_operator("required_reserve", -bill * (total == 0)))
    return entries


def _operator(item: str, amount: Floats) -> Entry:
    return Entry(item, np.array(["operator"], object), np.zeros(1, np.int64), amount[:, None])


def _worth(price: Floats, quantity: Floats) -> Floats:
    """Nothing is owed for no quantity, even without a price, nor for room that has no limit."""
    counts = np.isfinite(quantity) & (np.abs(quantity) > 1e-9)
    return np.where(counts, price * np.where(counts, quantity, 0.0), 0.0)
