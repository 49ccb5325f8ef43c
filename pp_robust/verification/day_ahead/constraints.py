"""Side constraints in the day-ahead market. A robust limit holds for any call of the reserves."""

import numpy as np

from pp_robust.verification.checks.side import check_side
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_constraints(case: DayAhead, log: Log) -> str:
    producing, up, down = case.elements.producing, case.reach["up"], case.reach["down"]
    rise, fall = np.where(producing, up, down), np.where(producing, down, up)
    fall[:, case.sources.chosen] += case.sources.down * case.sources.curtailable

    def largest(weights: Floats) -> float:
        return float(
            weights[weights > 0] @ rise[weights > 0] - weights[weights < 0] @ fall[weights < 0]
        )

    moves = largest if case.constraints.deviates else None
    return check_side(case, log, {"": (case.traded, case.flow)}, moves, not case.relaxed)
