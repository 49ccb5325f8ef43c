"""The geometry of one day's set: intervals, cut by ellipsoids around the same centre."""

from dataclasses import dataclass, field, replace

import numpy as np

from pp_robust_converters.arrays import Floats, Ints

TOLERANCE_MW = 1e-9


@dataclass(frozen=True)
class Shape:
    """`centre`, `below` and `above` are periods by farms, and no power leaves 0 to `capacity`.

    Ellipsoid k holds the points centre + axes[k] @ u with |u| <= 1, over the rising positions
    `cells[k]` of the flattened day. Its axes are lower triangular.
    """

    centre: Floats
    below: Floats
    above: Floats
    capacity: Floats
    cells: Ints = field(default_factory=lambda: np.zeros((0, 1), np.int64))
    axes: Floats = field(default_factory=lambda: np.zeros((0, 1, 1)))

    @property
    def lower(self) -> Floats:
        return (self.centre - self.below).clip(0, self.capacity)

    @property
    def upper(self) -> Floats:
        return (self.centre + self.above).clip(0, self.capacity)

    def scaled(self, scale: float) -> "Shape":
        return replace(
            self, below=scale * self.below, above=scale * self.above, axes=scale * self.axes
        )

    def within(self, power: Floats, tolerance: float = TOLERANCE_MW) -> np.ndarray:
        return (self.lower - tolerance <= power) & (power <= self.upper + tolerance)

    def reach(self, power: Floats) -> Floats:
        """For each value, the least scale at which its bounds hold it."""
        away = power - self.centre.clip(0, self.capacity)
        headroom = np.where(away > 0, self.above, self.below)
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.abs(power - self.centre) / headroom
        return np.where(np.abs(away) <= TOLERANCE_MW, 0.0, needed)

    def radius(self, power: Floats) -> float:
        """The least scale at which every ellipsoid holds the day."""
        away = (power - self.centre).ravel()[self.cells]
        lengths = np.linalg.norm(np.linalg.solve(self.axes, away[..., None]), axis=1)
        return float(lengths.max(initial=0.0))


def of_ellipsoids(
    centre: Floats, cells: Ints, axes: Floats, capacity: Floats, certain: np.ndarray
) -> Shape:
    """Each value is bounded by the narrowest shadow of the ellipsoids that it is in.

    Those that are `certain`, such as the sun's power at night, stay at the centre.
    """
    half = np.full(centre.size, np.inf)
    np.minimum.at(half, cells, np.linalg.norm(axes, axis=2))
    half = np.where(certain, 0.0, half.reshape(centre.shape))
    return Shape(centre, half, half, capacity, cells, axes)
