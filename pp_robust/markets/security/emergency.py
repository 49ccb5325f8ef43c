"""The limits on flows after each contingency, of which the soft ones may be raised."""

from typing import Any

import numpy as np

from pp_robust.formulation.violations import Violations
from pp_robust.solving.program import Program, Solution, linear
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model.network import Branches


class EmergencyLimits:
    """Of one period. `raised` is contingencies by branches, and empty if all limits are hard."""

    def __init__(
        self, program: Program, branches: Branches, period: int, count: int, money: float
    ) -> None:
        self._limit, price = branches.emergency_limit[period], branches.emergency_violation_price
        self.raised, self._violations = np.zeros((count, 0)), None
        if price is not None:
            each = np.broadcast_to(price[period], (count, len(branches)))
            self._violations = Violations(program, "emergency_violation", each, money)

    def take(self, solution: Solution) -> None:
        if self._violations is not None:
            self.raised = self._violations.mw(solution)[0]

    def after(self, number: int) -> Floats:
        return self._limit + self.raised[number] if self.raised.size else self._limit

    def beyond(self, number: int, prices: Floats) -> Any:
        """What raising the limits further than they were taken is worth at these prices."""
        if self._violations is None:
            return 0.0
        at = np.flatnonzero(prices)
        worth, cells = np.abs(prices[at]), self._violations.cells(0 * at, number, at)
        return linear(worth, cells) - float(worth @ self.raised[number, at])
