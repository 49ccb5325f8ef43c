"""What each element could earn by another plan: lost opportunity costs, and their sum."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.day_ahead.best_day import BestDays
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.ledger import idle_worth
from pp_robust.verification.day_ahead.response import Responses
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.forced import told_to_run
from pp_robust.verification.facts.timing import switching_floor, switching_ramp
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Flags, Floats, Ints

_COLUMN, _CHECK = "lost_opportunity_cost", "lost_opportunity"
MOST_CELLS = 1000  # units times periods, whose best days are found anew


def check_opportunities(case: DayAhead, log: Log, worth: list[Floats]) -> str:
    """`worth` is what each element earns for a MW of power, of reserve up and of reserve down.

    Returns how the lost opportunity costs were checked, or nothing if the result has none.
    """
    profit, turnover = _profits(case, worth)
    assured = _assured_gains(case, worth, profit)
    if case.relaxed:
        message = "other plans would gain {} more at these prices than relaxed_cost allows"
        log.exceeds("relaxed_price", _excess(case, assured), _tolerance(case), None, message)
    if case.stored.text("pricing") == "convex_hull":
        gap = case.stored.number("pricing_gap", empty=np.inf)
        log.exceeds("run", -gap, 0, None, "pricing_gap is {} below 0")
    if _COLUMN not in case.stored.table("profit"):
        return ""

    labels, reported = case.elements.labels, np.zeros(case.p.shape)
    reported[:, case.trades] = case.element_sheet("profit", case.trades).optional(_COLUMN)
    lost, tolerance = reported.sum(axis=0), tolerances.books(turnover)
    log.flag(_CHECK, reported < -tolerance, labels, _COLUMN + " is {0:.6g}", reported)
    days = BestDays(case, worth)
    known = ~np.isnan(lost) & ~_entangled(case)
    least, most = assured.copy(), np.full(len(lost), np.inf)
    # Fixed prices leave nothing to gain but by another commitment.
    settled = known & case.elements.producing & ~case.timing.committable & (not case.relaxed)
    most[settled] = 0
    solved = _sample(case, known & days.stated & ~settled, lost)
    for column in solved.tolist():
        least[column], most[column] = np.array(days.profit(column)) - profit[column]
    for excess, message in (
        (least - lost, "another plan gains {} more than its " + _COLUMN),
        (lost - most, f"its {_COLUMN} is {{}} more than any plan gains"),
    ):
        for at in np.flatnonzero(excess > tolerance):
            log.add(_CHECK, message, None, labels.et[at], labels.element[at], excess[at])
    if case.relaxed:
        _check_sum(case, log, lost)
    return f"found anew for {len(solved)} unit(s), and bounded for the other elements"


def _check_sum(case: DayAhead, log: Log, lost: Floats) -> None:
    excess, tolerance = _excess(case, np.nan_to_num(lost)), _tolerance(case)
    message = "the lost opportunity costs are {} more than relaxed_cost allows"
    log.exceeds(_CHECK, excess, tolerance, None, message)
    if case.stored.text("pricing") == "convex_hull" and _only_units(case):
        message = "relaxed_cost is {} below the dual value that the lost opportunity costs give"
        log.exceeds(_CHECK, -excess, tolerance, None, message, not np.isnan(lost).any())


def _only_units(case: DayAhead) -> bool:
    """Whether no shortage, soft limit or shared constraint has a part in the dual value."""
    prices = case.shortage_price, case.penalty, case.limits.violation_price.min(initial=np.inf)
    shared = case.constraints or case.products.exist or case.multistage or case.losses
    required = any(own.any() for own in case.required.values())
    return bool(np.isinf(prices).all() and not shared and not required)


def _excess(case: DayAhead, gains: Floats) -> float:
    """At a relaxation's duals, all that anyone could gain is at most its distance in cost."""
    distance = case.total_cost - case.stored.number("relaxed_cost")
    return float(gains.sum() + case.hours * idle_worth(case).sum() - distance)


def _tolerance(case: DayAhead) -> Floats:
    return tolerances.books(np.abs(case.cost).sum())


def _profits(case: DayAhead, worth: list[Floats]) -> tuple[Floats, Floats]:
    """What each element earns by its schedule, and the money that it could turn over."""
    held = np.array([case.traded, *case.reach.values()])
    paid = np.where(np.isfinite(held), np.nan_to_num(worth) * held, 0)
    # The offers are part of the cost, and `worth` is net of them.
    earned = paid.sum(axis=0) + case.offer_cost - case.products.cost + case.products.credit
    size = np.where(np.isfinite(case.traded_high), case.traded_high, 0)
    turnover = np.abs(paid).sum(axis=0) + np.abs(np.nan_to_num(worth[0]) * size)
    return (
        (case.hours * earned - case.cost).sum(axis=0),
        (case.hours * turnover + np.abs(case.cost)).sum(axis=0),
    )


def _assured_gains(case: DayAhead, worth: list[Floats], profit: Floats) -> Floats:
    """By staying off; and, unless the prices are the schedule's own, by another dispatch."""
    gains = np.zeros(len(case.trades))
    if case.relaxed:
        responses = Responses(case, worth)
        for column in np.flatnonzero(case.trades).tolist():
            gains[column] = case.hours * max(responses.gain(column, assured=True)[0], 0)
    was_on = (case.on & ~case.timing.start | case.timing.stop)[0]
    resting = -case.inputs.static(TABLES, "shutdown_cost", 0) * was_on
    return np.where(_may_rest(case, was_on), np.maximum(gains, resting - profit), gains)


def _entangled(case: DayAhead) -> Flags:
    """The elements that earn by more than power and reserve, or have limits beyond their own."""
    found = np.full(len(case.trades), bool(case.multistage or len(case.constraints.hook)))
    found |= np.broadcast_to(case.products.sellers, case.p.shape).any(axis=0)
    for limit in case.constraints.limits:
        found[[use.column for use in limit.uses]] = True
    return found


def _sample(case: DayAhead, able: Flags, lost: Floats) -> Ints:
    """All, if they are few. Else half are the largest claims, and half are spread over the rest."""
    ranked = np.flatnonzero(able)[np.argsort(-lost[able], kind="stable")]
    half = MOST_CELLS // case.periods // 2
    if len(ranked) <= 2 * half:
        return ranked
    return ranked[np.r_[:half, np.linspace(half, len(ranked) - 1, half).astype(int)]]


def _may_rest(case: DayAhead, was_on: Flags) -> Flags:
    """The units that could be off throughout, and have prices to be judged by."""
    inputs, timing = case.inputs, case.timing
    ran_enough = timing.hours_before[0] >= inputs.static(TABLES, "min_up_h", 0)
    last = switching_ramp(inputs, case.elements, "shutdown")[0]
    floor = switching_floor(inputs, case.elements, "shutdown")[0]
    initial = inputs.static(TABLES, "initial_p_mw")
    may_stop = ran_enough & ~(initial > last) & ~(initial < floor) | case.elements.out[0]
    named = np.any([case.constraints.names(own) for own in ("on", "start", "stop")], axis=(0, 1))
    named |= told_to_run(inputs, case.elements).any(axis=0)
    return timing.committable & (may_stop | ~was_on) & ~named & ~np.isnan(case.earned).any(axis=0)
