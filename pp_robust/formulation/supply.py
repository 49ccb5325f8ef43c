"""What enters the nodes: the units' power, less demand that is served."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust.formulation.losses import LossRows
from pp_robust.formulation.penalties import Penalties
from pp_robust.solving.program import Program, Solution, is_variable, linear
from pp_robust.solving.solver import Bounds
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects
from pp_robust_converters.model import MarketModel

Part = tuple[Objects, sparse.csr_array]


class Injections:
    """Each of `parts` is a grid with its incidence, nodes by columns. `fixed` is periods by nodes.

    At the price `imbalance`, power may appear or vanish at any node.
    """

    losses: LossRows | None = None

    def __init__(
        self, program: Program, parts: Sequence[Part], fixed: Floats, imbalance: float | None
    ) -> None:
        self._slacks, parts, nodes = [], list(parts), fixed.shape[1]
        if imbalance:
            for name, sign in (("short", 1.0), ("surplus", -1.0)):
                self._slacks.append(program.variables(name, np.zeros(fixed.shape), np.inf))
                program.pay(imbalance, self._slacks[-1])
                parts.append((self._slacks[-1], sign * node_incidence(np.arange(nodes), nodes)))
        grid = np.hstack([grid for grid, _ in parts])
        incidence = sparse.csr_array(sparse.hstack([incidence for _, incidence in parts]))
        # Constant columns, such as demand that may not be shed, would only slow each row.
        varies = is_variable(grid).any(axis=0)
        self._fixed = (incidence[:, ~varies] @ grid[:, ~varies].astype(float).T).T + fixed
        self._grid, self._by_column = grid[:, varies], sparse.csr_array(incidence[:, varies].T)

    def weighted(self, period: int, weights: Floats) -> Any:
        """The sum over nodes of weight times injection."""
        fixed = float(weights @ self._fixed[period])
        total = linear(self._by_column @ weights, self._grid[period]) + fixed
        return total if self.losses is None else total - self.losses.drawn(period, weights)

    def sums(self, periods: Ints, weights: Floats) -> Sums:
        """The same for each row of weights, in its period."""
        fixed = np.einsum("rn,rn->r", weights, self._fixed[periods])
        total = Sums.weighted((self._by_column @ weights.T).T, self._grid, periods)
        total += Sums.of((1, fixed))
        if self.losses is not None:
            drawn = map(self.losses.drawn, periods.tolist(), weights)
            total += Sums.of((-1, np.fromiter(drawn, object)))
        return total

    def injection(self, solution: Solution) -> Floats:
        chosen = (self._by_column.T @ solution.values(self._grid).T).T
        if self.losses is not None:
            chosen = chosen - self.losses.at_nodes(solution)
        return chosen + self._fixed - solution.step.get("load", 0.0)

    def imbalance(self, solution: Solution) -> tuple[Floats, Floats]:
        """Each period's MW short and in surplus."""
        short, surplus = (solution.values(slack).sum(axis=1) for slack in self._slacks)
        return short, surplus


class Supply(Injections):
    """The units' power `p` and `more`, less the fixed demand that is served. With `like`, the load
    that is shed is that of another supply."""

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        p: Objects,
        penalties: Penalties,
        more: Sequence[Part] = (),
        like: "Supply | None" = None,
    ) -> None:
        self._program, self._market, self._p = program, market, p
        demands, nodes = market.demands, market.network.nodes
        if like is None:
            allowed = (demands.sheddable > 0) & (penalties.shortage is not None)
            self.shedding: Objects = program.variables("shed", 0.0, demands.sheddable, allowed)
            program.penalise(market.hours * (penalties.shortage or 0.0), self.shedding)
        else:
            self.shedding = like.shedding
        shed = self.shedding, node_incidence(demands.node, nodes)
        parts = [(p, market.units.incidence(nodes)), *more, shed]
        fixed = -market.network.at_nodes(demands.node, demands.mw)
        super().__init__(program, parts, fixed, market.hours * (penalties.imbalance or 0.0))
        self.paid = penalties.unit_costs
        if market.losses is not None:
            self.losses = LossRows(program, market, self, self.paid)

    def shed(self, solution: Solution) -> Floats:
        shed, most = solution.values(self.shedding), self._market.demands.sheddable
        return np.where(shed > most - 1e-9, most, shed * (shed > 1e-9))

    def unlimited(self) -> Bounds:
        units = self._market.units
        return Bounds.unlimited(self._program, self._p, units.p_min, units.p_max)

    def priced(self, on: Floats) -> Flags:
        market, units = self._market, self._market.units
        moves = on * (units.p_max > units.p_min)
        nodes = np.r_[units.node, units.far_node, market.demands.node]
        movable = np.hstack([moves, moves, is_variable(self.shedding)])
        return market.priced(market.network.at_nodes(nodes, movable))


def node_incidence(nodes: Ints, count: int) -> sparse.csr_array:
    entries = np.ones(len(nodes)), (nodes, np.arange(len(nodes)))
    return sparse.csr_array(entries, shape=(count, len(nodes)))
