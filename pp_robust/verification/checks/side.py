"""A hook's constraints and the stored limits hold, and only one that binds has a price."""

from collections.abc import Callable, Mapping

import numpy as np

from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.side import SIGNS
from pp_robust.verification.facts.unit_limits import UnitLimit, Window
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW, PRICE, money
from pp_robust_converters.arrays import Floats

# The most that deviations add to a sum, from its coefficients by periods and elements.
Largest = Callable[[Floats], float]
# Each dispatch's power and flows, by the prefix of its columns.
Dispatches = Mapping[str, tuple[Floats, Floats]]


def check_side(
    case: Case,
    log: Log,
    dispatches: Dispatches,
    largest: Largest | None = None,
    priced_here: bool = True,
) -> str:
    """`priced_here` says that the shadow prices are duals of the reported dispatch."""
    case.constraints.hook.check(log, dispatches, priced_here)
    for limit in case.constraints.limits:
        for window in limit.windows:
            _check_window(case, log, limit, window, dispatches, largest, priced_here)
        _check_unit_prices(case, log, limit, dispatches, priced_here)
    hooked, stored = len(case.constraints.hook), len(case.constraints.limits)
    return f"{hooked} of a hook, as recorded, and {stored} stored on the net, against the results"


def side_costs(case: Case, log: Log) -> Floats:
    """Each period's, from violations that `check_side` confirms, and the hook's record."""
    costs = {"hook_cost": case.constraints.hook.cost(), "limit_cost": np.zeros(case.periods)}
    for limit in case.constraints.limits:
        for window in (own for own in limit.windows if np.isfinite(own.penalty)):
            violation = window.reported(f"violation_{limit.unit}")
            costs["limit_cost"][window.periods[-1]] += window.penalty * violation * limit.length
    for column, cost in costs.items():
        if cost.any() or column in case.stored.table("period"):
            reported = case.period_sheet.required(column)[:, 0]
            log.differs("cost", column, reported, cost, money(cost), None)
    return np.sum(list(costs.values()), axis=0)


def added_by_deviations(
    case: Case, limit: UnitLimit, window: Window, side: str, largest: Largest | None
) -> float:
    """A curve counts at its steepest, and at its own worst deviation in each period."""
    sign = SIGNS[side]
    if largest is None or not limit.robust or np.isinf(window.high if sign > 0 else window.low):
        return 0.0
    straight, total, span = np.zeros(case.p.shape), 0.0, window.periods
    for use in limit.uses:
        steepest = sign * use.slopes.max(axis=0) * case.hours / limit.length
        if not use.bends:
            straight[span, use.column] = steepest[span]
            continue
        for t in span:
            alone = np.zeros(case.p.shape)
            alone[t, use.column] = steepest[t]
            total += largest(alone)
    return total + largest(straight)


def _check_window(
    case: Case,
    log: Log,
    limit: UnitLimit,
    window: Window,
    dispatches: Dispatches,
    largest: Largest | None,
    priced_here: bool,
) -> None:
    span, unit = window.periods, limit.unit
    scale = limit.size * max(len(span) * case.hours / limit.length, 1.0)

    def fault(check: str, message: str) -> None:
        log.add(check, f"'{limit.name}' {message}", span[-1], limit.et, limit.element)

    sums = {
        prefix: sum((case.hours * u.per_hour(p) + u.at_start)[span].sum() for u in limit.uses)
        / limit.length
        for prefix, (p, _) in dispatches.items()
    }
    up, down = (added_by_deviations(case, limit, window, side, largest) for side in SIGNS)
    highest, lowest = max(sums.values()) + up, min(sums.values()) - down
    beyond = {"max": highest - window.high, "min": window.low - lowest}
    violation, soft = sum(max(own, 0.0) for own in beyond.values()), np.isfinite(window.penalty)
    if not soft and not violation <= MW * scale:
        fault("limit", "is broken")
    first = "energy" if unit == "mwh" else "p"
    expected = {f"{prefix}{first}": own for prefix, own in sums.items()}
    expected |= {"highest": highest, "lowest": lowest, "violation": violation * soft}
    for column, own in expected.items():
        if not abs(window.reported(f"{column}_{unit}") - own) <= MW * scale:
            fault("limit", f"has another {column}_{unit} than the results give")
    for column, bound in ((f"min_{unit}", window.low), (f"max_{unit}", window.high)):
        shown = window.reported(column)
        if not (np.isnan(shown) if np.isinf(bound) else np.isclose(shown, bound, 1e-9, 0)):
            fault("limit", f"has another {column} on the net")
    cost = window.penalty * window.reported(f"violation_{unit}") * limit.length if soft else 0.0
    if not abs(window.reported("cost") - cost) <= money(cost):
        fault("cost", "has another cost than its violation gives")
    total = {side: window.reported(f"{side}_price") for side in SIGNS}
    if not case.priced_periods[span[0], 0]:
        return
    tolerance = float(case.price_tolerance[span].max()) / limit.size
    if not abs(window.reported("shadow_price") - sum(total.values())) <= tolerance:
        fault("limit_price", "has a shadow_price that is not the sum of its two sides'")
    for side, sign in SIGNS.items() if priced_here else ():
        later = {own: window.reported(f"{own}{side}_price") for own in dispatches if own}
        for prefix, price in {"": total[side] - sum(later.values()), **later}.items():
            spare = sign * ((highest if sign > 0 else lowest) - sums[prefix])
            spare += max(-beyond[side], 0.0) - (up if sign > 0 else down)
            if not price >= -tolerance or (price > tolerance and spare > AT_LIMIT_MW * scale):
                fault("limit_price", f"has a {side}_price, but does not bind on that side")
        least = window.penalty if soft and beyond[side] > AT_LIMIT_MW * scale else 0.0
        if not least - tolerance <= total[side] <= window.penalty + tolerance:
            fault("limit_price", f"has a {side}_price that does not fit its violation_price")


def _check_unit_prices(
    case: Case, log: Log, limit: UnitLimit, dispatches: Dispatches, priced_here: bool
) -> None:
    """Each is the limit's price times a slope of the unit's curve at its power."""

    def prices(prefix: str) -> tuple[Floats, Floats]:
        high, low = (limit.by_period(case.periods, f"{prefix}{side}_price") for side in SIGNS)
        return high - low, case.constraints.unit_price(limit, prefix)

    later = {prefix: prices(prefix) for prefix in dispatches if prefix}
    net, reported = prices("")
    first = (
        net - sum(own[0] for own in later.values()),
        reported - sum(own[1] for own in later.values()),
    )
    for prefix, (price, reported) in {"": first, **later}.items():
        p, valid = dispatches[prefix][0], np.zeros(case.p.shape)
        for use in limit.uses:
            near = [use.slope(p + step) for step in (-AT_LIMIT_MW, AT_LIMIT_MW)]
            ends = price * np.array(near if priced_here else use.slopes)
            valid[:, use.column] = reported[:, use.column].clip(ends.min(axis=0), ends.max(axis=0))
        what = f"the price that '{limit.name}' puts on it"
        tolerance, labels = case.price_tolerance + PRICE, case.elements.labels
        log.differs("limit_price", what, reported, valid, tolerance, labels, case.priced_periods)
