"""No unit gains by leaving its dispatch at the prices, with commitment fixed (Section II-E).

Each unit's problem is convex, so it is enough to look for a gainful first step. One LP finds the
best step of at most 1 MW for all units; only the limits that a unit has reached restrict it.
"""

import numpy as np

from pp_robust.solving.threads import linprog
from pp_robust.verification.checks.steps import AWARDS, LESS, MORE, Steps, element_steps
from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Flags, Floats

_LEAST_GAIN = 1e-6


def check_equilibrium(
    case: Case,
    log: Log,
    reserve_price: dict[str, Floats],
    premium: Floats | float = 0.0,
    apart: Flags | bool = False,
) -> None:
    """`reserve_price` is what each element gets for a MW of reserve, "up" and "down".

    A MW of power is worth `premium` beyond the LMP. Elements set `apart` are checked elsewhere.
    """
    steps = element_steps(case, reserve_price, premium, AT_LIMIT_MW)
    check_steps(case, log, steps, apart)


def check_steps(case: Case, log: Log, steps: Steps, apart: Flags | bool = False) -> None:
    apart = np.asarray(apart | steps.loose.any(axis=0))
    # Where wasting energy could pay, an idle storage's direction is part of its commitment.
    tempted = ((steps.gain[MORE] > 0) | (case.elements.low > 0)).any(axis=0)
    storage = read_storage(case.inputs, case.elements)
    tempted[storage.columns] |= storage.must_shed
    steps.high[MORE : LESS + 1, steps.idle_with_losses & tempted] = 0
    for bounds in (steps.low, steps.high):
        bounds[:AWARDS] = np.where(apart, 0, bounds[:AWARDS])
    step = _best(steps)
    # The toll on each step forgives errors in the prices up to their tolerance.
    beyond = ((steps.gain - steps.toll) * step).sum(axis=(0, 1))
    gain = (steps.gain * step).sum(axis=0)
    labels = case.elements.labels
    for column in np.flatnonzero(beyond > _LEAST_GAIN):
        period, amount = int(gain[:, column].argmax()), gain[:, column].sum()
        message = "would gain {} per MWh by leaving its dispatch at these prices"
        log.add("equilibrium", message, period, labels.et[column], labels.element[column], amount)


def _best(steps: Steps) -> Floats:
    step, free = np.zeros(steps.gain.size), (steps.high > steps.low).ravel()
    if free.any():
        matrix = steps.matrix()[:, free]
        bounds = np.column_stack([steps.low.ravel(), steps.high.ravel()])[free]
        loss = (steps.toll - steps.gain).ravel()[free]
        solved = linprog(loss, matrix, np.zeros(matrix.shape[0]), bounds=bounds)
        if not solved.success:
            raise RuntimeError(solved.message)
        step[free] = solved.x
    return step.reshape(steps.gain.shape)
