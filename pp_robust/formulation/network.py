"""Power balance, and branch limits that enter the model only when they are passed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pp_robust.formulation.screening import full_pairs, worst_pairs
from pp_robust.formulation.supply import Injections, Supply
from pp_robust.formulation.violations import FlowLimits
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import Cells, Program, Solution
from pp_robust.solving.sums import Sums
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.pairs import Pairs
from pp_robust_converters.model.secured import list_pairs, unlisted_pairs, worst_few

SIGNS = (1.0, -1.0)  # forward, backward
_NEW_BRANCHES = 100  # a round; the worst few often relieve the rest
_NEARLY_FULL = 0.9
# After outages a large grid has so many overloads at first that most rows would never bind.
_NEW_SCREENED, _NEARLY_FULL_SCREENED = 12, 0.98


class Grid:
    """The network's rows in a program, and the prices that their duals give.

    `limit_rows` is periods by branches. Soft limits have a row for each way, and so two such.
    """

    def __init__(
        self, program: Program, network: Network, limits: FlowLimits, supply: Injections
    ) -> None:
        self._program, self.network, self.limits, self.supply = program, network, limits, supply
        self.shape = shape = limits.forward.shape
        states = [network.at(period) for period in range(shape[0])]
        self._island = np.array([own.island for own in states])
        self._weight = np.array([own.weight for own in states])
        self.loop_flow = network.loop_flows(shape[0])
        self.limit_rows = np.full((1 if limits.violations is None else 2, *shape), -1)
        self._watched: Flags = np.zeros(shape, bool)
        self._terms: list[Term] = []

        islands = np.array([len(own.owed) for own in states])
        at = np.nonzero(np.arange(islands.max()) < islands[:, None])
        inside = [self._weight[t] * (self._island[t] == k) for t, k in zip(*at, strict=True)]
        owed = np.concatenate([own.owed for own in states])
        self.balance_rows = np.full((shape[0], islands.max()), -1)
        self.balance_rows[at] = self._add("balance", at, owed, inside, owed)
        if supply.losses is not None:
            supply.losses.add_fixed()

    @property
    def load_terms(self) -> list[Term]:
        """How load enters these rows."""
        return self._terms + (self.supply.losses.terms if self.supply.losses else [])

    def flows(self, solution: Solution) -> Floats:
        return self.network.flows(self.supply.injection(solution))

    def factors(self, period: int, branch: int) -> Floats:
        return np.asarray(self.network.at(period).shift_factors(np.array([branch]))[0])

    def flow(self, period: int, branch: int) -> Any:
        """One flow, as an expression."""
        moved = self.supply.weighted(period, self.factors(period, branch))
        return moved + float(self.loop_flow[period, branch])

    def state(self, solution: Solution) -> dict[str, Any]:
        """The network's fields of a `Dispatch`."""
        forward, backward = self.limits.violated(solution)
        return {
            "flow": self.flows(solution),
            "violation_forward": forward,
            "violation_backward": backward,
            "loss": self.supply.losses.at_nodes(solution) if self.supply.losses else 0.0,
        }

    def add_violated(self, solution: Solution) -> int:
        """The limits of overloaded branches, wherever they are nearly full, and any losses."""
        flow, limits = self._screened_flows(solution, worst_pairs), self.limits
        excess = np.where(self._watched, -np.inf, limits.excess(solution, flow))
        branches, near = most_overloaded(excess, limits.forward, limits.backward, self.network)
        return self._add_limits(branches, near) + self.add_losses(solution, flow)

    def add_losses(self, solution: Solution, flow: Floats | None = None) -> int:
        if self.supply.losses is None:
            return 0
        flow = self.flows(solution) if flow is None else flow
        return self.supply.losses.add_violated(solution, flow)

    def add_binding(self, solution: Solution) -> int:
        """The limits wherever a branch is full."""
        flow = self._screened_flows(solution, full_pairs)
        full = self.limits.excess(solution, flow) > -TOLERANCE
        full &= ~self._watched
        branches = np.flatnonzero(full.any(axis=0))
        return self._add_limits(branches, full[:, branches])

    def branch_duals(self, solution: Solution) -> Floats:
        """Positive where a limit binds in the branch's own direction."""
        return 0.0 - solution.duals(self.limit_rows).sum(axis=0)

    def loss_duals(self, solution: Solution) -> Floats | float:
        """What the losses add to `node_duals`."""
        return self.supply.losses.prices(solution) if self.supply.losses else 0.0

    def node_duals(self, solution: Solution, branch_duals: Floats) -> Floats:
        """The cost of one more MW of demand at each node, given what binds on the branches."""
        island = np.take_along_axis(solution.duals(self.balance_rows), self._island, axis=1)
        congestion = self.network.weighted_factors(branch_duals)
        if self.supply.losses is None:
            return island * self._weight - congestion
        return self.supply.losses.rounded(island - congestion + self.loss_duals(solution))

    def list_pairs(self, wanted: Ints | list[int]) -> bool:
        """Make these pairs of contingency and branch limits like the others, as yet with no row.
        Returns whether there are more limits than before."""
        list_pairs(self.network, wanted)
        more = len(self.network.branches) - self.shape[1]
        if more:
            self.limits.read(self.network.branches)
            self.shape = self.limits.forward.shape
            self.loop_flow = self.network.loop_flows(self.shape[0])
            self.limit_rows = np.pad(
                self.limit_rows, ((0, 0), (0, 0), (0, more)), constant_values=-1
            )
            self._watched = np.pad(self._watched, ((0, 0), (0, more)))
        return bool(more)

    def _screened_flows(
        self, solution: Solution, screen: Callable[[Pairs, Floats], Ints]
    ) -> Floats:
        flow, pairs = self.flows(solution), unlisted_pairs(self.network)
        if pairs is not None and self.list_pairs(screen(pairs, flow)):
            return self.flows(solution)
        return flow

    def _add_limits(self, branches: Ints, where: Flags) -> int:
        """`where` is periods by these branches."""
        periods, chosen = np.nonzero(where)
        at, limits = (periods, branches[chosen]), self.limits
        factors = list(self.network.factors_at(*at))
        lower, upper = (own[at] - self.loop_flow[at] for own in (-limits.backward, limits.forward))
        self._watched[at] = True
        if limits.violations is None:
            self.limit_rows[0][at] = self._add("flow", at, lower, factors, upper)
            return len(periods)
        endless = np.full(len(periods), np.inf)
        for way, (low, high) in enumerate(((-endless, upper), (lower, endless))):
            kept = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
            own = periods[kept], at[1][kept]
            relief = -SIGNS[way] * limits.violations.pairs(way, *own)
            weights = [factors[k] for k in kept]
            rows = self._add(f"flow_{way}", own, low[kept], weights, high[kept], relief)
            self.limit_rows[way][own] = rows
        return len(periods)

    def _add(
        self, name: str, at: Cells, lower: Any, weights: list[Floats], upper: Any, more: Any = None
    ) -> Ints:
        """Rows for weighted sums of the injections in the periods `at[0]`."""
        if not weights:
            return np.zeros(0, np.int64)
        bodies = self.supply.sums(at[0], np.array(weights))
        if more is not None:
            bodies += Sums.of_bodies(more)
        rows = self._program.between(name, at, lower, bodies, upper)
        self._terms += map(Term, rows.tolist(), at[0].tolist(), weights)
        return rows


