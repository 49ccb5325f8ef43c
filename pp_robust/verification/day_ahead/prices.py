"""The prices, taken together, must be duals of the dispatch with its commitment fixed (RED)."""

import numpy as np

from pp_robust.verification.checks.equilibrium import check_equilibrium
from pp_robust.verification.checks.prices import check_branch_prices, check_lmps
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.points import check_points
from pp_robust.verification.report import Log


def check_prices(case: DayAhead, log: Log) -> str:
    check_lmps(case, log)
    check_branch_prices(case, log)
    check_points(case, log)
    reserve_price = {
        way: sign * np.nan_to_num(case.ump[way][:, case.elements.bus])
        + case.required_price[way].sum(axis=1, keepdims=True)
        for way, sign in (("up", 1), ("down", -1))
    }
    check_equilibrium(case, log, reserve_price)
    return "against the network, the worst points and each unit's best response"
