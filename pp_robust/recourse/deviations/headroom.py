"""What a schedule leaves for covering deviations in one period."""

from dataclasses import dataclass

import numpy as np

from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.flowgates import INTERFACE
from pp_robust_converters.model.network import sum_by

PROOF_TOLERANCE = 1e-5  # MW; above the tolerance for adding a cut, so that the loop ends


class Layout:
    """Where deviations arise and where they can be covered, in one topology.

    The units at one node are one reserve provider. `source_factors` is branches by sources.
    """

    def __init__(self, market: MarketModel) -> None:
        network, units = market.network, market.units
        self.network, self.source_node = network, market.sources.node
        self.source_island = network.island[self.source_node]
        self.islands = np.unique(self.source_island)
        self._units = market.holders & np.isin(network.island[units.node], self.islands)
        self.provider_node, self._provider = np.unique(units.node[self._units], return_inverse=True)
        self.provider_island = network.island[self.provider_node]
        self.branch_island = network.island[network.branches.from_node]
        # An interface may have branches in several islands.
        self.reached = np.isin(self.branch_island, self.islands) | (
            network.branches.et == INTERFACE
        )
        self.source_factors = network.node_factors(self.source_node).T

    def by_provider(self, reserve: Floats) -> Floats:
        return sum_by(self._provider, reserve[..., self._units], len(self.provider_node))

    def flow_change(self, moves: Floats) -> Floats:
        return self.network.flow_change(self.network.at_nodes(self.provider_node, moves))

    def provider_factors(self, branches: Ints) -> Floats:
        return self.network.shift_factors(branches)[:, self.provider_node]


def layouts(market: MarketModel) -> list[Layout]:
    """One for each period. Periods of one topology share theirs."""
    found: dict[int, Layout] = {}
    for periods, _ in market.network.topologies(market.periods):
        found |= dict.fromkeys(periods.tolist(), Layout(market.topology(periods[0])))
    return [found[period] for period in range(market.periods)]


@dataclass(frozen=True)
class Headroom:
    """MW that each provider can go up and down, and each branch can take forward and backward.

    `excused` is the MW of deviation that the schedule pays to leave uncovered.
    """

    deviations: BudgetSet
    up: Floats
    down: Floats
    forward: Floats
    backward: Floats
    excused: float

    def times(self, share: float) -> "Headroom":
        """So much of all. It covers the deviations if the whole covers those over `share`."""
        parts = self.up, self.down, self.forward, self.backward
        up, down, forward, backward = (share * own for own in parts)
        return Headroom(self.deviations, up, down, forward, backward, share * self.excused)

    def holds(self, other: "Headroom") -> bool:
        """Whether this is, to rounding, at least as much headroom as the other everywhere."""
        return self.excused >= other.excused - 1e-9 and all(
            (getattr(self, name) >= getattr(other, name) - 1e-9).all()
            for name in ("up", "down", "forward", "backward")
        )


@dataclass(frozen=True)
class Certificate:
    """Prices that show a deviation to be uncoverable: it is worth more than all the headroom.

    `node` is one price for each island, less the shift factors weighted by `branch`. Any such
    prices give a valid inequality; at the sources they lie in [-1, 1], so that it counts MW.
    """

    node: Floats
    branch: Floats
