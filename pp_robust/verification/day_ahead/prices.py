"""The prices, taken together, must be duals of the dispatch with its commitment fixed (RED)."""

import numpy as np

from pp_robust.verification.checks.equilibrium import check_equilibrium
from pp_robust.verification.checks.prices import check_congestion, check_lmps
from pp_robust.verification.day_ahead.case import DIRECTIONS, DayAhead
from pp_robust.verification.day_ahead.points import check_points
from pp_robust.verification.facts.case import as_reported
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW


def check_prices(case: DayAhead, log: Log) -> str:
    check_lmps(case, log)
    _check_branches(case, log)
    check_points(case, log)
    reserve_price = {
        way: sign * np.nan_to_num(case.ump[way][:, case.elements.bus])
        + case.required_price[way].sum(axis=1, keepdims=True)
        for way, sign in (("up", 1), ("down", -1))
    }
    check_equilibrium(case, log, reserve_price)
    return "against the network, the worst points and each unit's best response"


def _check_branches(case: DayAhead, log: Log) -> None:
    labels, tolerance = case.grid.branches.labels, case.price_tolerance
    limit = np.where(case.grid.carrying, case.grid.branches.limit, np.inf)
    for to, sign in DIRECTIONS.items():
        margin, price = case.margin[to], case.margin_price[to]
        expected = as_reported(case.grid.branches.limit - sign * case.flow)
        stated = case.grid.carrying | ~np.isnan(margin)
        log.differs("branch_reserve", f"reserve_{to}_mw", margin, expected, MW, labels, stated)
        valid = np.where(np.isinf(limit), 0, np.maximum(price, 0))
        log.differs("branch_price", f"reserve_{to}_price", price, valid, tolerance, labels)
    forward, backward = case.margin_price["forward"], case.margin_price["backward"]
    forecast = case.flow_price - forward + backward
    check_congestion(case, log, forecast)
    shadow = np.abs(forecast) + forward + backward
    log.differs("branch_price", "shadow_price", case.shadow_price, shadow, tolerance, labels)
