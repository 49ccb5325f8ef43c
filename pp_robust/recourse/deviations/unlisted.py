"""The limits after contingencies that a network does not list. A proof has to keep them too."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model.pairs import Pairs, Worst

_CELLS = 1_000_000  # held at once


@dataclass(frozen=True)
class Unlisted:
    """`flow` is the forecast's on the real branches, and the margins that it leaves count `scale`
    times. `wanted` collects the pairs that a proof asks to have listed."""

    pairs: Pairs
    period: int
    flow: Floats
    scale: float = 1.0
    wanted: list[int] = field(default_factory=list)

    def kept(self, terms: Floats, largest: Callable[[Floats], Floats], tolerance: float) -> bool:
        """Whether a re-dispatch keeps them all. Its change of each real branch's flow has a row of
        `terms`, and `largest` gives the most that such rows come to.

        If it does not, each overloaded branch's worst pair is wanted. If it does, so are those
        that it fills, since they may have a price.
        """
        limit = self.pairs.branches.emergency_limit[self.period]
        high, low = (self.flow + sign * largest(sign * terms) / self.scale for sign in (1, -1))
        worst, full = Worst(len(limit)), []
        step = max(_CELLS // terms.shape[1], 1)
        for found in self.pairs.reached(self.period, high, low, limit - TOLERANCE / self.scale):
            before, excess = found.rows @ self.flow, np.zeros(len(found.pairs))
            for start in range(0, len(excess), step):
                at = slice(start, start + step)
                change, most = found.rows[at] @ terms, limit[found.branches[at]]
                forward, backward = (self.scale * (most + s * before[at]).clip(0) for s in (-1, 1))
                excess[at] = np.maximum(largest(change) - forward, largest(-change) - backward)
            worst.add(found, excess, (excess > tolerance) & ~found.listed)
            full += found.pairs[(excess > -TOLERANCE) & ~found.listed].tolist()
        self.wanted.extend(worst.pairs.tolist() or full)
        return not len(worst.pairs)

    def holds(self, other: "Unlisted") -> bool:
        return self.scale >= other.scale and np.allclose(self.flow, other.flow, 0, 1e-9)
