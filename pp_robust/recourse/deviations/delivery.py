"""How much of the worst deviation a given schedule fails to cover."""

from dataclasses import dataclass

import numpy as np

from pp_robust.recourse.deviations.adversary import Adversary
from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import SecuredNetwork, secured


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
    flow = network.from_real(flow) if isinstance(network, SecuredNetwork) else flow
    layout, limit = Layout(market), network.branches.limit
    adversary = Adversary(layout, clock)
    sides = (
        layout.by_provider(up),
        layout.by_provider(down),
        (limit - flow).clip(0),
        (limit + flow).clip(0),
    )
    for t in range(market.periods):
        deviations = BudgetSet(sources.above[t], sources.below[t], budget)
        headroom = Headroom(deviations, sides[0][t], sides[1][t], sides[2][t], sides[3][t], 0.0)
        mw, point, prices = adversary.worst(headroom) if deviations.spent else (0.0, None, None)
        if prices is not None and mw > PROOF_TOLERANCE:
            found.mw[t], found.deviation[t] = mw, point
            in_the_way = np.flatnonzero(np.abs(prices.branch) > 1e-6).tolist()
            found.branches[t] = listing(map(network.branches.name, in_the_way)) or None
    return found
