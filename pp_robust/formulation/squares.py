"""A lower bound on the squared length of a long vector, which grows exact where solutions go.

Tangents to the whole need hundreds of rounds once a dozen units are marginal. The squares of the
vector's parts along orthogonal directions sum to no more than the whole, and each has tangents of
its own. So a direction is added for whatever a solution has outside those so far.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pp_robust.solving.program import Program
from pp_robust_converters.arrays import Floats, Ints

_LADDER = (0.0, -0.25, 0.25)  # new tangents, in distances from the point to the nearest old one


class SquaredLength:
    """`quantity` >= the bound. `define` gets a direction and an expression, and must state that
    the vector's part along that direction is the expression."""

    def __init__(
        self, program: Program, quantity: Any, size: int, define: Callable[[Floats, Any], None]
    ) -> None:
        self._program, self._rest, self._define = program, quantity, define
        self._directions = np.zeros((0, size))
        self._parts: list[tuple[Any, Any]] = []  # the size of each, and its square
        self._touched: list[list[float]] = []

    def tighten(self, vector: Floats, tolerance: float) -> int:
        """Make the bound exact at this vector, to within the tolerance. Returns the new rows."""
        rows, outside = len(self._program.rows), vector
        for _ in range(2):  # once more, for the rounding
            outside = outside - (self._directions @ outside) @ self._directions
        if outside @ outside > tolerance / 2:
            self._add_direction(outside / np.linalg.norm(outside))
        for at, part in enumerate(np.abs(self._directions @ vector).tolist()):
            distance = min(abs(part - own) for own in self._touched[at])
            if distance**2 > tolerance / 2 / len(self._parts):
                self._add_tangents(at, [part + share * distance for share in _LADDER])
        return len(self._program.rows) - rows

    def _add_direction(self, direction: Floats) -> None:
        """A row cannot gain terms, so each square leaves a rest for the later ones."""
        along, against, square, rest = self._program.more("loss_part", 4)
        self._define(direction, along - against)
        self._add("loss_sum", [self._rest - square - rest], 0.0)
        self._directions, self._rest = np.vstack([self._directions, direction]), rest
        self._parts.append((along + against, square))
        self._touched.append([0.0])

    def _add_tangents(self, at: int, points: list[float]) -> None:
        size, square = self._parts[at]
        self._touched[at] += points
        bodies = [square - 2 * own * size for own in points]
        self._program.tangents += self._add("loss_tangent", bodies, -np.square(points)).tolist()

    def _add(self, name: str, bodies: list[Any], least: Any) -> Ints:
        labels = len(self._program.rows) + np.arange(len(bodies))
        return self._program.at_least(name, (labels,), bodies, least)
