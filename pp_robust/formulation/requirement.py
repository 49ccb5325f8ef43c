"""Reserve that all units must hold together."""

import numpy as np

from pp_robust.formulation.program import Program, linear
from pp_robust_converters.arrays import Floats, Ints, Objects


def add_requirement(
    program: Program, name: str, required: Floats, reserve: Objects, penalty: float | None
) -> tuple[Ints, Objects]:
    """Sum of reserves + shortage >= requirement. Returns the rows and the shortages."""
    short = program.variables(
        f"{name}_short", 0.0, required, (required > 0) & (penalty is not None)
    )
    program.pay(penalty or 0.0, short)
    at = np.nonzero(required > 0)
    ones = np.ones(reserve.shape[1])
    bodies = (linear(ones, reserve[t]) + short[t, row] for t, row in zip(*at, strict=True))
    rows = np.full(required.shape, -1)
    rows[at] = program.at_least(name, at, bodies, required[at])
    return rows, short
