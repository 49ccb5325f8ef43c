"""Flowgates and soft limits: kept or paid for, and priced only where they bind."""

import numpy as np

from pp_robust.verification.checks.outages import check_outages
from pp_robust.verification.facts.case import Case, as_reported
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW, money


def check_flow_limits(case: Case, log: Log) -> None:
    _check_gates(case, log)
    _check_violations(case, log)
    if case.secured and case.stored.text("market") != "day_ahead":
        check_outages(case, log)


def _check_gates(case: Case, log: Log) -> None:
    limits, start = case.limits, case.limits.real
    tolerance = case.price_tolerance
    for gates in limits.gates:
        at, sheet, labels = slice(start, start + len(gates.labels)), gates.sheet, gates.labels
        start = at.stop
        log.exceeds("gate_overload", limits.excess()[:, at], MW, labels, "{} MW beyond its limit")
        for column, expected in (
            ("p_mw", limits.flow[:, at]),
            ("min_mw", as_reported(gates.low)),
            ("max_mw", as_reported(gates.high)),
        ):
            log.differs("flow", column, sheet.optional(column), expected, MW, labels, sheet.listed)
        forward, backward = (limits.margin_price[to][:, at] for to in DIRECTIONS)
        message = "a reserve price is {} below 0"
        log.exceeds("gate_price", -np.minimum(forward, backward), tolerance, labels, message)
        forecast = limits.forecast_price[:, at]
        shadow = np.abs(forecast) + forward + backward
        log.differs(
            "gate_price", "shadow_price", limits.shadow_price[:, at], shadow, tolerance, labels
        )
        headroom = np.where(forecast > 0, *(limits.headroom(to)[:, at] for to in DIRECTIONS))
        idle = (np.abs(forecast) > tolerance) & ~(headroom <= AT_LIMIT_MW) & case.priced_here
        message = "has a price of {0:.6g} for the forecast, with {1:.6g} MW to spare"
        log.flag("gate_price", idle, labels, message, forecast, headroom)


def _check_violations(case: Case, log: Log) -> None:
    """A limit's price is at most its violation price, and is that where it is passed."""
    limits, tolerance = case.limits, case.price_tolerance
    if "violation_mw" not in case.stored.table("branch"):
        soft = np.isfinite(limits.violation_price) & np.isfinite(limits.bound["forward"])
        log.flag("violation", soft, limits.labels, "is a soft limit, but was cleared as a hard one")
        return
    total = (limits.violation["forward"] + limits.violation["backward"])[:, : limits.real]
    reported = case.branch_sheet.required("violation_mw", False)
    log.differs("violation", "violation_mw", reported, total, MW, case.grid.branches.labels)
    for to, sign in DIRECTIONS.items():
        mw, most, labels = limits.violation[to], limits.violation_price, limits.labels
        outside = np.where(np.isinf(most), np.abs(mw), -mw)
        log.exceeds("violation", outside, MW, labels, f"violation_{to}_mw is {{}} MW out of range")
        message = "is passed by {} MW, but the run is called robust"
        log.exceeds("robust", mw, MW, labels, message, case.robust)
        if case.priced_periods.all():
            price = (sign * limits.forecast_price).clip(0) + limits.margin_price[to]
            valid = np.where((mw > AT_LIMIT_MW) & case.priced_here, most, np.minimum(price, most))
            log.differs("violation_price", f"its {to} price", price, valid, tolerance, labels)
    cost, reported = case.hours * case.violation_cost, case.period_sheet.required("violation_cost")
    log.differs("cost", "violation_cost", reported[:, 0], cost, money(cost), None)
