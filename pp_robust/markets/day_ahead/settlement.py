"""The day-ahead ledger."""

import numpy as np

from pp_robust.clearing import Clearing
from pp_robust.settlement import ledger
from pp_robust.settlement.ftr import ftr_credits
from pp_robust.settlement.ledger import Entry, worth
from pp_robust_converters.model import MarketModel


def settle(market: MarketModel, clearing: Clearing) -> list[Entry]:
    entries = [*ledger.energy(market, clearing), ledger.congestion_rent(market, clearing)]
    if (market.sources.above + market.sources.below).any():
        entries += _uncertainty(market, clearing)
    lmp = np.where(clearing.prices.exists, clearing.prices.lmp, np.nan)
    return entries + ledger.required_reserve(market, clearing) + ftr_credits(market, lmp, lmp, lmp)


def _uncertainty(market: MarketModel, clearing: Clearing) -> list[Entry]:
    """Equations (12), (18) and (22): the sources pay for generation and transmission reserve."""
    units, sources = market.units, market.sources
    dispatch, prices = clearing.dispatch, clearing.prices
    charge, scarcity = np.zeros(sources.above.shape), np.zeros(market.periods)
    for point in prices.worst_points:
        charge[point.period] += point.node_price[sources.node] * point.deviation
        # Uncovered MW go where they help most, which is at the source with the highest price.
        scarcity[point.period] += np.abs(point.node_price[sources.node]).max()
    credit = worth(prices.ump_up[:, units.node], dispatch.reserve_up)
    credit -= worth(prices.ump_down[:, units.node], dispatch.reserve_down)
    entries = [
        Entry("uncertainty", sources.et, sources.element, -charge),
        ledger.to_units("reserve", market, credit),
        ledger.transmission_reserve(market, clearing),
    ]
    if clearing.uncovered.any():
        entries.append(ledger.operator("reserve_shortage", scarcity * clearing.uncovered))
    return entries
