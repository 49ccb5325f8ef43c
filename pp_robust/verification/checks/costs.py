"""Costs, recomputed from the cost tables and the reported schedule."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.side import side_costs
from pp_robust.verification.checks.storage import level_costs
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import money
from pp_robust_converters.arrays import Floats


def check_costs(case: Case, log: Log, switching: Floats | float) -> str:
    lacking = case.finite_penalty * case.uncovered
    lacking = lacking + sum(case.shortage.cost(case.required_short[way]) for way in WAYS)
    if case.products.exist:
        lacking = lacking + case.products.shortage.cost(case.products.short)
    other_shortage = case.hours * lacking
    cost = np.where(case.on, case.hours * case.curves.value(case.p), 0) + switching
    cost = cost + case.hours * case.offer_cost
    cost = cost + level_costs(case)
    log.differs("cost", "cost", case.cost, cost, money(cost), case.elements.labels)
    price = case.shortage_price if np.isfinite(case.shortage_price) else 0
    shortage = case.hours * price * case.shed.sum(axis=1) + other_shortage
    log.differs("cost", "shortage_cost", case.shortage_cost, shortage, money(shortage), None)
    side = side_costs(case, log) + case.hours * case.violation_cost
    periods = cost.sum(axis=1) + shortage + side
    tolerance = money(np.abs(cost).sum(axis=1) + shortage + np.abs(side))
    log.differs("cost", "the period's cost", case.period_cost, periods, tolerance, None)
    log.differs("cost", "the run's cost", case.total_cost, periods.sum(), tolerance.sum(), None)
    _check_status(case, log)
    if case.bounds_error:
        _check_cost_error(case, log)
    return "recomputed from the cost tables"


def startup_tiers(case: Case) -> list[tuple[Floats, Floats]]:
    """After how many hours off each one's cost is due. NaN where an element lacks the tier."""
    hot = case.inputs.static(TABLES, "startup_cost", 0)
    tiers = [(np.zeros(len(hot)), hot)]
    for tier in ("warm", "cold", *(f"cold{number}" for number in range(2, 9))):
        after = case.inputs.static(TABLES, f"{tier}_after_h")
        tiers.append((after, case.inputs.static(TABLES, f"{tier}_startup_cost")))
    return tiers


def switching_costs(case: Case) -> Floats:
    inputs, timing = case.inputs, case.timing
    start = np.zeros(case.p.shape)
    for after, price in startup_tiers(case):
        due = timing.hours_before >= after - tolerances.HOURS
        start = np.where(due & ~np.isnan(price), price, start)
    return timing.start * start + timing.stop * inputs.static(TABLES, "shutdown_cost", 0)


def _check_cost_error(case: Case, log: Log) -> None:
    """It covers each chord's height above its curve, at any power that the load could ask for."""
    curves, elements = case.curves, case.elements
    commits = case.stored.text("market") in ("day_ahead", "worst_case")
    counted = (case.on | (case.timing.committable & commits)) & (curves.width > 0)
    fixed = elements.fixed_load & elements.live
    load = np.where(fixed, elements.high, 0).clip(0).sum(axis=1, keepdims=True)
    asked = np.where(elements.producing, load, np.inf) - np.where(counted, curves.origin, 0)
    along = asked.clip(0, curves.width / 2)
    least = case.hours * np.sum(counted * curves.square * along * (curves.width - along))
    reported = case.stored.number("cost_error")
    message = "cost_error is {} less than the chords can add"
    log.exceeds("cost_error", least - reported, money(least), None, message)
    if reported > 0 and not (curves.square * curves.width).any():
        log.add("cost_error", "cost_error is not 0, though no quadratic is cut into chords")


def _check_status(case: Case, log: Log) -> None:
    status = case.stored.text("status")
    beyond = case.stored.number("gap", empty=np.inf) - case.stored.number("mip_gap")
    if status == "gap_open":
        if beyond <= 0:
            log.add("run", "gap_open, with a gap within mip_gap")
    elif status == "optimal":
        log.exceeds("run", beyond, tolerances.SHARE, None, "optimal, with a gap {} above mip_gap")
    elif status != "time_limit":
        log.add("run", f"'{status}' is no status")
