"""The commitment of real time: the day-ahead one, less the outages that really happen."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import Commitment


def actual_commitment(planned: Flags, out: Flags, timing: Commitment, steps: int) -> Flags:
    """Steps by units. A unit is on as `planned`, unless it is out or has not rested enough."""
    on = planned & ~out
    if (on == planned).all():
        return on
    was_on, fine = timing.initially_on, in_steps(timing, steps)
    left, min_down = np.where(was_on, 0, fine.held), fine.min_down
    for step in range(len(on)):
        on[step] &= left <= 0
        left = np.where(was_on & ~on[step], min_down, left) - 1
        was_on = on[step]
    return on


def in_steps(timing: Commitment, steps: int) -> Commitment:
    """With its times in real-time steps. One period is the least that the day-ahead market can
    tell, and stands for no minimum."""
    counted = {name: steps * getattr(timing, name) for name in ("held", "tier_after", "tier_from")}
    for name in ("min_up", "min_down"):
        counted[name] = np.where(getattr(timing, name) > 1, steps * getattr(timing, name), 1)
    return replace(timing, **counted)


def switching_cost(on: Flags, timing: Commitment, steps: int) -> Floats:
    """Of each step, at the costs that the day-ahead market knows."""
    fine = in_steps(timing, steps)
    return fine.switching_cost(*fine.switches(on.astype(float)))


def expected_commitment(actual: Flags, planned: Flags) -> Flags:
    """A window without foresight: an outage that is there lasts, and no other is seen to come."""
    expected = planned & ~(planned[0] & ~actual[0])
    expected[0] = actual[0]
    return expected
