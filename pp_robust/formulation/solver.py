"""What the markets ask of a solver."""

from dataclasses import dataclass
from typing import Protocol

from pp_robust.formulation.program import Solution
from pp_robust_converters.arrays import Floats, Ints


@dataclass(frozen=True)
class Bounds:
    """Bounds that replace some columns' own for one solve."""

    columns: Ints
    lower: Floats
    upper: Floats


class Solver(Protocol):
    def linear(self, seconds: float, bounds: Bounds | None) -> Solution:
        """Solve with the binaries relaxed, for values and duals."""

    def integer(
        self, seconds: float, bounds: Bounds | None, gap: float, start: Solution | None
    ) -> Solution:
        """Search for whole values, until the relative gap is proved."""
