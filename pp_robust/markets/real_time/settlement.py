"""The real-time ledger."""

import dataclasses

from pp_robust.formulation.awards import offer_costs
from pp_robust.markets.real_time.products import Product, credits
from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust.settlement import ledger
from pp_robust.settlement.ftr import ftr_credits
from pp_robust.settlement.ledger import Entry
from pp_robust.settlement.products import product_entries
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


def settle_all(
    market: MarketModel,
    clearing: Clearing,
    own: list[Product],
    charges: Floats,
    stored: Floats,
    margins: list[Entry],
    options: Options,
) -> list[Entry]:
    """The sources pay for all reserve. Some is credited a period before it is charged."""
    units, sources, stores = market.units, market.sources, market.storage.unit
    offered = offer_costs(market, clearing.dispatch)
    credit = credits(market, own, nodal=False) + offered
    entries = [*ledger.energy(market, clearing), ledger.congestion_rent(market, clearing)]
    entries += ledger.loss_surplus(market, clearing)
    if not len(sources) and options.reserve_pricing == "unit":
        return entries
    reserves = [
        Entry("uncertainty", sources.et, sources.element, -charges),
        ledger.to_units("reserve", market, credit),
        Entry("storage_reserve", units.et[stores], units.element[stores], stored),
        ledger.transmission_reserve(market, clearing),
        *margins,
    ]
    entries += [*reserves, ledger.remainder("reserve_carry", reserves)]
    if options.reserve_pricing == "nodal":
        more = credits(market, own, nodal=True) + offered - credit
        entries += ledger.paid_by_loads("nodal_reserve", market, clearing, more)
    return entries


def settle_first(
    market: MarketModel, clearing: Clearing, own: list[Product], options: Options
) -> list[Entry]:
    """Time-decoupled prices are not duals of one LP, so the rent is what is left, and loads pay."""
    energy = [*ledger.energy(market, clearing), *ledger.loss_surplus(market, clearing)]
    credit = credits(market, own, options.reserve_pricing == "nodal")
    credit += offer_costs(market, clearing.dispatch)
    reserve = ledger.paid_by_loads("reserve", market, clearing, credit)
    return first_only([*energy, ledger.remainder("congestion_rent", energy), *reserve])


def settle_product(market: MarketModel, clearing: Clearing, options: Options) -> list[Entry]:
    entries = [*ledger.energy(market, clearing), ledger.congestion_rent(market, clearing)]
    entries += ledger.loss_surplus(market, clearing)
    entries += ledger.required_reserve(market, clearing)
    return first_only(entries) if options.settle == "first" else entries


def settle_awards_and_rights(
    market: MarketModel, clearing: Clearing, options: Options
) -> list[Entry]:
    entries, prices = product_entries(market, clearing), clearing.prices
    if options.settle_ftrs:
        entries += ftr_credits(market, prices.known(prices.lmp - prices.loss))
    return first_only(entries) if options.settle == "first" else entries


def first_only(entries: list[Entry]) -> list[Entry]:
    return [dataclasses.replace(entry, per_hour=entry.per_hour[:1]) for entry in entries]
