"""The run's claims: its bounds and status, and that the commitment serves every day of the set."""

from collections.abc import Iterator

import numpy as np

from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW, SHARE, money
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.serving import Serving
from pp_robust_converters.arrays import Floats

MOST_VERTICES = 256
_RANDOM_STARTS = 6
_CLIMBS = 3


def check_bounds(case: WorstCase, log: Log) -> str:
    upper = case.stored.number("upper_bound", empty=np.inf)
    _check_figures(case, log, upper)
    if np.isinf(upper) and not case.robust:
        return "the figures only: the run claims neither an upper bound nor robustness"
    vertices = case.days.vertices(MOST_VERTICES)
    lp = Serving(case, case.costs_reserve, either_way=True)
    tried = [(day, _cost(lp, day)) for day in vertices] if vertices else list(_search(case, lp))
    worst = max(cost for _, cost in tried)
    if np.isinf(worst):
        log.add("recourse", "the commitment cannot serve a day of the set")
        return "up to the first day that fails"
    message = "a day of the set costs {} more than upper_bound"
    log.exceeds("upper_bound", worst - upper, _tolerance(worst), None, message)
    prices = case.shortage_price, case.penalty, case.limits.violation_price.min(initial=np.inf)
    if case.robust and np.isfinite(prices).any():
        lp.hold_violations(reported=False)
        lp.lp.bound(lp.p, case.elements.low, case.elements.high)
        for block in (lp.more, lp.less):
            lp.lp.bound(block, 0, 0)
        if any(np.isinf(_cost(lp, day)) for day, _ in tried):
            log.add("robust", "called robust, but a day of the set needs a shortage")
    if vertices:
        return f"at all {len(vertices)} vertices of the set; the dearest costs {worst:,.2f}"
    return f"by search, which proves nothing; the dearest of {len(tried)} days costs {worst:,.2f}"


def _tolerance(cost: float) -> float:
    return float(money(cost)) + SHARE * abs(cost)


def _check_figures(case: WorstCase, log: Log, upper: float) -> None:
    stored, cost = case.stored, case.total_cost
    lower, gap = stored.number("lower_bound", empty=-np.inf), stored.number("gap", empty=np.inf)
    tolerance = _tolerance(cost)
    log.exceeds("bounds", lower - upper, tolerance, None, "lower_bound is {} above upper_bound")
    log.exceeds("bounds", cost - upper, tolerance, None, "the cost is {} above upper_bound")
    if stored.number("worst_proved"):
        log.exceeds("bounds", upper - cost, tolerance, None, "worst_proved, {} below upper_bound")
    if np.isfinite(upper - lower):
        log.differs("bounds", "gap * upper_bound", gap * abs(upper), upper - lower, tolerance, None)
    elif np.isfinite(gap):
        log.add("bounds", "there is a gap, but not both bounds")


def _cost(lp: Serving, day: Floats) -> float:
    """Each deviation may be off by the tolerance, in the commitment's favour."""
    lp.enter(lp.case.of_elements(day), MW)
    return lp.cost()


def _search(case: WorstCase, lp: Serving) -> Iterator[tuple[Floats, float]]:
    """From each start, go to the point that is dearest at the last point's prices."""
    sources, rng = case.sources, np.random.default_rng(0)
    adverse = np.tile(sources.to_demand, (case.periods, 1))
    zigzag = adverse * (-1.0) ** np.arange(case.periods)[:, None]
    priced = np.nan_to_num(case.ulmp[:, case.elements.bus[sources.chosen]]) * adverse
    starts = [priced, adverse, -adverse, zigzag, -zigzag]
    starts += [rng.standard_normal(adverse.shape) for _ in range(_RANDOM_STARTS)]
    yield 0 * adverse, _cost(lp, 0 * adverse)
    seen: list[float] = []
    for direction in starts:
        for _ in range(_CLIMBS):
            day = case.days.farthest(direction)
            yield day, (cost := _cost(lp, day))
            if np.isinf(cost):
                return
            direction = lp.lp.reduced_cost(lp.deviation)[:, sources.chosen]
            if np.isclose(cost, seen, rtol=1e-9).any():
                break
            seen.append(cost)
