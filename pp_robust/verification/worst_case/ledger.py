"""The worst-case market's cost, its split into energy and reserve, and its settlement."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks import books
from pp_robust.verification.checks.books import OPERATOR, Item, worth
from pp_robust.verification.checks.costs import check_costs, switching_costs
from pp_robust.verification.checks.products import product_items
from pp_robust.verification.report import Log
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.serving import Serving
from pp_robust_converters.arrays import Floats

_PINNED_MW = 1e-6


def check_cost(case: WorstCase, log: Log) -> str:
    costed = case.dispatched(case.costed)
    check_costs(costed, log, switching_costs(case))
    energy, labels = _curves(case, case.p), case.elements.labels
    for name, expected in (
        ("energy_cost", energy),
        ("reserve_cost", _curves(case, case.q) - energy),
    ):
        reported = case.unit_column[name]
        stated = case.elements.producing | ~np.isnan(reported)
        log.differs("cost", name, reported, expected, tolerances.money(energy), labels, stated)
    split = case.stored.text("status") != "time_limit" and _check_split(case, log)
    how = "checked" if split else "not checked"
    return f"recomputed from the cost tables; the choice between energy and reserve is {how}"


def _curves(case: WorstCase, power: Floats) -> Floats:
    return np.where(case.on, case.hours * case.curves.value(power), 0)


def _check_split(case: WorstCase, log: Log) -> bool:
    """The dispatch that has no cost in (21) is the cheapest that goes with the other."""
    own = Serving(case, not case.costs_reserve)
    lp, near = own.lp, _PINNED_MW
    own.enter(case.deviation, near)
    own.hold_violations(reported=True)
    for block, sign in ((own.more, 1), (own.less, -1)):
        part = np.maximum(sign * case.uncovered_part, 0)
        lp.bound(block, part, part)
    terms = [(own.p, 1.0), (own.move, float(case.costs_reserve))]
    lp.rows(own.p >= 0, list(terms), case.costed - near, case.costed + near)
    own.reserves.hold(near)
    for way, block in own.reserves.offered.items():
        lp.bound(block, case.reach[way] + near, case.reach[way] + near)
    if np.isinf(own.cost()):
        return False
    best = lp.value(own.p) + lp.value(own.move) * (not case.costs_reserve)
    reported = _curves(case, case.p if case.costs_reserve else case.q)
    saving = reported.sum() - _curves(case, best).sum()
    tolerance = 1e-2 + 10 * tolerances.SHARE * np.abs(reported).sum()
    log.exceeds("split", saving, tolerance, None, "the dispatch left open could cost {} less")
    return True


def check_settlement(case: WorstCase, log: Log) -> str:
    elements, labels = case.elements, case.elements.labels
    price = case.ulmp[:, elements.bus] * elements.terminals.slope[: len(labels)]
    moved = worth(price, case.q - case.p)
    charged = np.where(case.curtailable, moved, worth(price, case.deviation))
    rent = (case.worst_flow_price * (case.worst_limit_flow - case.limits.flow)).sum(
        axis=1, keepdims=True
    )
    uncovered = -worth(price, case.uncovered_part).sum(axis=1, keepdims=True)
    items = [
        *books.energy_items(case),
        *books.loss_items(case),
        Item("reserve", labels, np.where(case.curtailable, 0, moved)),
        Item("uncertainty", labels, charged),
        Item("reserve_congestion_rent", OPERATOR, rent),
        Item("reserve_shortage", OPERATOR, uncovered),
        books.ftr_item(case, case.lossless_lmp),
        *product_items(case),
    ]
    books.check_books(case, log, items)
    if case.costs_reserve:
        loss = _curves(case, case.q) - _curves(case, case.p) - case.hours * moved
        loss -= case.hours * case.constraints.price("p_mw", "worst_") * (case.q - case.p)
        loss += case.hours * (case.offer_cost - case.products.cost)
        forgiven = tolerances.books(np.abs(loss).sum(axis=0)) + case.hours * (
            case.price_tolerance * np.abs(case.q - case.p)
        ).sum(axis=0)
        message = "its reserve earns {} less than it costs over the horizon"
        where = elements.producing & ~case.curtailable
        log.exceeds("cost_recovery", loss.sum(axis=0)[None], forgiven, labels, message, where)
    return "every item recomputed, each period's sum, and the recovery of reserve cost"
