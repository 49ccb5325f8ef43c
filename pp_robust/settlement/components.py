"""The energy part of a price: an island's average, so that no slack bus enters."""

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import Network, sum_by


def energy_price(market: MarketModel, lmp: Floats) -> Floats:
    """Weighted by fixed demand."""
    weight = market.network.at_nodes(market.demands.node, market.demands.mw.clip(0))
    return island_average(market.network, lmp, weight)


def island_average(network: Network, values: Floats, weight: Floats) -> Floats:
    """At each node. In an island without weight, each bus counts the same."""

    def total(own: Floats) -> Floats:
        return sum_by(network.island, own, network.islands)[..., network.island]

    weight = np.where(total(weight) > 0, weight, network.buses_at + 1e-30)
    return total(weight * values) / total(weight)
