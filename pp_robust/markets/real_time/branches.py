"""Branch limits for every deviation (22), added only where they would be passed."""

import numpy as np

from pp_robust.formulation.network import SIGNS, Grid, most_overloaded
from pp_robust.formulation.robust import Counterparts
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats


class BranchLimits:
    """`rows` is direction (forward, backward) by periods by branches, and -1 where there is none.

    `load_terms` says how load enters them.
    """

    def __init__(
        self, program: Program, grid: Grid, policy: AffinePolicy, robust: Counterparts
    ) -> None:
        self._program, self._grid, self._policy, self._robust = program, grid, policy, robust
        self.load_terms: list[Term] = []
        self.rows = np.full((len(SIGNS), *grid.limits.forward.shape), -1)
        self._watched = np.zeros(self.rows.shape, bool)

    def add_binding(self, solution: Solution) -> int:
        """Also where a branch is only just within its limit."""
        return self.add_violated(solution, -TOLERANCE)

    def add_violated(self, solution: Solution, tolerance: float = TOLERANCE) -> int:
        grid, limits = self._grid, self._grid.limits
        given = limits.forward, limits.backward
        branches, near = most_overloaded(self._excess(solution), *given, grid.network, tolerance)
        chosen, ways, periods = np.nonzero(near.transpose(2, 0, 1))
        cells = zip(ways.tolist(), periods.tolist(), branches[chosen].tolist(), strict=True)
        by_node = grid.network.factors_at(periods, branches[chosen])
        for at, factors in zip(cells, by_node, strict=True):
            (way, period, branch), label = at, tuple(np.array([own]) for own in at)
            sign = SIGNS[way]
            body = sign * grid.supply.weighted(period, factors)
            body += self._robust.largest([(sign, self._policy.injected(period, factors))])
            capacity, relief = limits.capacity(period, np.array([branch]), np.array([sign]))
            headroom = capacity - sign * grid.loop_flow[period, branch]
            self.rows[at] = self._program.at_most("flow", label, [body - relief], headroom)[0]
            self._watched[at] = True
            self.load_terms.append(Term(self.rows[at], period, sign * factors))
        return len(chosen) + grid.add_losses(solution)

    def _excess(self, solution: Solution) -> Floats:
        """Of the worst flows: exact where it matters, a bound elsewhere, and none where there is a
        row already."""
        deviations, flow = self._policy.deviations, self._grid.flows(solution)
        raised, excess = self._grid.limits.raised(solution), np.zeros(self.rows.shape)
        for period in range(len(flow)):
            gains = self._policy.flow_gains(solution, period)
            for way, sign in enumerate(SIGNS):
                over = sign * flow[period] - raised[way][period]
                over[self._watched[way, period]] = -np.inf
                moved = deviations.at_most(sign * gains)
                doubt = over + moved > -TOLERANCE
                moved[doubt] = deviations.largest(sign * gains[doubt])
                excess[way, period] = over + moved
        return excess
