"""What enters the nodes: the units' power, less demand that is served."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust.solving.program import Program, Solution, is_variable, linear
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import sum_by


@dataclass(frozen=True)
class Terms:
    """What is paid for, per MWh; a price of None forbids the thing."""

    shortage: float | None = None
    reserve_shortage: float | None = None
    imbalance: float | None = None
    unit_costs: bool = True

    @staticmethod
    def least_imbalance(may_shed: bool) -> "Terms":
        """For a diagnosis: power may appear or vanish at any node, and nothing else counts."""
        return Terms(0.0 if may_shed else None, imbalance=1.0, unit_costs=False)

    @staticmethod
    def least_reserve_shortage(may_shed: bool) -> "Terms":
        return Terms(0.0 if may_shed else None, reserve_shortage=1.0, unit_costs=False)


class Supply:
    """`more` are further injections, each a grid with its nodes-by-columns incidence. With `like`,
    the load that is shed is that of another supply."""

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        p: Objects,
        terms: Terms,
        more: Sequence[tuple[Objects, sparse.csr_array]] = (),
        like: "Supply | None" = None,
    ) -> None:
        self._program, self._market, self._p = program, market, p
        demands, nodes = market.demands, market.network.nodes
        allowed = (demands.sheddable > 0) & (terms.shortage is not None)
        self.shedding: Objects = (
            like.shedding if like else program.variables("shed", 0.0, demands.sheddable, allowed)
        )
        if like is None:
            program.penalise(market.hours * (terms.shortage or 0.0), self.shedding)
        parts = [(p, market.units.incidence(nodes)), *more]
        parts.append((self.shedding, node_incidence(demands.node, nodes)))
        self._slacks = []
        for name, sign in (("short", 1.0), ("surplus", -1.0)) if terms.imbalance else ():
            slack = program.variables(name, np.zeros((market.periods, nodes)), np.inf)
            program.pay(market.hours * (terms.imbalance or 0.0), slack)
            parts.append((slack, sign * node_incidence(np.arange(nodes), nodes)))
            self._slacks.append(slack)

        grid = np.hstack([grid for grid, _ in parts])
        incidence = sparse.csr_array(sparse.hstack([incidence for _, incidence in parts]))
        # Constant columns, such as demand that may not be shed, would only slow each row.
        varies = is_variable(grid).any(axis=0)
        self._fixed = (incidence[:, ~varies] @ grid[:, ~varies].astype(float).T).T
        self._fixed -= market.network.at_nodes(demands.node, demands.mw)
        self._grid, self._by_column = grid[:, varies], sparse.csr_array(incidence[:, varies].T)

    def weighted(self, period: int, weights: Floats) -> Any:
        """The sum over nodes of weight times injection."""
        fixed = float(weights @ self._fixed[period])
        return linear(self._by_column @ weights, self._grid[period]) + fixed

    def injection(self, solution: Solution) -> Floats:
        chosen = (self._by_column.T @ solution.values(self._grid).T).T
        return chosen + self._fixed - solution.step.get("load", 0.0)

    def shed(self, solution: Solution) -> Floats:
        shed, most = solution.values(self.shedding), self._market.demands.sheddable
        return np.where(shed > most - 1e-9, most, shed * (shed > 1e-9))

    def imbalance(self, solution: Solution) -> tuple[Floats, Floats]:
        """Each period's MW short and in surplus, where the terms allow that."""
        short, surplus = (solution.values(slack).sum(axis=1) for slack in self._slacks)
        return short, surplus

    def unlimited(self) -> Bounds:
        """The powers that lack a limit."""
        units = self._market.units
        at = np.isinf(units.p_max - units.p_min) & is_variable(self._p)
        return Bounds(self._program.positions(self._p[at]), units.p_min[at], units.p_max[at])

    def priced(self, on: Floats) -> Flags:
        """Where nothing in an island can move, its balance has any dual, and so no price."""
        market, network, units = self._market, self._market.network, self._market.units
        moves = on * (units.p_max > units.p_min)
        nodes = np.r_[units.node, units.far_node, market.demands.node]
        movers = np.hstack([moves, moves, is_variable(self.shedding)])
        count = sum_by(network.island[nodes], movers, network.islands)
        return np.asarray((count > 0) & market.powered)[:, network.island]


def node_incidence(nodes: Ints, count: int) -> sparse.csr_array:
    entries = np.ones(len(nodes)), (nodes, np.arange(len(nodes)))
    return sparse.csr_array(entries, shape=(count, len(nodes)))
