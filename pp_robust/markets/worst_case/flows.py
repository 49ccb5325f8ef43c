"""Balance and flows as affine functions of the injections, with the losses of one tangent."""

import numpy as np

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.losses import BranchLosses


class AffineFlows:
    """An island's injections add up to its losses, which its loads' nodes then draw."""

    def __init__(self, market: MarketModel) -> None:
        self._network, periods = market.network, market.periods
        self._island = self._network.island_by_period(periods)
        self._shares = None if market.losses is None else market.load_shares
        self._weights = np.ones(self._island.shape)
        self._owed = np.zeros((periods, self._island.max() + 1))
        self.loop = self._network.loop_flows(periods)
        if market.losses is not None and market.losses.tangents is not None:
            tangents = market.losses.tangents
            constant, weights = BranchLosses(self._network, market.losses).tangent(tangents.flow)
            self._weights -= weights - self._network.island_totals(market.load_shares * weights)
            self._owed = constant + tangents.offset

    def balance(self) -> tuple[Ints, Floats, Floats]:
        """For each row: its period, its weights on the nodes, and what the sum must be."""
        period, island = np.nonzero(np.arange(self._owed.shape[1]) <= self._island.max(1)[:, None])
        weights = self._weights[period] * (self._island[period] == island[:, None])
        return period, weights, self._owed[period, island]

    def flows(self, injection: Floats) -> Floats:
        if self._shares is not None:
            injection = injection - self._shares * self._network.island_totals(injection)
        return self._network.flows(injection)

    def flow_change(self, period: int, injection: Floats) -> Floats:
        state = self._network.at(period)
        if self._shares is not None:
            injection = injection - self._shares[period] * state.island_totals(injection)
        return state.flow_change(injection)

    def shift_factors(self, periods: Ints, branches: Ints) -> Floats:
        """A row for each pair."""
        factors = self._network.factors_at(periods, branches)
        if self._shares is not None:
            for row, period in zip(factors, periods.tolist(), strict=True):
                row -= self._network.at(period).island_totals(self._shares[period] * row)
        return factors
