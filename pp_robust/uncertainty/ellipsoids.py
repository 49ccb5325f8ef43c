"""A box cut by ellipsoids, and cone programs over it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import Ellipsoid

_SOLVED = ("Solved", "AlmostSolved")
_EMPTY = ("PrimalInfeasible", "AlmostPrimalInfeasible")


class Extreme(NamedTuple):
    """No point is worth more than `bound`: -inf for an empty set, inf if the solver failed."""

    bound: float
    point: Floats | None


class ConeProgram:
    """Maximises over the x that lie in every ellipsoid and have rows @ x <= limits.

    The first columns of x are an array of `shape`, periods by sources. With `nearest`, half the
    square of x is taken off the objective.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        ellipsoids: Sequence[Ellipsoid],
        rows: Any,
        nearest: bool = False,
    ) -> None:
        size = rows.shape[1]
        blocks, sides = [sparse.csr_array(rows)], [np.zeros(0)]
        self._cones = [clarabel.NonnegativeConeT(rows.shape[0])]
        for own in ellipsoids:
            inverse = np.linalg.inv(own.axes)
            block = np.zeros((len(inverse) + 1, size))
            block[1:, np.ravel_multi_index((own.period, own.source), shape)] = inverse
            blocks.append(sparse.csr_array(block))
            sides.append(np.r_[1.0, inverse @ own.centre])
            self._cones.append(clarabel.SecondOrderConeT(len(block)))
        self._matrix, self._sides = sparse.csc_matrix(sparse.vstack(blocks)), np.concatenate(sides)
        self._square = sparse.csc_matrix(sparse.eye(size) if nearest else (size, size))
        self._solver: Any = None

    def maximise(self, weights: Floats, limits: Floats) -> Extreme:
        sides = np.r_[limits, self._sides]
        if self._solver is None:
            settings = clarabel.DefaultSettings()
            settings.verbose = settings.presolve_enable = False
            settings.max_threads = 1
            self._solver = clarabel.DefaultSolver(
                self._square, -weights, self._matrix, sides, self._cones, settings
            )
        else:
            self._solver.update(q=-weights, b=sides)
        solved = self._solver.solve()
        if str(solved.status) not in _SOLVED:
            return Extreme(-np.inf if str(solved.status) in _EMPTY else np.inf, None)
        return Extreme(-min(solved.obj_val, solved.obj_val_dual), np.array(solved.x))


class Region:
    """The points from `lower` to `upper`, periods by sources, that lie in every ellipsoid.

    A `cut` is some weights, and the least weighted sum of a point.
    """

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        ellipsoids: Sequence[Ellipsoid],
        cut: tuple[Floats, float] | None = None,
    ) -> None:
        self.lower, self.upper, self.ellipsoids = lower, upper, ellipsoids
        rows, limits = [sparse.eye(lower.size), -sparse.eye(lower.size)], [upper, -lower]
        if cut is not None:
            size = np.abs(cut[0]).max()
            rows.append(sparse.csr_array(-cut[0].reshape(1, -1) / size))
            limits.append(np.array(-cut[1] / size))
        self._rows, self._limits = sparse.vstack(rows), np.concatenate([*map(np.ravel, limits)])
        self._program = ConeProgram(lower.shape, ellipsoids, self._rows)

    def maximise(self, weights: Floats) -> Extreme:
        """The greatest weighted sum, and its point."""
        size = np.abs(weights).max() or 1.0
        bound, point = self._program.maximise(weights.ravel() / size, self._limits)
        in_box = np.maximum(weights * self.lower, weights * self.upper).sum()
        # Rounding can make a thin region look empty; the box's bound always holds.
        return Extreme(in_box if point is None else min(bound * size, in_box), self._shaped(point))

    def project(self, point: Floats) -> Floats | None:
        """The nearest point of the region, or None if none is found."""
        if self.contains(point):
            return point
        program = ConeProgram(self.lower.shape, self.ellipsoids, self._rows, nearest=True)
        return self._shaped(program.maximise(point.ravel(), self._limits).point)

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        if (self._rows @ point.ravel() > self._limits + tolerance).any():
            return False
        offsets = (
            np.linalg.solve(own.axes, point[own.period, own.source] - own.centre)
            for own in self.ellipsoids
        )
        return all(np.linalg.norm(offset) <= 1 + tolerance for offset in offsets)

    def _shaped(self, point: Floats | None) -> Floats | None:
        return (
            None if point is None else point.reshape(self.lower.shape).clip(self.lower, self.upper)
        )
