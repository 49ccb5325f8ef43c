"""What a market decides: quantities and prices, with no solver object.

Arrays are periods by elements, and prices are per MWh.
"""

from dataclasses import dataclass

import numpy as np

from pp_robust_converters.arrays import Flags, Floats


@dataclass(frozen=True)
class Dispatch:
    """A reserve without limit is infinite. `start` and `stop` mark the first period on and off."""

    on: Floats
    start: Floats
    stop: Floats
    p: Floats
    reserve_up: Floats
    reserve_down: Floats
    shed: Floats
    energy: Floats  # in each storage at the period's end
    flow: Floats


@dataclass(frozen=True)
class WorstPoint:
    """A deviation that the dispatch can only just answer, and the prices that this sets.

    `branch_price` is positive where the limit binds in the branch's own direction.
    """

    period: int
    deviation: Floats
    node_price: Floats
    branch_price: Floats


@dataclass(frozen=True)
class Prices:
    """`exists` marks the nodes that have a price. `branch` is signed, and of the forecast alone."""

    exists: Flags
    lmp: Floats
    branch: Floats
    worst_points: list[WorstPoint]
    required_up: Floats
    required_down: Floats

    def node_reserve(self) -> tuple[Floats, Floats]:
        """The upward (>= 0) and downward (<= 0) uncertainty marginal prices, equation (11)."""
        return self._by_sign([point.node_price for point in self.worst_points], self.lmp)

    def branch_reserve(self) -> tuple[Floats, Floats]:
        """The prices of transmission reserve forward and backward, both >= 0."""
        prices = [point.branch_price for point in self.worst_points]
        forward, backward = self._by_sign(prices, self.branch)
        return forward, 0.0 - backward

    def _by_sign(self, prices: list[Floats], like: Floats) -> tuple[Floats, Floats]:
        positive, negative = np.zeros_like(like), np.zeros_like(like)
        for point, price in zip(self.worst_points, prices, strict=True):
            positive[point.period] += np.maximum(price, 0)
            negative[point.period] += np.minimum(price, 0)
        return positive, negative


@dataclass(frozen=True)
class Clearing:
    """`uncovered` is the MW of each period's worst deviation that no reserve answers."""

    status: str
    gap: float
    robust: bool
    dispatch: Dispatch
    prices: Prices
    uncovered: Floats
    unit_cost: Floats
    shortage_cost: Floats

    @property
    def cost(self) -> float:
        return float(self.unit_cost.sum() + self.shortage_cost.sum())
