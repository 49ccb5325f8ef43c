"""How much of the worst deviation a given schedule fails to cover."""

from dataclasses import dataclass

import numpy as np

from pp_robust.recourse.deviations.adversary import Adversary
from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Certificate, Headroom, layouts
from pp_robust.recourse.deviations.unlisted import Unlisted
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import from_real, list_pairs, secured, unlisted_pairs


@dataclass(frozen=True)
class Delivery:
    """For each period: the MW uncovered, the deviation, and the branches in its way."""

    mw: Floats
    deviation: Floats
    branches: list[str | None]


def worst_delivery(
    market: MarketModel, budget: float, up: Floats, down: Floats, flow: Floats, clock: Clock
) -> Delivery:
    """Exact. `up` and `down` are the units' reserves, and `flow` the branches' for the forecast."""
    market = secured(market, screened=True)
    network, sources = market.network, market.sources
    found = Delivery(np.zeros(market.periods), np.zeros(sources.above.shape), [None] * len(flow))
    if not budget or not sources.may_deviate:
        return found
    by_period, pairs = layouts(market), unlisted_pairs(network)
    adversaries = {own: Adversary(own, clock) for own in dict.fromkeys(by_period)}

    def worst(t: int, deviations: BudgetSet) -> tuple[float, Floats | None, Certificate | None]:
        layout = by_period[t]
        reserves = layout.by_provider(np.array([up[t], down[t]]))
        while True:
            layout.read_limits()
            branches, on_limits = network.branches, from_real(network, flow)[t]
            forward = (branches.limit[t] - on_limits).clip(0)
            backward = (branches.reverse_limit[t] + on_limits).clip(0)
            unlisted = None if pairs is None else Unlisted(pairs, t, flow[t])
            rest = forward, backward, 0.0, None, unlisted
            found = adversaries[layout].worst(Headroom(deviations, reserves[0], reserves[1], *rest))
            if unlisted is None or not list_pairs(network, unlisted.wanted):
                return found

    for t in range(market.periods):
        deviations = BudgetSet(sources.above[t], sources.below[t], budget)
        mw, point, prices = worst(t, deviations) if deviations.spent else (0.0, None, None)
        if prices is not None and mw > PROOF_TOLERANCE:
            found.mw[t], found.deviation[t] = mw, point
            in_the_way = np.flatnonzero(np.abs(prices.branch) > 1e-6).tolist()
            found.branches[t] = listing(map(network.branches.name, in_the_way)) or None
    return found
