"""Each bid within what it offered, and each unit's power and reserve within its limits."""

import numpy as np

from pp_robust.verification.checks.costs import check_costs
from pp_robust.verification.checks.dispatch import (
    check_demand,
    check_given_commitment,
    check_limits,
)
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.report import Log
from pp_robust.verification.security.case import Security
from pp_robust.verification.security.linked import check_links
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats


def check_dispatch(case: Security, log: Log) -> str:
    check_limits(case.without_bids, log)
    check_demand(case.without_bids, log)
    check_given_commitment(case, log)
    check_links(case, log)
    least = np.where(np.isnan(case.bid_price), case.bid_mw, 0)
    outside = np.maximum(case.cleared - case.bid_mw, least - case.cleared)
    log.exceeds("bid", outside, MW, case.bid_labels, "cleared_mw is {} MW outside what was bid")
    labels = case.elements.labels
    loads = labels.among("load")
    bought = case.element_sheet("load", loads).optional("bid_mw")
    log.differs(
        "bid",
        "bid_mw",
        np.nan_to_num(bought),
        case.of_loads(case.energy_mw)[:, loads],
        MW,
        labels[loads],
    )
    offered = case.of_units(case.is_reserve.astype(float)) > 0
    for name, award in case.award.items():
        own = case.cleared * (case.bid_type == name)
        free = case.elements.producing & case.on & ~case.by_bids & ~offered
        log.differs(
            "reserve",
            f"its {name} reserve",
            award,
            case.of_units(own) + case.of_loads(own),
            MW,
            labels,
            ~free,
        )
        log.exceeds("reserve", -award, MW, labels, f"its {name} reserve is negative")
    log.exceeds("reserve", -headroom(case), MW, labels, "power and reserve pass a limit by {} MW")
    return "bids, limits, demand, the given commitment and reserves"


def check_cost(case: Security, log: Log) -> str:
    money = case.hours * case.cleared * np.nan_to_num(case.bid_price) * np.where(case.sells, 1, -1)
    money += case.hours * case.cleared * case.bid_co2
    return check_costs(
        case.without_bids, log, case.of_units(money * (case.bid_load < 0)) + case.of_loads(money)
    )


def headroom(case: Security) -> Floats:
    """The least that is left of any limit which ties an element's power and reserves together."""
    inputs, elements = case.inputs, case.elements
    capacity = np.where(elements.producing & case.on, elements.high, np.inf)
    most = inputs.varying(TABLES, "max_reserve_up_mw", np.inf)
    ramp = inputs.static(TABLES, "ramp_up_mw_per_h", np.inf)
    left = []
    for contingency_class in case.classes:
        held = case.held(contingency_class)
        left += [capacity - case.p - held, most - held]
    left += [
        np.where(ramp < np.inf, ramp * minutes / 60, np.inf) - case.award[name]
        for name, (minutes, _) in case.types.items()
    ]
    bought = case.of_loads(case.energy_mw * ~np.isnan(case.bid_price))
    sells = case.of_loads(1.0 * case.bid_open * case.is_reserve) > 0
    left.append(np.where(sells, bought - sum(case.award.values()), np.inf))
    for limit in case.award_limits:
        if any(variable == "up" for variable, _, _ in limit.terms):
            left.append(
                np.where(elements.producing, limit.slack(case.states_with_awards()[0]), np.inf)
            )
    return np.min(left, axis=0)