def most_overloaded(
    excess: Floats,
    forward: Floats,
    backward: Floats,
    network: Network,
    tolerance: float = TOLERANCE,
) -> tuple[Ints, Flags]:
    """The branches to add next, and where they are nearly full. `excess` is the MW beyond these
    limits, with periods and branches as its last axes."""
    over = np.asarray((excess > tolerance).any(axis=tuple(range(excess.ndim - 1))))
    sizes = np.abs([forward[:, over], backward[:, over]])
    size = np.where(np.isfinite(sizes), sizes, 0.0).max(axis=0)
    share = excess[..., over] / np.where(size > 0, size, 1.0)
    worst = np.zeros(len(over))
    worst[over] = share.max(axis=tuple(range(share.ndim - 1)))
    most, full = _NEW_BRANCHES, _NEARLY_FULL
    if isinstance(network, Network) and unlisted_pairs(network) is not None:
        most, full = _NEW_SCREENED, _NEARLY_FULL_SCREENED
    branches = worst_few(network, worst, over, most)
    return branches, share[..., np.searchsorted(np.flatnonzero(over), branches)] > full - 1


def add_network(
    program: Program,
    market: MarketModel,
    supply: Supply,
    limits: FlowLimits | None = None,
) -> Grid:
    """With `limits`, their violations are shared with another dispatch."""
    if limits is None:
        limits = FlowLimits(program, market.network.branches, market.hours * supply.paid)
    return Grid(program, market.network, limits, supply)
