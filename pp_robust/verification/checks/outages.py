"""Preventive security of the forecast, and the prices of the limits after outages."""

import numpy as np

from pp_robust.verification.facts.case import Case, as_reported
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW


def check_outages(case: Case, log: Log) -> str:
    limits = case.limits
    names = np.array(limits.names, object)
    labels, sheet = case.contingency_sheet(names)
    if not len(names):
        return "none is secured"
    excess = limits.excess()
    for period, at in np.argwhere(~(excess <= MW) & (limits.outage >= 0)):
        over, et, element = excess[period, at], limits.labels.et[at], limits.labels.element[at]
        message = f"after '{names[limits.outage[at]]}' it is {{}} MW over its limit"
        log.add("outage_overload", message, period, et, element, over)
    _check_rows(case, log)

    tolerance, carrying = case.price_tolerance, case.topology.carrying & case.priced_periods
    total = totals(limits.shadow_price, limits.outage, len(names))
    reported = sheet.required("shadow_price", case.priced_periods)
    log.differs("outage_price", "shadow_price", reported, total, tolerance, labels)
    log.differs("outage_price", "binding", sheet.required("binding"), 1.0 * (total > 0), 0, labels)
    by_branch = totals(limits.shadow_price * (limits.outage >= 0), limits.branch, limits.intact)[
        :, : limits.real
    ]
    for column, expected, allowed in (
        ("emergency_shadow_price", by_branch, tolerance),
        ("emergency_limit_mw", as_reported(limits.emergency), MW),
    ):
        reported = case.branch_sheet.optional(column)
        branches = case.grid.branches.labels
        log.differs("outage_price", column, reported, expected, allowed, branches, carrying)
    return f"{len(names)}, each on a factorisation of the network that is left"


def _check_rows(case: Case, log: Log) -> None:
    limits, at = case.limits, case.limits.at
    log, tolerance = log.in_periods(at[0]), case.price_tolerance[at[0], 0]
    flow, limit = limits.flow[at], limits.bound["forward"][at]
    for column, expected in (("p_from_mw", flow), ("limit_mw", limit)):
        name = f"{column} after an outage"
        log.differs("outage_flow", name, numbers(limits.rows, column), expected, MW, None)
    forward, backward = (limits.margin_price[to][at] for to in DIRECTIONS)
    message = "a reserve price after an outage is {} below 0"
    log.exceeds("outage_price", -np.minimum(forward, backward), tolerance, None, message)
    forecast = limits.flow_price[at] - forward + backward
    shadow, name = np.abs(forecast) + forward + backward, "shadow_price after an outage"
    log.differs("outage_price", name, limits.shadow_price[at], shadow, tolerance, None)
    priced = (np.abs(forecast) > tolerance) & case.priced_here
    message = "a limit after an outage has a price for the forecast, with {} MW to spare"
    headroom = np.where(forecast > 0, *(limits.headroom(to)[at] for to in DIRECTIONS))
    log.exceeds("outage_price", headroom, AT_LIMIT_MW, None, message, priced)
