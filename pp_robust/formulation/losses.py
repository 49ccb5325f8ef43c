"""Transmission losses: one quantity for each period and island, which the loads' nodes draw."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import TOLERANCE, Program, Solution, linear
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.losses import BranchLosses
from pp_robust_converters.model.network import sum_by

if TYPE_CHECKING:
    from pp_robust.formulation.supply import Injections

# Per MWh. Where power is free, it keeps the losses from passing for curtailment.
TIE_BREAK = 1e-5
_SHARE = 1e-8  # of the losses, which a solver's rounding may leave beside the tolerance


class LossRows:
    """Losses are convex in the injections, so they lie above each tangent. While power has a
    positive price they come to lie on the highest, and tangents are added until that is exact.

    The market's `Tangents` say where they follow a single one instead. `terms` says how load
    enters the rows.
    """

    def __init__(self, program: Program, market: MarketModel, paid: bool) -> None:
        assert market.losses is not None and market.losses.tangents is not None
        self._program, self._tie_break = program, market.hours * TIE_BREAK * paid
        self.physics = physics = BranchLosses(market.network, market.losses)
        self._tangents, self._share = market.losses.tangents, market.load_shares
        supplied = physics.summed(market.supplied.astype(float), physics.island) > 0
        lossy, fixed = physics.lossy & supplied, self._tangents.linear
        self._linear, self._convex = lossy & fixed, lossy & ~fixed
        self._curved = self._linear & (self._tangents.curvature > 0) & paid
        self._mw = program.variables("loss", np.where(self._linear, -np.inf, 0.0), np.inf, lossy)
        self._above = program.variables("loss_above", np.zeros(lossy.shape), np.inf, self._curved)
        program.pay(self._tie_break * self._convex, self._mw)
        program.pay(market.hours * self._tangents.curvature, self._above)
        self._constant, self._weights = physics.tangent(self._tangents.flow)
        self._touched: set[tuple[int, int, bytes]] = set()
        self.terms: list[Term] = []

    def drawn(self, period: int, weights: Floats) -> Any:
        """The sum over nodes of weight times the losses that each draws."""
        island, share = self.physics.island[period], self._share[period]
        return linear(sum_by(island, weights * share, self.physics.islands), self._mw[period])

    def at_nodes(self, solution: Solution) -> Floats:
        return self._share * np.take_along_axis(solution.values(self._mw), self.physics.island, 1)

    def add_linear(self, supply: "Injections") -> None:
        constant = self._constant + self._tangents.offset
        self._add(supply, self._linear, self._mw, constant, self._weights, constant)

    def add_violated(self, supply: "Injections", solution: Solution, flow: Floats) -> int:
        """A tangent at these flows, wherever the solution counts too few losses."""
        if not (self._convex | self._curved).any():
            return 0
        true, count = self.physics.by_island(self.physics.of(flow)), len(self.terms)
        counted = solution.values(self._mw) + solution.values(self._above)
        short = true - counted > TOLERANCE + _SHARE * true
        constant, weights = self.physics.tangent(flow)
        for period, island in np.argwhere(short).tolist():
            key = period, island, (weights[period].round(9) + 0.0).tobytes()
            short[period, island] = key not in self._touched
            self._touched.add(key)
        endless = np.full(constant.shape, np.inf)
        self._add(supply, short & self._convex, self._mw, constant, weights, endless)
        beyond = constant - self._constant, weights - self._weights
        self._add(supply, short & self._curved, self._above, *beyond, endless)
        return len(self.terms) - count

    def prices(self, solution: Solution) -> Floats:
        """Periods by nodes: what these rows add to the cost of more demand."""
        prices = np.zeros(self._share.shape)
        duals = solution.duals(np.array([term.row for term in self.terms], np.int64))
        for at in np.flatnonzero(duals).tolist():
            prices[self.terms[at].period] += duals[at] * self.terms[at].weights
        return self.rounded(prices)

    def rounded(self, prices: Floats) -> Floats:
        """Without what the tie-break alone has made of a price of 0."""
        return np.where(np.abs(prices) < self._tie_break / 2, 0.0, prices)

    def _add(
        self,
        supply: "Injections",
        where: Flags,
        quantity: Objects,
        lower: Floats,
        weights: Floats,
        upper: Floats,
    ) -> None:
        """lower <= quantity - the island's weighted injections <= upper."""
        for at in map(tuple, np.argwhere(where).tolist()):
            period, label = at[0], (np.array([len(self.terms)]),)
            own = -weights[period] * (self.physics.island[period] == at[1])
            body = quantity[at] + supply.weighted(period, own)
            row = self._program.between("losses", label, lower[at], [body], upper[at])[0]
            self.terms.append(Term(int(row), period, own))
