"""Reserve that units must hold together."""

import numpy as np

from pp_robust.solving.program import Program, linear
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects


def add_requirement(
    program: Program,
    name: str,
    required: Floats,
    reserve: Objects,
    penalty: float | None,
    members: Flags | bool = True,
) -> tuple[Ints, Objects]:
    """Sum of reserves + shortage >= requirement. Returns the rows and the shortages.

    `members` is requirements by units: whose reserve counts.
    """
    short = program.variables(
        f"{name}_short", 0.0, required, (required > 0) & (penalty is not None)
    )
    program.penalise(penalty or 0.0, short)
    at = np.nonzero(required > 0)
    counts = members * np.ones((required.shape[1], reserve.shape[1]))
    bodies = (linear(counts[row], reserve[t]) + short[t, row] for t, row in zip(*at, strict=True))
    rows = np.full(required.shape, -1)
    rows[at] = program.at_least(name, at, bodies, required[at])
    return rows, short
