"""Power balance, and branch limits that enter the model only when they are passed."""

from typing import Any

import numpy as np

from pp_robust.formulation.supply import Injections
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import TOLERANCE, Cells, Program, Solution
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.outages import State
from pp_robust_converters.model.secured import worst_few

_NEW_BRANCHES = 100  # a round; the worst few often relieve the rest
NEARLY_FULL = 0.9


class Grid:
    """The network's rows in a program, and the prices that their duals give.

    `load_terms` says how load enters these rows.
    """

    def __init__(self, program: Program, network: State, limit: Floats, supply: Injections) -> None:
        """`limit` is periods by branches."""
        self._program, self.network, self.limit, self.supply = program, network, limit, supply
        self.loop_flow = network.flows(np.zeros(len(network.island)))
        self.limit_rows = np.full(limit.shape, -1)
        self._watched: Flags = np.zeros(limit.shape, bool)
        self.load_terms: list[Term] = []
        at = np.nonzero(np.ones((len(limit), len(network.owed))))
        inside = [network.weight * (network.island == k) for k in range(len(network.owed))]
        owed = network.owed[at[1]]
        rows = self._add("balance", at, owed, [inside[island] for island in at[1]], owed)
        self.balance_rows = rows.reshape(len(limit), -1)

    def flows(self, solution: Solution) -> Floats:
        return self.network.flows(self.supply.injection(solution))

    def flow(self, period: int, branch: int) -> Any:
        """One flow, as an expression."""
        factors = self.network.shift_factors(np.array([branch]))[0]
        return self.supply.weighted(period, factors) + float(self.loop_flow[branch])

    def add_violated(self, solution: Solution) -> int:
        """-limit <= flow <= limit for overloaded branches, wherever they are nearly full."""
        flow = np.where(self._watched, 0.0, np.abs(self.flows(solution)))
        branches = most_overloaded(flow, self.limit, network=self.network)
        return self._add_limits(branches, (flow > NEARLY_FULL * self.limit)[:, branches])

    def add_binding(self, solution: Solution) -> int:
        """The same wherever a branch is full."""
        full = np.abs(self.flows(solution)) > self.limit - TOLERANCE
        full &= ~self._watched
        branches = np.flatnonzero(full.any(axis=0))
        return self._add_limits(branches, full[:, branches])

    def branch_duals(self, solution: Solution) -> Floats:
        """Positive where a limit binds in the branch's own direction."""
        return 0.0 - solution.duals(self.limit_rows)

    def node_duals(self, solution: Solution, branch_duals: Floats) -> Floats:
        """The cost of one more MW of demand at each node, given what binds on the branches."""
        island = solution.duals(self.balance_rows)[:, self.network.island]
        return island * self.network.weight - self.network.weighted_factors(branch_duals)

    def _add_limits(self, branches: Ints, where: Flags) -> int:
        """`where` is periods by these branches."""
        factors = self.network.shift_factors(branches)
        periods, chosen = np.nonzero(where)
        at, loop = (periods, branches[chosen]), self.loop_flow[branches[chosen]]
        limit = self.limit[at]
        rows = self._add("flow", at, -limit - loop, [factors[k] for k in chosen], limit - loop)
        self.limit_rows[at], self._watched[at] = rows, True
        return len(rows)

    def _add(self, name: str, at: Cells, lower: Any, weights: list[Floats], upper: Any) -> Ints:
        """Rows for weighted sums of the injections in the periods `at[0]`."""
        periods = at[0].tolist()
        bodies = map(self.supply.weighted, periods, weights)
        rows = self._program.between(name, at, lower, bodies, upper)
        self.load_terms += map(Term, rows.tolist(), periods, weights)
        return rows


def most_overloaded(
    flow: Floats, limit: Floats, tolerance: float = TOLERANCE, network: State | None = None
) -> Ints:
    """The branches to add next, from flows of periods by branches."""
    worst = np.where(flow > limit + tolerance, flow / limit, 0.0).max(axis=0)
    return worst_few(network, worst, worst > 0, _NEW_BRANCHES)


def add_network(program: Program, market: MarketModel, supply: Injections) -> Grid:
    return Grid(program, market.network, market.network.branches.limit, supply)
