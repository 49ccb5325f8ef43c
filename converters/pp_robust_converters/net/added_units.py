"""Bids that join a market as units."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.arrays import joined
from pp_robust_converters.model import Costs, MarketModel, Units
from pp_robust_converters.model.curves import side_by_side
from pp_robust_converters.net.availability import out_of_service
from pp_robust_converters.net.commitment import read_given_commitment, read_ramps
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables


def with_units(
    tables: Tables, market: MarketModel, rows: Elements, units: Units, costs: Costs
) -> MarketModel:
    """They come last, and are on whenever their rows are in service."""
    timing = read_given_commitment(rows, units.p_min, out_of_service(rows))
    tiers = np.zeros((len(market.commitment.tier_cost), len(units)), np.int64)
    timing = replace(timing, tier_cost=tiers.astype(float), tier_after=tiers, tier_from=tiers)
    more, security = np.zeros(units.p_min.shape), market.security
    if security is not None:
        security = replace(
            security,
            unit_security=np.hstack([security.unit_security, more + 1]),
            generation_share=np.hstack([security.generation_share, more * np.nan]),
            reserve_share=np.hstack([security.reserve_share, more * np.nan]),
        )
    return replace(
        market,
        security=security,
        units=joined([market.units, units]),
        commitment=joined([market.commitment, timing]),
        ramps=joined([market.ramps, read_ramps(tables, rows, units, timing, market.hours)]),
        costs=side_by_side([market.costs, costs]),
    )
