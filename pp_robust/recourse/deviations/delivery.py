"""How much of the worst deviation a given schedule fails to cover."""

from dataclasses import dataclass

import numpy as np

from pp_robust.recourse.deviations.adversary import Adversary
from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, layouts
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import from_real, secured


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
    market = secured(market)
    network, sources = market.network, market.sources
    found = Delivery(np.zeros(market.periods), np.zeros(sources.above.shape), [None] * len(flow))
    if not budget or not sources.may_deviate:
        return found
    flow, branches, by_period = from_real(network, flow), network.branches, layouts(market)
    forward, backward = (branches.limit - flow).clip(0), (branches.reverse_limit + flow).clip(0)
    adversaries = {own: Adversary(own, clock) for own in dict.fromkeys(by_period)}
    for t, layout in enumerate(by_period):
        deviations = BudgetSet(sources.above[t], sources.below[t], budget)
        reserves, adversary = layout.by_provider(np.array([up[t], down[t]])), adversaries[layout]
        headroom = Headroom(deviations, reserves[0], reserves[1], forward[t], backward[t], 0.0)
        mw, point, prices = adversary.worst(headroom) if deviations.spent else (0.0, None, None)
        if prices is not None and mw > PROOF_TOLERANCE:
            found.mw[t], found.deviation[t] = mw, point
            in_the_way = np.flatnonzero(np.abs(prices.branch) > 1e-6).tolist()
            found.branches[t] = listing(map(network.branches.name, in_the_way)) or None
    return found
