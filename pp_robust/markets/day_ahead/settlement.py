"""The day-ahead ledger."""

import numpy as np

from pp_robust.markets.flow_tables import with_all_limits
from pp_robust.outcome import Clearing, Tables
from pp_robust.settlement import ledger
from pp_robust.settlement.ftr import ftr_cover, ftr_credits
from pp_robust.settlement.ledger import Entry, worth
from pp_robust.settlement.products import product_credits, product_entries
from pp_robust.settlement.uplift import make_whole
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import sum_by


def source_prices(market: MarketModel, node_price: Floats) -> Floats:
    """At a worst point. A shortfall of power that could be curtailed anyway relieves nothing."""
    price = node_price[market.sources.node]
    return np.where(market.source_units >= 0, price.clip(0), price)


def settle(
    market: MarketModel, clearing: Clearing, relaxed: bool, withheld: Floats | float = 0.0
) -> tuple[list[Entry], Tables]:
    """The ledger, and the tables that sum it up for units and for FTRs.

    `withheld` is the worth per hour of the reserve that a unit's participation keeps from the
    worst points.
    """
    clearing = with_all_limits(market, clearing)
    rent = ledger.congestion_rent(market, clearing)
    reserves: list[Entry] = []
    revenue = ledger.unit_energy(market, clearing, clearing.dispatch.p)
    revenue += ledger.required_credits(market, clearing).sum(axis=0)
    revenue += product_credits(market, clearing)
    if market.sources.may_deviate:
        reserves, earned = _uncertainty(market, clearing, withheld)
        revenue += earned
    if relaxed:
        # These prices are another dispatch's, so they also pay for what this one leaves idle.
        reserves.append(_idle_capacity(market, clearing))
        bill = np.sum([own.per_hour.sum(axis=1) for own in reserves], axis=0)
        reserves += ledger.billed("pricing_uplift", market, clearing, bill)

    rights = ftr_credits(market, clearing.prices.known(clearing.prices.lmp - clearing.prices.loss))
    kept = [own for own in reserves if own.item in ("transmission_reserve", "idle_capacity")]
    cover, funding = ftr_cover(market, clearing, rights[0], rent, kept) if rights else ([], {})
    uplift, profits = make_whole(market, clearing, revenue)
    entries = [*ledger.energy(market, clearing), rent, *ledger.loss_surplus(market, clearing)]
    entries += reserves
    entries += [
        *ledger.required_reserve(market, clearing),
        *product_entries(market, clearing),
        *rights,
        *cover,
        *uplift,
    ]
    return entries, profits | funding


def _uncertainty(
    market: MarketModel, clearing: Clearing, withheld: Floats | float
) -> tuple[list[Entry], Floats]:
    """Equations (12), (18) and (22): the sources pay for generation and transmission reserve.

    Also returns what each unit gets, less what it pays as a source.
    """
    units, sources = market.units, market.sources
    dispatch, prices = clearing.dispatch, clearing.prices
    charge, scarcity = np.zeros(sources.above.shape), np.zeros(market.periods)
    for point in prices.worst_points:
        charge[point.period] += source_prices(market, point.node_price) * point.deviation
        # Uncovered MW go where they help most, which is at the source with the highest price.
        scarcity[point.period] += np.abs(point.node_price[sources.node]).max()
    credit = worth(prices.ump_up[:, units.node], dispatch.reserve_up)
    credit -= worth(prices.ump_down[:, units.node], dispatch.reserve_down) + withheld
    entries = [
        Entry("uncertainty", sources.et, sources.element, -charge),
        ledger.to_units("reserve", market, credit),
        ledger.transmission_reserve(market, clearing),
    ]
    if clearing.uncovered.any():
        entries.append(ledger.operator("reserve_shortage", scarcity * clearing.uncovered))
    unit = market.source_units
    return entries, credit - sum_by(unit[unit >= 0], charge[:, unit >= 0], len(units))


def _idle_capacity(market: MarketModel, clearing: Clearing) -> Entry:
    branches, price = market.network.branches, clearing.prices.branch
    paid = price.any(axis=0)
    idle = np.where(price > 0, *clearing.dispatch.margins(branches))[:, paid]
    credit = worth(np.abs(price[:, paid]), idle)
    return Entry("idle_capacity", branches.et[paid], branches.element[paid], credit)
