"""The energy and loss parts of a price, from an island's average so that no slack bus enters."""

import numpy as np

from pp_robust.outcome import Prices
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import Network


def energy_price(market: MarketModel, lmp: Floats) -> Floats:
    """Weighted by fixed demand."""
    weight = market.network.at_nodes(market.demands.node, market.demands.mw.clip(0))
    return island_average(market.network, lmp, weight)


def loss_price(market: MarketModel, prices: Prices) -> Floats:
    """The marginal losses at the energy price, counted from the same average."""
    loss = np.zeros(prices.lmp.shape) + prices.loss
    return loss - energy_price(market, loss) if loss.any() else loss


def island_average(network: Network, values: Floats, weight: Floats) -> Floats:
    """At each node. In an island without weight, each bus counts the same."""
    total = network.island_totals
    weight = np.where(total(weight) > 0, weight, network.buses_at + 1e-30)
    return total(weight * values) / total(weight)
