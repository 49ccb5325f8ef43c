"""Reserve that units must hold together."""

from collections.abc import Sequence

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.shortage import add_shortage
from pp_robust.solving.price_rule import Demand
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.sums import Sums
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import MarketModel

WAYS = ("up", "down")


class RequirementRows:
    """Sum of reserves + shortage >= requirement. `reserves` are up, and then down.

    `members` is requirements by units: whose reserve counts.
    """

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        reserves: Sequence[Objects],
        penalties: Penalties,
        members: Flags | bool = True,
    ) -> None:
        required = np.array([market.requirements.up, market.requirements.down])
        counts = members * np.ones((required.shape[2], len(market.units)))
        self._hours, self._rows, self._short = market.hours, np.full(required.shape, -1), []
        for way, mw, reserve, rows in zip(WAYS, required, reserves, self._rows, strict=True):
            steps = market.requirements.steps
            short = add_shortage(program, f"{way}_short", mw, steps, penalties, market.hours)
            at = np.nonzero(mw > 0)
            held = Sums.weighted(counts[at[1]], reserve, at[0])
            for step in short:
                held += Sums.of((1, step[at]))
            rows[at] = program.at_least(f"required_{way}", at, held, mw[at])
            self._short.append(short)

    def unmet(self, solution: Solution) -> Floats:
        """Up and down, by periods and requirements."""
        return solution.values(np.array(self._short)).sum(axis=1)

    def forbidden(self, solution: Solution, market: MarketModel) -> Floats:
        """The same beyond the steps that have a price of their own."""
        unpriced = ~np.isfinite(market.requirements.steps.price)
        return (solution.values(np.array(self._short)) * unpriced).sum(axis=1)

    def prices(self, solution: Solution) -> Floats:
        """Up and down, by periods and requirements."""
        return solution.duals(self._rows).clip(0) / self._hours

    def demand(self) -> Demand:
        return Demand.of_rows(np.hstack(list(self._rows)))
