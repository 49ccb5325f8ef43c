"""Robustness: the intervals used, and a re-dispatch for every deviation that is claimed."""

import numpy as np

from pp_robust.verification.checks.uncertainty import check_claims
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.redispatch import Redispatch
from pp_robust.verification.day_ahead.search import Search
from pp_robust.verification.facts.virtual import VIRTUAL
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Flags, Floats

MOST_VERTICES = 512


def check_recourse(case: DayAhead, log: Log) -> str:
    _check_claims(case, log)
    if not case.robust and case.stored.text("status") == "time_limit":
        return "not checked: the run ended at its deadline and claims no robustness"
    worst, searched = _worst_slack(case)
    claimed = 0 if case.robust else case.uncovered
    message = "a deviation in the set leaves {} MW more uncovered than is claimed"
    log.exceeds("recourse", worst - claimed, MW, None, message)
    message = "uncovered_mw is {} MW more than any deviation leaves uncovered"
    log.exceeds("uncovered", case.uncovered - worst, MW, None, message, ~searched)
    if not case.sources.uncertain.any() or case.budget == 0:
        return "nothing is uncertain"
    if not searched.any():
        return "at all vertices"
    if searched.all():
        return "by search, which proves nothing"
    return f"at all vertices in {(~searched).sum()} period(s), by search in {searched.sum()}"


def _check_claims(case: DayAhead, log: Log) -> None:
    expected = case.sources.up, case.sources.down
    check_claims(
        case, log, case.source_labels, case.interval.values(), expected, case.interval_listed
    )
    # With virtual power, the claim also takes a proof for the commitment without it.
    virtual = case.p[:, case.elements.labels.among(VIRTUAL)].any()
    finished = case.stored.text("status") != "time_limit" and not virtual
    if not case.robust and np.isinf(case.penalty) and finished and not case.violation_cost.any():
        log.add("robust", "finished but not robust, though shortage has no price")
    log.exceeds("uncovered", -case.uncovered, MW, None, "uncovered_mw is {} below 0")


def _worst_slack(case: DayAhead) -> tuple[Floats, Flags]:
    """For each period: the most MW left uncovered, and whether only a search found it."""
    worst, searched = np.zeros(case.periods), np.zeros(case.periods, bool)
    periods = np.flatnonzero(case.sources.uncertain.any(axis=1))
    if not len(periods):
        return worst, searched
    lps: dict[int, Redispatch] = {}
    searches: dict[int, Search] = {}
    for period in map(int, periods):
        number = case.topology.number[period]
        lp = lps[number] = lps.get(number) or Redispatch(case, period)
        lp.enter(period)
        deviations = case.set_of(period)
        searched[period] = deviations.count() > MOST_VERTICES
        if searched[period]:
            searches[number] = searches.get(number) or Search(case, lp, period)
            worst[period] = searches[number].worst(period)
        else:
            worst[period] = max(map(lp.uncovered, deviations.vertices()))
    return worst, searched
