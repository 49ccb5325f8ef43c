"""How long a unit stays off once it has been made to stop."""

import numpy as np

from pp_robust_converters.arrays import Flags, Ints


def resting(off: Flags, initially_on: Flags, rest_left: Ints, min_down: Ints) -> Flags:
    """Periods by units: `off`, and what the minimum down time adds for a unit that runs whenever
    it may. One that is off at first has `rest_left` periods to go."""
    rests, was_on = off.copy(), initially_on
    left = np.where(initially_on, 0, rest_left)
    if not off.any() and not left.any():
        return rests
    for period in range(len(off)):
        left = np.where(off[period] & was_on, min_down, left)
        rests[period] |= left > 0
        left, was_on = left - 1, ~rests[period]
    return rests
