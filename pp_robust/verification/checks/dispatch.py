"""Each element's power against its inputs: limits, demand, timing, reserves and stored energy."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.storage import check_storage
from pp_robust.verification.facts.case import WAYS, Case, as_reported
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.forced import excused, told_to_rest, told_to_run
from pp_robust.verification.facts.timing import switching_floor, switching_ramp
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW


def check_dispatch(case: Case, log: Log) -> str:
    check_limits(case, log)
    check_demand(case, log)
    _check_commitment(case, log)
    check_ramps(case, log)
    check_storage(case, log)
    for way in WAYS:
        reported, expected = case.reserve[way], as_reported(case.reach[way])
        log.differs("reserve", f"reserve_{way}_mw", reported, expected, MW, case.elements.labels)
    return "limits, demand, commitment, ramps, reserves and stored energy"


def check_limits(case: Case, log: Log) -> None:
    elements, labels = case.elements, case.elements.labels
    running = elements.live & case.on
    log.differs("unit_limit", "p_mw, while off or cut off,", case.p, 0, MW, labels, ~running)
    free = running & elements.chosen
    log.exceeds("unit_limit", case.p - elements.high, MW, labels, "{} MW above its maximum", free)
    log.exceeds("unit_limit", elements.low - case.p, MW, labels, "{} MW below its minimum", free)


def check_demand(case: Case, log: Log) -> None:
    elements, labels = case.elements, case.elements.labels
    fixed = elements.live & case.on & ~elements.chosen
    served = case.p - case.bought + case.shed - case.stranded
    log.differs("fixed_power", "p_mw with shed_mw", served, elements.high, MW, labels, fixed)
    counts = labels.among("load", "motor", "ward", "xward") & elements.connected & ~elements.live
    unsupplied = np.where(counts, np.maximum(elements.low, 0), 0) + case.stranded
    log.differs("shed", "shed_mw", case.shed, unsupplied, MW, labels, ~case.sheddable)
    outside = np.maximum(-case.shed, case.shed - elements.high)
    log.exceeds("shed", outside, MW, labels, "shed_mw is {} MW out of range", case.sheddable)
    total = case.shed.sum(axis=1)
    log.differs("shed", "the period's shed_mw", case.period_shed, total, MW, None)
    if np.isinf(case.shortage_price):
        log.exceeds("shed", total, MW, None, "{} MW are shed, but no shortage_price is set")


def _check_commitment(case: Case, log: Log) -> None:
    elements, labels, timing = case.elements, case.elements.labels, case.timing
    rests = told_to_rest(case.inputs, elements)
    idle = elements.live & ~case.on & ~rests & ~excused(case.inputs, elements, timing, case.hours)
    log.flag("must_run", idle & ~timing.committable, labels, "off, but not committable")
    log.flag("must_run", idle & told_to_run(case.inputs, elements), labels, "off, but it must run")
    log.flag("must_run", rests & case.on, labels, "on, but it must not run")
    out = ~elements.connected | elements.out
    log.flag("unit_limit", out & case.on, labels, "on, but out of service")
    for check, ends in (("min_up", timing.stop & ~out), ("min_down", timing.start)):
        early = case.inputs.static(TABLES, f"{check}_h", 0) - timing.hours_before
        log.exceeds(check, early, tolerances.HOURS, labels, "switched {} h too early", ends)


def check_given_commitment(case: Case, log: Log) -> None:
    inputs, elements = case.inputs, case.elements
    was_on = (case.on & ~case.timing.start | case.timing.stop)[0]
    usual = was_on | ~inputs.flags(TABLES, "committable", True)
    usual = (usual | told_to_run(inputs, elements)) & ~told_to_rest(inputs, elements)
    given = inputs.varying(TABLES, "committed")
    expected = np.where(
        elements.producing, np.where(np.isnan(given), usual, given != 0), elements.live
    )
    expected &= ~elements.out
    log.flag("commitment", case.on != expected, elements.labels, "on is not as the net gives it")


def check_ramps(case: Case, log: Log) -> None:
    labels = case.elements.labels
    for rule in case.rules:
        if rule.reserve is None:
            log.exceeds(rule.name, -rule.headroom(case.p), MW, labels, "{} MW beyond the ramp")
    initial = case.inputs.static(TABLES, "initial_p_mw", 0)
    excess = np.maximum(
        initial - switching_ramp(case.inputs, case.elements, "shutdown")[:1],
        switching_floor(case.inputs, case.elements, "shutdown")[:1] - initial,
    )
    message = "stops from an initial_p_mw {} MW beyond the ramp"
    log.exceeds(
        "shutdown_ramp", excess, MW, labels, message, (case.timing.stop & ~case.elements.out)[:1]
    )
