"""Power balance, and branch limits that enter the model only when they are passed."""

from typing import Any

import numpy as np

from pp_robust.formulation.program import TOLERANCE, Program, Solution
from pp_robust.formulation.supply import Supply
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.network import Network
from pp_robust_converters.secured import worst_few

_NEW_BRANCHES = 100  # a round; the worst few often relieve the rest
NEARLY_FULL = 0.9


class Grid:
    """The network's rows in a program, and the prices that their duals give."""

    def __init__(self, program: Program, market: MarketModel, supply: Supply) -> None:
        self._program, self.network, self.supply = program, market.network, supply
        network = market.network
        self.loop_flow = network.flows(np.zeros(network.nodes))
        self._limit_rows = np.full(network.branches.limit.shape, -1)
        self._watched: Flags = np.zeros(self._limit_rows.shape, bool)
        at = np.nonzero(np.ones((market.periods, network.islands)))
        cells = zip(at[0].tolist(), at[1], strict=True)
        sums = (supply.weighted(t, 1.0 * (network.island == island)) for t, island in cells)
        self.balance_rows = program.equal("balance", at, sums, 0.0).reshape(market.periods, -1)

    def flows(self, solution: Solution) -> Floats:
        return self.network.flows(self.supply.injection(solution))

    def flow(self, period: int, branch: int) -> Any:
        """One flow, as an expression."""
        factors = self.network.shift_factors(np.array([branch]))[0]
        return self.supply.weighted(period, factors) + float(self.loop_flow[branch])

    def add_violated(self, solution: Solution) -> int:
        """-limit <= flow <= limit for overloaded branches, wherever they are nearly full."""
        limit = self.network.branches.limit
        flow = np.where(self._watched, 0.0, np.abs(self.flows(solution)))
        branches = most_overloaded(flow, limit, network=self.network)
        factors = self.network.shift_factors(branches)
        periods, chosen = np.nonzero((flow > NEARLY_FULL * limit)[:, branches])
        at, loop = (periods, branches[chosen]), self.loop_flow[branches[chosen]]
        bodies = map(self.supply.weighted, periods.tolist(), (factors[k] for k in chosen))
        rows = self._program.between("flow", at, -limit[at] - loop, bodies, limit[at] - loop)
        self._limit_rows[at], self._watched[at] = rows, True
        return len(rows)

    def branch_duals(self, solution: Solution) -> Floats:
        """Positive where a limit binds in the branch's own direction."""
        return 0.0 - solution.duals(self._limit_rows)

    def node_duals(self, solution: Solution, branch_duals: Floats) -> Floats:
        """The cost of one more MW of demand at each node, given what binds on the branches."""
        island = solution.duals(self.balance_rows)[:, self.network.island]
        return island - self.network.weighted_factors(branch_duals)


def most_overloaded(
    flow: Floats, limit: Floats, tolerance: float = TOLERANCE, network: Network | None = None
) -> Ints:
    """The branches to add next, from flows of periods by branches."""
    worst = np.where(flow > limit + tolerance, flow / limit, 0.0).max(axis=0)
    return worst_few(network, worst, worst > 0, _NEW_BRANCHES)
