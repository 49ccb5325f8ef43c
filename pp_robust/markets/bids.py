"""The table of bids that a market cleared as units: offers, load bids and virtual bids."""

from dataclasses import replace

import numpy as np

from pp_robust.outcome import Clearing, by_period
from pp_robust.settlement.ledger import worth
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import VIRTUAL, MarketModel
from pp_robust_converters.model.security import Bids

Columns = dict[str, np.ndarray]


def with_bid_table(market: MarketModel, clearing: Clearing) -> Clearing:
    """The security market has listed its own bids already."""
    parts = [_stacked(market, clearing, own) for own in (market.offers, market.load_bids) if own]
    if (market.units.et == VIRTUAL).any():
        parts.append(_virtual(market, clearing))
    if not parts:
        return clearing
    tables = clearing.details.tables
    if "bid" in tables:
        parts = [
            own | {"verdict": np.full(len(own["kind"]), "consistent", object)} for own in parts
        ]
        parts.insert(0, tables["bid"])
    columns = {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}
    rows = np.lexsort((columns["element"], columns["period"]))
    table = {name: own[rows] for name, own in columns.items()}
    return replace(clearing, details=replace(clearing.details, tables=tables | {"bid": table}))


def _stacked(market: MarketModel, clearing: Clearing, bids: Bids) -> Columns:
    """A unit's power goes to its self-schedules, and then to its bids from the best on."""
    cleared, price = np.zeros(bids.mw.shape), np.full(bids.mw.shape, np.nan)
    lmp, periods = clearing.prices.known(clearing.prices.lmp), np.arange(market.periods)[:, None]
    sign = np.where(bids.kind == "generation", 1.0, -1.0)
    for unit in np.unique(bids.unit[bids.live]):
        own = np.flatnonzero(bids.unit == unit)
        rank = np.nan_to_num(sign[own] * bids.price[:, own], nan=-np.inf)
        at = periods, own[np.argsort(rank, axis=1, kind="stable")]
        before = bids.mw[at].cumsum(axis=1) - bids.mw[at]
        cleared[at] = (clearing.dispatch.p[:, [unit]] - before).clip(0, bids.mw[at])
        price[:, own] = lmp[:, [market.units.node[unit]]]
    margin = sign * (price - bids.price) - market.co2_cost[:, bids.unit] * bids.live
    labels = {"element": bids.element, "name": bids.name, "kind": bids.kind}
    return _columns(market, labels, cleared, price, bids.price, margin)


def _virtual(market: MarketModel, clearing: Clearing) -> Columns:
    assert market.virtual_bids is not None
    bids = market.virtual_bids
    price = clearing.prices.known(clearing.prices.lmp)[:, market.units.node[bids.unit]]
    if market.security is not None:  # it is firm, unlike the generation that the LMP prices
        price = clearing.details.unit["price"][:, bids.unit]
    sign = np.where(bids.kind == "virtual_supply", 1.0, -1.0)
    labels = {"element": bids.element, "name": bids.name, "kind": bids.kind}
    cleared = np.abs(clearing.dispatch.p[:, bids.unit])
    return _columns(market, labels, cleared, price, bids.price, sign * (price - bids.price))


def _columns(
    market: MarketModel, labels: Columns, cleared: Floats, price: Floats, own: Floats, gain: Floats
) -> Columns:
    surplus = market.hours * worth(gain, cleared)
    values = {"cleared_mw": cleared, "price": price, "bid_price": own, "surplus": surplus}
    return by_period(labels, values)
