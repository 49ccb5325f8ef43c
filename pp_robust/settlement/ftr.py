"""Credits to financial transmission rights, and their funding."""

import numpy as np

from pp_robust.outcome import Clearing, Tables
from pp_robust.settlement.ledger import Entry, remainder, worth
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel

TOLERANCE_MW = 1e-4  # of the feasibility test


def ftr_credits(market: MarketModel, generator: Floats, *load: Floats) -> list[Entry]:
    """From the prices of generation and, if they differ, of load of zero and of full security.

    The operator pays them out of its congestion rent.
    """
    ftrs, (zero, full) = market.ftrs, load or (generator, generator)
    if not len(ftrs.element):
        return []
    at_sink = zero[:, ftrs.sink] + ftrs.security * (full - zero)[:, ftrs.sink]
    accounts = np.full(len(ftrs.element), "market_ftr", object)
    paid = Entry("ftr", accounts, ftrs.element, worth(at_sink - generator[:, ftrs.source], ftrs.mw))
    return [paid, remainder("ftr", [paid])]


def ftr_cover(
    market: MarketModel, clearing: Clearing, credits: Entry, rent: Entry, kept: list[Entry]
) -> tuple[list[Entry], Tables]:
    """Theorems 1 and 2: what the rent lacks comes from the branches' credits for headroom `kept`.

    Each branch gives the same share of its credit.
    """
    owed, collected = np.nansum(credits.per_hour, axis=1), rent.per_hour[:, 0]
    held = sum((own.per_hour.sum(axis=1) for own in kept), np.zeros(market.periods))
    shortfall = np.where(owed - collected > 1e-9, owed - collected, 0.0)
    cover = np.minimum(shortfall, held.clip(0))
    share = (cover / np.where(cover > 0, held, 1.0))[:, None]
    given = [Entry("ftr_cover", own.et, own.element, -share * own.per_hour) for own in kept]
    money = {
        "credits": owed,
        "congestion_rent": collected,
        "shortfall": shortfall,
        "transmission_reserve": held,
        "cover": cover,
        "unfunded": shortfall - cover,
    }
    # FTRs that pass the feasibility test may exceed each limit by its tolerance.
    forgiven = 1e-6 + TOLERANCE_MW * clearing.prices.shadow_price.sum(axis=1)
    table: dict[str, np.ndarray] = {"period": np.arange(market.periods)}
    table |= {name: market.hours * own + 0.0 for name, own in money.items()}
    table["funded"] = shortfall - cover <= forgiven
    return [*given, remainder("ftr_cover", given)] if cover.any() else [], {"ftr_funding": table}
