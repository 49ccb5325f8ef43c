"""A storage that cannot keep its own limits, whatever the rest of the market does."""

import numpy as np

from pp_robust.markets.infeasibility.conflicts import conflict
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel

_SMALL = 1e-7


def storage_conflict(market: MarketModel) -> InfeasibleError | None:
    store, units, hours = market.storage, market.units, market.hours
    least = hours * store.added(units.p_min[:, store.unit])
    most = hours * (store.added(units.p_max[:, store.unit]) + store.inflow)
    lowest, highest = store.level_range
    low = np.where(store.cyclic, store.final, store.initial)
    high = np.where(store.cyclic, store.most_final, store.initial)
    # What a cycle can add to the lowest first level, and take from the highest.
    from_low, from_high = low, high
    for t in range(market.periods):
        kept, last = store.retention[t], t == market.periods - 1
        low, high = kept * low + least[t], kept * high + most[t]
        from_low = np.minimum(kept * from_low + most[t], highest[t])
        from_high = np.maximum(kept * from_high + least[t], lowest[t])
        capped = last & (store.most_final < store.highest[t])
        for level, power, miss in (
            ("final_soc_percent" if last else "min_e_mwh", "max_p_mw", lowest[t] - high),
            ("max_e_mwh", "min_p_mw", np.where(capped, 0.0, low - highest[t])),
            ("max_final_soc_percent", "min_p_mw", np.where(capped, low - highest[t], 0.0)),
            ("cyclic", "max_p_mw", np.where(last & store.cyclic, store.final - from_low, 0.0)),
            ("cyclic", "min_p_mw", np.where(last & store.cyclic, from_high - highest[t], 0.0)),
        ):
            for at in np.flatnonzero(miss > _SMALL):
                unit = store.unit[at]
                start = "outage" if market.commitment.out[:, unit].any() else "soc_percent"
                return conflict(market, unit, t, miss[at] / hours, level, power, start)
        low, high = np.maximum(low, lowest[t]), np.minimum(high, highest[t])
    return None
