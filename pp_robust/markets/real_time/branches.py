"""Branch limits for every deviation (22), added only where they would be passed."""

import numpy as np

from pp_robust.formulation.network import NEARLY_FULL, Grid, most_overloaded
from pp_robust.formulation.robust import Counterparts
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import TOLERANCE, Program, Solution
from pp_robust_converters.arrays import Floats

SIGNS = (1.0, -1.0)


class BranchLimits:
    """`rows` is direction (forward, backward) by periods by branches, and -1 where there is none.

    `load_terms` says how load enters them.
    """

    def __init__(
        self, program: Program, grid: Grid, policy: AffinePolicy, robust: Counterparts
    ) -> None:
        self._program, self._grid, self._policy, self._robust = program, grid, policy, robust
        self._limit = grid.limit
        self.load_terms: list[Term] = []
        self.rows = np.full((len(SIGNS), *self._limit.shape), -1)
        self._watched = np.zeros(self.rows.shape, bool)

    def add_binding(self, solution: Solution) -> int:
        """Also where a branch is only just within its limit."""
        return self.add_violated(solution, -TOLERANCE)

    def add_violated(self, solution: Solution, tolerance: float = TOLERANCE) -> int:
        worst, grid = self._worst_flows(solution), self._grid
        branches = most_overloaded(worst.max(axis=0), self._limit, tolerance)
        added = 0
        for branch, factors in zip(branches, grid.network.shift_factors(branches), strict=True):
            near = worst[:, :, branch] > NEARLY_FULL * self._limit[:, branch]
            for way, period in np.argwhere(near).tolist():
                sign, at = SIGNS[way], (way, period, branch)
                body = sign * grid.supply.weighted(period, factors)
                body += self._robust.largest([(sign, self._policy.injected(period, factors))])
                headroom = self._limit[period, branch] - sign * grid.loop_flow[branch]
                label = tuple(np.array([own]) for own in at)
                self.rows[at] = self._program.at_most("flow", label, [body], headroom)[0]
                self._watched[at] = True
                self.load_terms.append(Term(self.rows[at], period, sign * factors))
                added += 1
        return added

    def _worst_flows(self, solution: Solution) -> Floats:
        """Exact where it matters, a bound elsewhere, and 0 where there is a row already."""
        deviations, flow = self._policy.deviations, self._grid.flows(solution)
        worst = np.zeros(self.rows.shape)
        for period, limit in enumerate(self._limit):
            gains = self._policy.flow_gains(solution, period)
            for way, sign in enumerate(SIGNS):
                most, unwatched = sign * flow[period], ~self._watched[way, period]
                moved = deviations.at_most(sign * gains)
                doubt = (most + moved > limit - TOLERANCE) & unwatched
                moved[doubt] = deviations.largest(sign * gains[doubt])
                worst[way, period] = (most + moved) * unwatched
        return worst
