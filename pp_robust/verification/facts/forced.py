"""When a unit must be on, and when it must be off."""

import numpy as np

from pp_robust.verification.facts.elements import TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.offers import read_offers
from pp_robust.verification.facts.timing import Timing
from pp_robust.verification.tolerances import HOURS
from pp_robust_converters.arrays import Flags


def told_to_run(inputs: Inputs, elements: Elements) -> Flags:
    runs = inputs.varying(TABLES, "must_run", 0) != 0
    for unit, offer in read_offers(inputs).items():
        runs[:, unit] |= offer.scheduled > 0
    return runs & elements.producing


def told_to_rest(inputs: Inputs, elements: Elements) -> Flags:
    return (inputs.varying(TABLES, "must_not_run", 0) != 0) & elements.producing


def excused(inputs: Inputs, elements: Elements, timing: Timing, hours: float) -> Flags:
    """Where a unit may be off though it must run: while out, and for its minimum down time."""
    min_down, out = inputs.static(TABLES, "min_down_h", 0) - HOURS, elements.out
    since, rests = np.full(len(min_down), np.inf), out.copy()
    for t in range(len(out)):
        since = np.where(out[t] & ~(out[t - 1] & (t > 0)), 0, since + hours)
        rests[t] |= since < min_down
    still_off = ~timing.on & ~timing.stop & (timing.hours_before < min_down)
    never_ran = ~np.logical_or.accumulate(timing.on)
    return rests | (still_off & (never_ran | ~timing.committable))
