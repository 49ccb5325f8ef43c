"""The money for reserve products."""

import numpy as np

from pp_robust.outcome import Clearing
from pp_robust.settlement import ledger
from pp_robust.settlement.ledger import Entry
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


def product_credits(market: MarketModel, clearing: Clearing) -> Floats:
    """Periods by units, per hour."""
    if market.products is None or clearing.dispatch.awards is None:
        return np.zeros(clearing.dispatch.p.shape)
    price = market.products.required.award_prices(np.asarray(clearing.prices.products))
    return (price * clearing.dispatch.awards.mw).sum(axis=0)


def product_entries(market: MarketModel, clearing: Clearing) -> list[Entry]:
    """Each requirement's price is paid to all that counts for it, by the loads of its zone."""
    if market.products is None or clearing.dispatch.awards is None:
        return []
    required, plain, entries = market.products.required, market.products.kinds.plain, []
    for at, price in enumerate(np.transpose(clearing.prices.products)):
        mw = np.einsum("ku,ktu->tu", required.counts[at], clearing.dispatch.awards.mw)
        zone = np.isin(market.demands.bus, required.zones.get(at, market.demands.bus))
        item = "required_reserve" if plain[required.product[at]] else "product_reserve"
        entries += ledger.paid_by_loads(item, market, clearing, price[:, None] * mw, zone)
    return entries
