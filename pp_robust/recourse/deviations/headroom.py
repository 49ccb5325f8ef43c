"""What a schedule leaves for covering deviations in one period."""

from dataclasses import dataclass, replace

import numpy as np

from pp_robust.recourse.deviations.unlisted import Unlisted
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.flowgates import INTERFACE
from pp_robust_converters.model.network import Branches, sum_by

PROOF_TOLERANCE = 1e-5  # MW; above the tolerance for adding a cut, so that the loop ends
_PARTS = ("up", "down", "forward", "backward")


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
        self.curtailable = market.source_units >= 0
        self._branches: Branches | None = None
        self.read_limits()

    def read_limits(self) -> None:
        """To be called again whenever the network may have listed more."""
        network = self.network
        if self._branches is network.branches:
            return
        self._branches = network.branches
        self.branch_island = network.island[network.branches.from_node]
        # An interface may have branches in several islands.
        self.reached = np.isin(self.branch_island, self.islands) | (
            network.branches.et == INTERFACE
        )
        self.source_factors = np.ascontiguousarray(network.node_factors(self.source_node).T)
        # For each branch: its sources' mean factor, how far each is from that, and the most.
        centre = self.source_factors.sum(axis=1) / max(len(self.source_node), 1)
        apart = np.abs(self.source_factors - centre[:, None])
        self.factor_spread = centre, apart, apart.max(axis=1, initial=0.0)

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
class Following:
    """Providers by sources: how a MW of deviation moves each provider's `top` and `bottom`."""

    top: Floats
    bottom: Floats

    @classmethod
    def of(cls, layout: Layout, shares: Floats, followed: Flags) -> "Following":
        """The providers take these shares of their island's followed deviations.

        Curtailable power that falls short can be curtailed by so much less. That changes nothing
        while no range moves, but now the units could otherwise overshoot.
        """
        top = shares[:, None] * (layout.provider_island[:, None] == layout.source_island) * followed
        at_source = layout.provider_node[:, None] == layout.source_node
        return cls(top, top + (at_source & followed & layout.curtailable))

    def worth(self, price: Floats) -> Floats:
        """For each source: what these moves are worth at the providers' prices."""
        return price.clip(0) @ self.top + price.clip(max=0) @ self.bottom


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
    following: Following | None = None
    unlisted: Unlisted | None = None

    def weights(self, layout: Layout, node_price: Floats) -> Floats:
        """What a MW of each source's deviation asks of the headroom, at these prices."""
        price = node_price[layout.source_node]
        if self.following is None:
            return price
        return price - self.following.worth(node_price[layout.provider_node])

    def envelope(self) -> "Headroom":
        """Fixed ranges that hold the moving ones."""
        if self.following is None:
            return self
        up = self.up + self.deviations.largest(self.following.top)
        down = self.down + self.deviations.largest(-self.following.bottom)
        return replace(self, up=up, down=down, following=None)

    def times(self, share: float) -> "Headroom":
        """So much of all. It covers the deviations if the whole covers those over `share`."""
        parts = self.up, self.down, self.forward, self.backward
        up, down, forward, backward = (share * own for own in parts)
        unlisted = self.unlisted and replace(self.unlisted, scale=share * self.unlisted.scale)
        rest = share * self.excused, self.following, unlisted
        return Headroom(self.deviations, up, down, forward, backward, *rest)

    def holds(self, other: "Headroom") -> bool:
        """Whether this is, to rounding, at least as much headroom as the other everywhere."""
        mine, theirs = self.following, other.following
        if mine is not theirs and not (
            mine and theirs and np.allclose(mine.top, theirs.top, 0, 1e-12)
        ):
            return False
        if self.unlisted and other.unlisted and not self.unlisted.holds(other.unlisted):
            return False
        # A limit that was listed since has the same flow as it had unlisted.
        parts = ((getattr(self, name), getattr(other, name)) for name in _PARTS)
        return self.excused >= other.excused - 1e-9 and all(
            (own[: len(least)] >= least - 1e-9).all() for own, least in parts
        )


@dataclass(frozen=True)
class Certificate:
    """Prices that show a deviation to be uncoverable: it is worth more than all the headroom.

    `node` is one price for each island, less the shift factors weighted by `branch`. Any such
    prices give a valid inequality; at the sources they lie in [-1, 1], so that it counts MW.
    """

    node: Floats
    branch: Floats
