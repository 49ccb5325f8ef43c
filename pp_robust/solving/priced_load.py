"""Load at the nodes, as the demand that the price rule starts with."""

from collections.abc import Sequence

import numpy as np

from pp_robust.solving.price_rule import NO_PRICE, Demand, Term
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import Costs, MarketModel


def load_demand(
    market: MarketModel,
    terms: Sequence[Term],
    exists: Flags,
    reference: Floats,
    first_period_first: bool = False,
) -> Demand:
    """Nodes with a load take their turn before the others. `exists` marks those with a price."""
    turn = turns(market, market.demands.node[market.demands.et == "load"], exists)
    if first_period_first:
        turn[1:] += 2 * exists[1:] * (turn[1:] != NO_PRICE)
    return Demand(terms, turn, reference)


def turns(market: MarketModel, first: Ints, exists: Flags) -> Ints:
    """0 at the `first` nodes and 1 at the others. A node that is no bus needs no price."""
    network = market.network
    later = ~np.isin(np.arange(network.nodes), first)
    return np.where(exists & (network.buses_at > 0), later, NO_PRICE)


def marginal_costs(costs: Costs, p: Floats) -> Floats:
    """What the last MW of each unit costs."""
    line = (costs.slope * (p - 10 * TOLERANCE) + costs.intercept).argmax(axis=0)
    return np.take_along_axis(costs.slope, line[None], axis=0)[0] + 2 * costs.quadratic * p


def dearest_cost(market: MarketModel, node: Ints, cost: Floats, producing: Flags) -> Floats:
    """Periods by nodes: the highest marginal cost among what produces in the island, or 0."""
    island, period = market.network.island_by_period(len(cost)), np.arange(len(cost))[:, None]
    highest = np.full((len(cost), island.max() + 1), -np.inf)
    np.maximum.at(highest, (period, island[:, node]), np.where(producing, cost, -np.inf))
    return np.where(highest > -np.inf, highest, 0.0)[period, island]


def dearest_unit(market: MarketModel, p: Floats) -> Floats:
    """The same of a dispatch, in money for a period."""
    units, cost = market.units, marginal_costs(market.costs, p)
    return market.hours * dearest_cost(market, units.node, cost, units.producer & (p > TOLERANCE))
