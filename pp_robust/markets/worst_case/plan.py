"""A commitment, and the limits that it leaves on both dispatches."""

from dataclasses import dataclass, field

import numpy as np

from pp_robust.markets.worst_case.problem import Problem
from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class Plan:
    """Periods by units. `charging` is the direction of each storage with losses in each period."""

    on: Floats
    start: Floats
    stop: Floats
    charging: Floats
    regulating: Floats
    whole: Floats = field(default_factory=lambda: np.zeros(0))  # the integers of a hook

    @property
    def key(self) -> bytes:
        return (
            self.on.tobytes()
            + self.charging.tobytes()
            + self.regulating.tobytes()
            + self.whole.tobytes()
        )

    def reserves(self, problem: Problem) -> tuple[Floats, Floats]:
        """The least and most by which the re-dispatch differs from the dispatch."""
        up, at_start, down = problem.reserve_limits()
        return -down, np.where(self.start > 0, at_start, up)
