"""The bases of power and price in which a market's numbers are near 1."""

import numpy as np

from pp_robust.solving.priced_load import marginal_costs
from pp_robust_converters.model import MarketModel
from pp_robust_converters.per_unit import Base


def base_of(market: MarketModel) -> Base:
    """From what must be served and what units offer. Penalties and placeholders have no say."""
    units, bids = market.units, market.security.bids if market.security else market.load_bids
    own = ~np.isin(np.arange(len(units)), market.sinks)
    # What is paid to consume takes a surplus, at a penalty.
    paid = (units.et == "load") & (market.costs.slope[0, 0] > 0) & (units.p_min[0] == 0)
    sizes = np.abs([units.p_min, units.p_max])[..., own]
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    served = [np.abs(market.demands.mw), units.p_min.clip(0)]
    if bids is not None:
        served.append(bids.mw[:, np.isin(bids.kind, ("load", "transaction"))])
    mw = max(float(each[np.isfinite(each)].max(initial=0)) for each in served)
    if len(sizes):
        mw = min(mw, max(sizes.max(), 1.0)) or sizes.min()
    prices = marginal_costs(market.costs, np.clip(mw, units.p_min, units.p_max))[0, own & ~paid]
    prices = np.abs(np.r_[prices, [] if bids is None else bids.price[0]])
    prices = prices[prices > 0]
    return Base.around(mw, np.quantile(prices, 0.75, method="lower") if len(prices) else 0.0)
