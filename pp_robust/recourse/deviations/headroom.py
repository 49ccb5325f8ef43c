"""What a schedule leaves for answering deviations in one period."""

from dataclasses import dataclass

import numpy as np

from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import sum_by

PROOF_TOLERANCE = 1e-5  # MW; above the tolerance for adding a cut, so that the loop ends


class Layout:
    """Where deviations arise and where they can be answered; the same in every period.

    Units at one node move as one, a "mover". `source_factors` is branches by sources.
    """

    def __init__(self, market: MarketModel) -> None:
        network, units = market.network, market.units
        self.network, self.source_node = network, market.sources.node
        self.source_island = network.island[self.source_node]
        self.islands = np.unique(self.source_island)
        self._units = market.holders & np.isin(network.island[units.node], self.islands)
        self.mover_node, self._mover = np.unique(units.node[self._units], return_inverse=True)
        self.mover_island = network.island[self.mover_node]
        self.branch_island = network.island[network.branches.from_node]
        self.source_factors = network.node_factors(self.source_node).T

    def by_mover(self, reserve: Floats) -> Floats:
        return sum_by(self._mover, reserve[..., self._units], len(self.mover_node))

    def flow_change(self, moves: Floats) -> Floats:
        return self.network.flow_change(self.network.at_nodes(self.mover_node, moves))

    def mover_factors(self, branches: Ints) -> Floats:
        return self.network.shift_factors(branches)[:, self.mover_node]


@dataclass(frozen=True)
class Room:
    """MW that each mover can go up and down, and each branch can take forward and backward.

    `excused` is the MW of deviation that the schedule pays to leave unanswered.
    """

    deviations: BudgetSet
    up: Floats
    down: Floats
    forward: Floats
    backward: Floats
    excused: float

    def times(self, share: float) -> "Room":
        """So much of all. It answers the deviations if the whole answers those over `share`."""
        parts = self.up, self.down, self.forward, self.backward
        up, down, forward, backward = (share * own for own in parts)
        return Room(self.deviations, up, down, forward, backward, share * self.excused)

    def holds(self, other: "Room") -> bool:
        """Whether this is, to rounding, at least as much room as the other everywhere."""
        return self.excused >= other.excused - 1e-9 and all(
            (getattr(self, name) >= getattr(other, name) - 1e-9).all()
            for name in ("up", "down", "forward", "backward")
        )


@dataclass(frozen=True)
class Certificate:
    """Prices that show a deviation to be unanswerable: it is worth more than all the room.

    `node` is one price for each island, less the shift factors weighted by `branch`. Any such
    prices give a valid inequality; at the sources they lie in [-1, 1], so that it counts MW.
    """

    node: Floats
    branch: Floats
