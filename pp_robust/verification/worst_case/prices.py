"""The prices, taken together, must be duals of the LP (63)."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.prices import (
    check_branch_prices,
    check_lmps,
    check_network_prices,
)
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.choices import Choices
from pp_robust.verification.worst_case.parts import check_parts
from pp_robust_converters.arrays import Floats

_STEP_MW = 1.0
# A solver leaves a dispatch this far from the limit that holds it.
_ROUNDING_MW = 1e-6


def check_prices(case: WorstCase, log: Log) -> str:
    check_lmps(case, log)
    check_branch_prices(case, log)
    _check_ulmps(case, log)
    check_parts(case, log)
    _check_best_responses(case, log)
    return "against the network, their parts at each unit and each element's best response"


def _check_ulmps(case: WorstCase, log: Log) -> None:
    grid, elements, limits, ulmp = case.grid, case.elements, case.limits, case.ulmp
    if case.losses is not None:
        ulmp = ulmp + case.losses.average(ulmp) * case.losses.reported_factor
    weights = limits.gathered(case.worst_flow_price)
    check_network_prices(case, log, "ulmp_network", "ulmp", ulmp, weights)
    message = "ulmp is {0:g}, though the bus has no lmp"
    log.flag(
        "price_exists", ~np.isnan(case.ulmp) & np.isnan(case.lmp), grid.buses, message, case.ulmp
    )
    movable = case.running & (elements.high > elements.low)
    moves = case.topology.at_buses(case.topology.by_island(1.0 * movable, elements.bus)) > 0
    lacking = moves & np.isnan(case.ulmp)
    log.flag("price_exists", lacking, grid.buses, "ulmp is NaN, though its island can move")
    for to in DIRECTIONS:
        price, headroom = limits.margin_price[to], limits.headroom(to, case.worst_limit_flow)
        idle = (price > case.price_tolerance) & ~(headroom <= AT_LIMIT_MW)
        message = "has a price of {0:.6g} in the scenario, with {1:.6g} MW to spare"
        log.flag("branch_price", idle, limits.labels, message, price, headroom)


def _check_best_responses(case: WorstCase, log: Log) -> None:
    """Each element's problem is convex, so it is enough to look for a gainful small step."""
    elements, own = case.elements, Choices(case, case.costs_reserve)
    lp, ends = own.lp, elements.terminals
    energy, reserve = (
        elements.by_owner(np.nan_to_num(price)[:, ends.bus] * ends.slope)
        for price in (case.lmp, case.ulmp)
    )
    energy = energy + case.constraints.price("p_mw")
    reserve, at_source = reserve + case.constraints.price("p_mw", "worst_"), reserve
    own.enter(case.deviation)
    moved, most = case.q - case.p, case.most_reserve
    for block, now, low, high in (
        (own.p, case.p, own.low, elements.high),
        (own.move, moved, -most["down"], most["up"]),
    ):
        lp.bound(block, (now - _STEP_MW).clip(low, high), (now + _STEP_MW).clip(low, high))
    # How much more of a source in ellipsoids could stay uncovered is not known.
    tied = case.of_elements(~case.days.free) > 0
    for block, sign, limit in zip((own.more, own.less), (1, -1), case.most_uncovered, strict=True):
        lp.bound(block, 0, np.where(tied, np.maximum(sign * case.uncovered_part, 0), limit))
    lp.price(own.p, own.p_cost - energy)
    lp.price(own.move, -reserve)
    lp.price(own.more, case.penalty + at_source)
    lp.price(own.less, case.penalty - at_source)
    lp.price(own.level, -case.level_price)
    own.reserves.hold(_STEP_MW)
    own.reserves.sell()
    if np.isinf(lp.solve()):
        log.add("equilibrium", "no dispatch near the reported one keeps the units' limits")
        return

    def profit(p: Floats, move: Floats, uncovered: Floats) -> Floats:
        cost = np.where(case.on, case.curves.value(p + move * case.costs_reserve), 0)
        earned = (energy - own.p_cost) * p + reserve * move - at_source * uncovered
        injected = move * ends.slope[: move.shape[1]]
        cost += case.reserve_cost["up"] * injected.clip(0) - case.reserve_cost[
            "down"
        ] * injected.clip(max=0)
        return earned - cost - case.finite_penalty * np.abs(uncovered)

    best = lp.value(own.p), lp.value(own.move), lp.value(own.more) - lp.value(own.less)
    reported = case.p, moved, case.uncovered_part
    gain = profit(*best) - profit(*reported)
    gain += own.level_worth * (lp.value(own.level) - np.nan_to_num(case.energy))
    gain += case.level_price * (lp.value(own.level) - np.nan_to_num(case.energy))
    step = sum(np.abs(new - old) for new, old in zip(best, reported, strict=True))
    by_awards, awarded = own.reserves.gain()
    gain += by_awards
    step = np.asarray(step + awarded)
    stake = np.abs(energy) + np.abs(reserve) + np.abs(case.curves.slope(case.costed))
    forgiven = tolerances.price(np.hstack([case.lmp, case.ulmp])) * step + _ROUNDING_MW * (
        1 + stake
    )
    labels = elements.labels
    forgiven += _ROUNDING_MW * own.level_worth
    for column in np.flatnonzero((gain - forgiven).sum(axis=0) > 0):
        period, amount = int(gain[:, column].argmax()), gain[:, column].sum()
        message = "would gain {} per hour by leaving its dispatches at these prices"
        log.add("equilibrium", message, period, labels.et[column], labels.element[column], amount)
