"""The priced scenario lies in the net's set."""

import numpy as np

from pp_robust.verification.checks.uncertainty import check_claims
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.days import Group
from pp_robust_converters.arrays import Flags, Floats

_RADIUS = 1e-5
# A cone solver finds a nearest point only to about this share of its distance.
_NEAREST = 1e-3


def check_scenario(case: WorstCase, log: Log) -> str:
    sources, labels, days = case.sources, case.source_labels, case.days
    check_claims(case, log, labels, case.interval.values(), (sources.up, sources.down), case.listed)
    forecast = (case.elements.high + case.stranded)[:, sources.chosen]
    log.differs("interval", "forecast_mw", case.forecast, forecast, MW, labels, case.listed)
    day = case.deviation[:, sources.chosen]
    beyond = np.maximum(day - sources.up, -sources.down - day)
    log.exceeds("scenario", beyond, MW, labels, "deviates {} MW beyond its interval")
    counted = (np.abs(day) > MW) & days.free
    for group in days.groups:
        if (np.abs(day[:, group.members]) > MW).any():
            _check_ellipsoids(case, log, group, day)
            margin = AT_LIMIT_MW + _NEAREST * np.linalg.norm(group.nearest)
            counted |= group.adversity(day) > margin
    _check_budgets(case, log, counted)
    _check_uncovered(case, log)
    balls = sum(len(group.balls) for group in days.groups)
    return f"within its intervals, its budgets and {balls} ellipsoid(s)"


def _check_ellipsoids(case: WorstCase, log: Log, group: Group, day: Floats) -> None:
    labels = case.source_labels
    for ball in group.balls:
        if not (radius := ball.radius(day)) <= 1 + _RADIUS:
            message = f"lies at {radius:.6g} times the radius of the ellipsoid that begins here"
            own = ball.source[0]
            log.add(
                "scenario", message, ball.period[0], labels.et[own], labels.element[own], radius
            )


def _check_budgets(case: WorstCase, log: Log, counted: Flags) -> None:
    over = np.where(counted, counted.cumsum(axis=0) - case.days.budget, 0)
    log.flag("budget", over == 1, case.source_labels, "deviates in more periods than its budget")
    for name in ("wind_budget", "load_budget"):
        used = case.stored.number(name)
        log.differs("run", name, used, np.clip(round(used), 0, case.periods), 0, None)


def _check_uncovered(case: WorstCase, log: Log) -> None:
    part, labels, (up, down) = case.uncovered_part, case.elements.labels, case.most_uncovered
    beyond = np.maximum(part - up, -down - part)
    log.exceeds("uncovered", beyond, MW, labels, "uncovered_mw is {} MW outside its range")
    total = np.abs(part).sum(axis=1)
    log.differs("uncovered", "the period's uncovered_mw", case.uncovered, total, MW, None)
