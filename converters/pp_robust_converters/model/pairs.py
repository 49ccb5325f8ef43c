"""Pairs of a contingency and a branch that it could overload. They are millions, and few bind."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.outage_factors import OutageFactors
from pp_robust_converters.model.topology import SwitchedNetwork

KEPT_FACTORS = 30_000_000


@dataclass(frozen=True)
class Reached:
    """Some pairs, with their branches, and their flows as `rows` on the flows before."""

    pairs: Ints
    branches: Ints
    rows: sparse.csr_array
    listed: Flags


class Pairs:
    """A pair's number is that of its contingency times the branches, plus that of its branch.

    The `listed` ones are limits of the secured network, in that order.
    """

    def __init__(self, market: MarketModel) -> None:
        self.market, network = market, market.network
        self.branches, self.listed = network.branches, np.zeros(0, np.int64)
        self.topologies = network.topologies(market.periods)
        lost = [outage.branches for outage in market.outages]
        switched, room = isinstance(network, SwitchedNetwork), KEPT_FACTORS // len(self.topologies)
        self.factors = [OutageFactors(state, lost, switched, room) for _, state in self.topologies]
        self._topology = np.zeros(market.periods, np.int64)
        for number, (periods, _) in enumerate(self.topologies):
            self._topology[periods] = number
        self.idle = np.array([own.idle for own in self.factors])[self._topology]
        limit = self.branches.limit
        if self.branches.violation_price is not None:
            limit = np.where(self.branches.violation_price < np.inf, np.inf, limit)
        # A finite stand-in, so that a factor of 0 cancels a lost branch without limit.
        self._hard = limit.clip(max=1e30)

    def parted(self, pairs: Ints) -> tuple[Ints, Ints]:
        """Their branches and their contingencies."""
        outages, branches = np.divmod(pairs, max(len(self.branches), 1))
        return branches, outages

    def reached(self, period: int, high: Floats, low: Floats, limit: Floats) -> Iterator[Reached]:
        """Block by block, those that flows within these bounds could take past the limit, in this
        period's topology. Left out are those that the hard limits before the outage imply."""
        number = self._topology[period]
        periods, count = self.topologies[number][0], len(self.branches)
        hard, emergency = self._hard[periods], self.branches.emergency_limit[periods]
        if (hard == hard[0]).all() and (emergency == emergency[0]).all():
            hard, emergency = hard[:1], emergency[:1]
        for branches, outages, rows in self.factors[number].reaching(high, low, limit):
            most = abs(rows.copy()) @ hard.T
            kept = np.flatnonzero((most > emergency.T[branches] + 1e-9).any(axis=1))
            pairs = outages[kept] * count + branches[kept]
            yield Reached(pairs, branches[kept], rows[kept], np.isin(pairs, self.listed))

    def possible(self) -> Iterator[Iterator[Ints]]:
        """For each topology, all that the hard limits leave possible."""
        for periods, _ in self.topologies:
            most = self._hard[periods].max(axis=0)
            limit = self.branches.emergency_limit[periods].min(axis=0)
            yield (own.pairs for own in self.reached(periods[0], most, -most, limit))


class Worst:
    """Keeps, for each branch, the pair with the most excess."""

    def __init__(self, branches: int) -> None:
        self.excess, self.pair = np.full(branches, -np.inf), np.full(branches, -1)

    def add(self, found: Reached, excess: Floats, where: Flags) -> None:
        at = np.flatnonzero(where & (excess > self.excess[found.branches]))
        at = at[np.argsort(-excess[at], kind="stable")]
        branches, first = np.unique(found.branches[at], return_index=True)
        self.excess[branches], self.pair[branches] = excess[at[first]], found.pairs[at[first]]

    @property
    def pairs(self) -> Ints:
        return self.pair[self.pair >= 0]
