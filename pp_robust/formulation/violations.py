"""Soft limits: MW by which a limit is raised, at its violation price."""

from typing import Any

import numpy as np

from pp_robust.solving.program import Program, Solution, linear
from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.model.network import Branches
from pp_robust_converters.model.secured import SecuredBranches


class Violations:
    """`price` is periods by limits, and infinite for a hard one. Way 0 is forward, and 1 backward.

    Limits can be millions, so a variable is made only once a row needs it. The objective is closed
    by then. It holds one cost for each period, which is at least that of the first variables plus
    a rest, which is at least that of the next ones plus a rest, and so on.
    """

    def __init__(
        self, program: Program, name: str, price: Floats, money: float, later: bool = False
    ) -> None:
        """`later` says that soft limits may still be listed."""
        self._program, self._name, self.price, self._money = program, name, price, money
        soft = (price < np.inf).any(axis=1) | later
        self._rest = program.variables(f"{name}_cost", np.zeros(len(price)), np.inf, soft)
        program.pay(1.0, self._rest.copy())
        self._made: dict[tuple[int, int, int], Any] = {}

    def cells(self, ways: Ints, period: int, limits: Ints) -> Objects:
        """The variables of these limits; the number 0 for a hard one."""
        keys = [(way, period, at) for way, at in zip(ways.tolist(), limits.tolist(), strict=True)]
        new = [key for key in keys if key not in self._made and self.price[key[1:]] < np.inf]
        if new:
            program, label = self._program, (np.array([len(self._made)]),)
            added = program.more(self._name, len(new) + 1)
            self._made |= zip(new, added[:-1], strict=True)
            program.penalised += program.positions(added[:-1]).tolist()
            prices = self._money * self.price[period, [key[2] for key in new]]
            body = self._rest[period] - linear(np.append(prices, 1.0), added)
            program.at_least(f"{self._name}_paid", label, [body], 0.0)
            self._rest[period] = added[-1]
        return np.array([self._made.get(key, 0.0) for key in keys], object)

    def pairs(self, way: int, periods: Ints, limits: Ints) -> Objects:
        """The same for limits in their own periods."""
        found = np.zeros(len(limits), object)
        for period in np.unique(periods).tolist():
            own = periods == period
            found[own] = self.cells(np.full(own.sum(), way), period, limits[own])
        return found

    def mw(self, solution: Solution) -> Floats:
        """Ways by periods by limits."""
        assert solution.columns is not None
        mw = np.zeros((2, *self.price.shape))
        for key, cell in self._made.items():
            at = self._program.position[id(cell)]
            if at < len(solution.columns) and solution.columns[at] > 1e-9:
                mw[key] = solution.columns[at]
        return mw


class FlowLimits:
    """-backward <= flow <= forward, in these periods. `money` is the hours that a price counts."""

    def __init__(
        self, program: Program, branches: Branches, money: float, periods: slice = slice(None)
    ) -> None:
        self._periods = periods
        self.violations = None
        if branches.violation_price is not None:
            price = branches.violation_price[periods]
            later = isinstance(branches, SecuredBranches) and branches.unlisted is not None
            self.violations = Violations(program, "violation", price, money, later)
        self.read(branches)

    def read(self, branches: Branches) -> None:
        """Again, whenever more limits are listed."""
        self.forward = self.backward = branches.limit[self._periods]
        if branches.reverse is not None:
            self.backward = branches.reverse[self._periods]
        if self.violations is not None and branches.violation_price is not None:
            self.violations.price = branches.violation_price[self._periods]

    def violated(self, solution: Solution) -> tuple[Floats | float, Floats | float]:
        """The MW by which the solution raises each limit, forward and backward."""
        if self.violations is None:
            return 0.0, 0.0
        forward, backward = self.violations.mw(solution)
        return forward, backward

    def raised(self, solution: Solution) -> tuple[Floats, Floats]:
        if self.violations is None:
            return self.forward, self.backward
        forward, backward = self.violated(solution)
        return self.forward + forward, self.backward + backward

    def excess(self, solution: Solution, flow: Floats) -> Floats:
        forward, backward = self.raised(solution)
        if forward is backward:
            return np.abs(flow) - forward
        return np.maximum(flow - forward, -flow - backward)

    def capacity(self, period: int, limits: Ints, prices: Floats) -> tuple[float, Any]:
        """What these limits are worth at signed prices: as given, and what violations add."""
        given = np.where(prices > 0, self.forward[period, limits], self.backward[period, limits])
        worth = float(np.abs(prices) @ given)
        if self.violations is None:
            return worth, 0.0
        return worth, linear(
            np.abs(prices), self.violations.cells(1 * (prices < 0), period, limits)
        )
