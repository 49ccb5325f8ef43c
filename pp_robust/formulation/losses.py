"""Transmission losses: one quantity for each period and island, which the loads' nodes draw."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pp_robust.formulation.squares import SquaredLength
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import Program, Solution, linear
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.losses import BranchLosses
from pp_robust_converters.model.network import sum_by

if TYPE_CHECKING:
    from pp_robust.formulation.supply import Injections

# Per MWh. Where power is free, it keeps the losses from passing for curtailment.
TIE_BREAK = 1e-5
_SHARE = 1e-8  # of the losses, which a solver's rounding may leave beside the tolerance
_UNPAID_SHARE = 1e-3  # where only feasibility is asked


class LossRows:
    """Losses are a sum of squares, and the model keeps them above a bound on that. While power has
    a positive price they come to lie on the bound, which grows until it is exact.

    The market's `Tangents` say where they follow a single tangent instead. `terms` says how load
    enters the rows. `leeway` is the share of the demand that may go uncounted for now.
    """

    def __init__(
        self, program: Program, market: MarketModel, supply: "Injections", paid: bool
    ) -> None:
        assert market.losses is not None and market.losses.tangents is not None
        self._program, self._supply, self._paid = program, supply, paid
        self.physics = physics = BranchLosses(market.network, market.losses)
        self._tangents, self._share = market.losses.tangents, market.load_shares
        supplied = physics.summed(market.supplied.astype(float), physics.island) > 0
        lossy, fixed = physics.lossy & supplied, self._tangents.linear
        self._linear, self._convex = lossy & fixed, lossy & ~fixed
        curved = self._linear & (self._tangents.curvature > 0) & paid
        self._tie_break = market.hours * TIE_BREAK * paid
        self._mw = program.variables("loss", np.where(self._linear, -np.inf, 0.0), np.inf, lossy)
        self._above = program.variables("loss_above", np.zeros(lossy.shape), np.inf, curved)
        program.pay(self._tie_break * self._convex, self._mw)
        program.pay(market.hours * self._tangents.curvature, self._above)
        self.terms: list[Term] = []
        self.leeway = 0.0
        demand = physics.island[:, market.demands.node]
        self._demand = physics.summed(market.demands.mw.clip(0), demand)
        self._no_load = physics.by_island(market.losses.no_load)
        self._squares = {at: self._square(at) for at in _cells(self._convex | curved)}
        self._origin = physics.roots(self._tangents.flow)

    def drawn(self, period: int, weights: Floats) -> Any:
        """The sum over nodes of weight times the losses that each draws."""
        island, share = self.physics.island[period], self._share[period]
        return linear(sum_by(island, weights * share, self.physics.islands), self._mw[period])

    def at_nodes(self, solution: Solution) -> Floats:
        return self._share * np.take_along_axis(solution.values(self._mw), self.physics.island, 1)

    def add_fixed(self) -> None:
        """The rows that are not lazy."""
        constant, weights = self.physics.tangent(self._tangents.flow)
        for at in _cells(self._linear):
            self._add(at, self._mw[at], constant[at] + self._tangents.offset[at], weights[at[0]])
        cells = np.nonzero(self._convex & (self._no_load > 0))
        self._program.at_least("no_load_loss", cells, self._mw[cells], self._no_load[cells])

    def add_violated(self, solution: Solution, flow: Floats) -> int:
        """Rows that are exact at these flows, wherever the solution counts too few losses."""
        if not self._squares:
            return 0
        true, roots = self.physics.by_island(self.physics.of(flow)), self.physics.roots(flow)
        allowed = TOLERANCE + (_SHARE if self._paid else _UNPAID_SHARE) * true
        allowed += self.leeway * self._demand
        short = true - solution.values(self._mw) - solution.values(self._above) > allowed
        count = 0
        for at in (own for own in _cells(short) if own in self._squares):
            vector = roots[at[0]] - self._origin[at[0]] * self._linear[at]
            count += self._squares[at].tighten(vector * self.physics.within(*at), allowed[at])
        return count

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

    def _square(self, at: tuple[int, int]) -> SquaredLength:
        """Of the losses themselves, or of what they add to their tangent."""

        def define(direction: Floats, part: Any) -> None:
            constant, weights = self.physics.along(at[0], direction)
            constant -= float(direction @ self._origin[at[0]]) * self._linear[at]
            self._add(at, part, constant, weights)

        quantity = self._above[at] if self._linear[at] else self._mw[at] - self._no_load[at]
        return SquaredLength(self._program, quantity, self.physics.size, define)

    def _add(self, at: tuple[int, int], quantity: Any, constant: float, weights: Floats) -> None:
        """quantity = constant + the island's weighted injections."""
        period, label = at[0], (np.array([len(self.terms)]),)
        own = -weights * (self.physics.island[period] == at[1])
        body = quantity + self._supply.weighted(period, own)
        row = self._program.equal("losses", label, [body], constant)[0]
        self.terms.append(Term(int(row), period, own))


def _cells(where: Flags) -> list[tuple[int, int]]:
    return [(period, island) for period, island in np.argwhere(where).tolist()]
