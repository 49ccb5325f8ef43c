"""Power balance, and branch limits that enter the model only when they are passed."""

from typing import Any

import numpy as np
from scipy import sparse

from pp_robust.formulation.program import TOLERANCE, Program, Solution, is_variable, linear
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import MarketModel

_NEW_BRANCHES = 100  # a round; the worst few often relieve the rest
_NEARLY_FULL = 0.9


class Injections:
    """What enters each node: a fixed part, and variables with their incidence on the nodes."""

    def __init__(self, market: MarketModel, parts: list[tuple[Objects, sparse.csr_array]]) -> None:
        self._grid = np.hstack([grid for grid, _ in parts])
        self._incidence = sparse.csr_array(sparse.hstack([incidence for _, incidence in parts]))
        self._fixed = -market.network.at_nodes(market.demands.node, market.demands.mw)
        # Columns of zeros, such as demand that may not be shed, would only slow each row.
        constant = ~is_variable(self._grid).any(axis=0)
        self._fixed += (self._incidence[:, constant] @ self._grid[:, constant].astype(float).T).T
        self._grid, self._incidence = self._grid[:, ~constant], self._incidence[:, ~constant]
        self._transposed = sparse.csr_array(self._incidence.T)

    def weighted(self, period: int, weights: Floats) -> Any:
        """The sum over nodes of weight times injection."""
        fixed = float(weights @ self._fixed[period])
        return linear(self._transposed @ weights, self._grid[period]) + fixed

    def values(self, solution: Solution) -> Floats:
        return (self._incidence @ solution.values(self._grid).T).T + self._fixed


class Grid:
    """The network's rows in a program, and the prices that their duals give."""

    def __init__(self, program: Program, market: MarketModel, injections: Injections) -> None:
        self._program, self.network, self.injections = program, market.network, injections
        network = market.network
        self.loop_flow = network.flows(np.zeros(network.nodes))
        self._limit_rows = np.full(network.branches.limit.shape, -1)
        self._watched: Flags = np.zeros(self._limit_rows.shape, bool)
        at = np.nonzero(np.ones((market.periods, network.islands)))
        sums = (
            injections.weighted(int(t), 1.0 * (network.island == k))
            for t, k in zip(*at, strict=True)
        )
        self._balance_rows = program.equal("balance", at, sums, 0.0).reshape(market.periods, -1)

    def flows(self, solution: Solution) -> Floats:
        return self.network.flows(self.injections.values(solution))

    def add_violated(self, solution: Solution) -> int:
        """-limit <= flow <= limit for overloaded branches, wherever they are nearly full."""
        limit, flow = self.network.branches.limit, np.abs(self.flows(solution))
        loading = np.where(self._watched, 0.0, flow / limit)
        worst = np.where(flow > limit + TOLERANCE, loading, 0.0).max(axis=0)
        branches = np.argsort(-worst, kind="stable")[: min(_NEW_BRANCHES, np.count_nonzero(worst))]
        factors = self.network.shift_factors(branches)
        periods, chosen = np.nonzero(loading[:, branches] > _NEARLY_FULL)
        at = periods, branches[chosen]
        bodies = (
            self.injections.weighted(int(t), factors[k])
            for t, k in zip(periods, chosen, strict=True)
        )
        loop = self.loop_flow[at[1]]
        rows = self._program.between("flow", at, -limit[at] - loop, bodies, limit[at] - loop)
        self._limit_rows[at], self._watched[at] = rows, True
        return len(rows)

    def branch_duals(self, solution: Solution) -> Floats:
        """Positive where a limit binds in the branch's own direction."""
        return 0.0 - solution.duals(self._limit_rows)

    def node_duals(self, solution: Solution, branch_duals: Floats) -> Floats:
        """The cost of one more MW of demand at each node, given what binds on the branches."""
        island = solution.duals(self._balance_rows)[:, self.network.island]
        return island - self.network.weighted_factors(branch_duals)


def at_nodes(nodes: Any, count: int, sign: float = 1.0) -> sparse.csr_array:
    """The incidence of elements that each inject at one node."""
    entries = np.full(len(nodes), sign), (nodes, np.arange(len(nodes)))
    return sparse.csr_array(entries, shape=(count, len(nodes)))
