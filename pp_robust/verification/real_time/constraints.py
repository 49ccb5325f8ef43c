"""Side constraints in real time. A robust limit holds for the policy on the whole set."""

from functools import partial

import numpy as np

from pp_robust.verification.checks.books import Item
from pp_robust.verification.checks.side import added_by_deviations, check_side
from pp_robust.verification.facts.side import SIGNS
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.report import Labels, Log
from pp_robust_converters.arrays import Floats


def check_constraints(case: RealTime, log: Log) -> str:
    dispatch = {"": (np.where(case.elements.fixed_load, case.bought, case.p), case.flow)}
    return check_side(case, log, dispatch, partial(_largest, case), not case.decoupled)


def limit_reserve(case: RealTime) -> Item:
    """The margin that each limit keeps for deviations, at its price."""
    limits = case.constraints.limits
    credit = np.zeros((case.periods, len(limits)))
    for at, limit in enumerate(limits):
        for window, side in ((window, side) for window in limit.windows for side in SIGNS):
            if price := window.reported(f"{side}_price"):
                margin = added_by_deviations(case, limit, window, side, partial(_largest, case))
                credit[window.periods[-1], at] += price * margin * limit.length / case.hours
    accounts = [Labels.of(own.et, [own.element]) for own in limits] or [Labels.of("operator", [])]
    return Item("limit_reserve", Labels.joined(accounts), credit)


def _largest(case: RealTime, weights: Floats) -> float:
    cells = np.nonzero(weights)
    return float(case.deviations.most((weights[cells] @ case.gain[cells])[None])[0])
