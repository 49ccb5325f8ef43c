"""A commitment by rounding the relaxation up, with no integer search."""

from collections.abc import Callable

import numpy as np

from pp_robust.solving.program import Solution
from pp_robust.solving.search import Infeasible
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Ints

_WHOLE = 1e-6
_NEARLY_ON = 0.9
_MOST_LPS = 60


def rounded_up(
    relaxed: Solution, binaries: Ints, solve: Callable[[Bounds], Solution], gap: float
) -> Solution | None:
    """Keep what is whole, and switch on what is most nearly on, one warm LP after another.

    None if that does not end within the gap of the relaxation.
    """
    assert relaxed.columns is not None
    values, solution = relaxed.columns[binaries], relaxed
    fixed = np.abs(values - values.round()) < _WHOLE
    for _ in range(_MOST_LPS):
        fractional = np.abs(values - values.round()) >= _WHOLE
        if not fractional.any():
            return solution
        chosen = fractional & (values >= min(values[fractional].max() - _WHOLE, _NEARLY_ON))
        fixed |= chosen
        held = np.where(chosen, 1.0, values.round())[fixed]
        try:
            solution = solve(Bounds(binaries[fixed], held, held))
        except Infeasible:
            return None
        if solution.cost - relaxed.cost > gap * max(abs(solution.cost), 1.0):
            return None
        assert solution.columns is not None
        values = solution.columns[binaries]
    return None
