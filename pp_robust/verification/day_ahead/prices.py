"""The prices, taken together, must be duals of the dispatch with its commitment fixed (RED)."""

import numpy as np

from pp_robust.verification.checks.equilibrium import check_equilibrium
from pp_robust.verification.checks.price_rule import NEAR_MW, check_price_rule
from pp_robust.verification.checks.prices import (
    check_branch_prices,
    check_lmps,
)
from pp_robust.verification.checks.steps import element_steps
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.opportunity import check_opportunities
from pp_robust.verification.day_ahead.points import check_points
from pp_robust.verification.day_ahead.response import Responses
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Flags, Floats


def check_prices(case: DayAhead, log: Log) -> str:
    check_lmps(case, log)
    check_branch_prices(case, log, binding=not case.relaxed)
    check_points(case, log)
    more, reserve_price = case.constraints.price("p_mw"), reserve_prices(case)
    worth = [case.earned + more, *(reserve_price[way] - case.reserve_cost[way] for way in WAYS)]
    how = check_opportunities(case, log, worth)
    lost = f"; lost opportunity costs {how}" if how else ""
    if case.relaxed:
        return f"against the network, the worst points and the relaxation's cost{lost}"
    apart, own = set_apart(case), ~case.bids.bidder
    check_equilibrium(case, log, reserve_price, more * own, apart & own)
    responses, labels = Responses(case, worth) if apart.any() else None, case.elements.labels
    for column in np.flatnonzero(apart).tolist():
        assert responses is not None
        gain, period = responses.gain(column, assured=False)
        if gain > 1e-5:
            message = "would gain {} per hour by leaving its dispatch at these prices"
            log.add("equilibrium", message, period, labels.et[column], labels.element[column], gain)
    return f"against the network, the worst points and each unit's best response{lost}"


def check_chosen_prices(case: DayAhead, log: Log) -> str:
    if case.relaxed:
        return "not checked: the prices are those of another dispatch"
    price = reserve_prices(case)
    sells = (case.offered["up"] + case.offered["down"] > 0) & (price["up"] + price["down"] != 0)
    loose = case.may_buy | sells.any(axis=0) | case.level_price.any(axis=0)
    loose |= case.products.sellers & ~case.elements.producing
    if case.ranges.followed.any():
        return "not checked: a step of load may move the participations"
    premium = case.constraints.price("p_mw") * ~case.bids.bidder
    steps = element_steps(case, price, premium, NEAR_MW, loose)
    only_producers = not (case.offered["up"] + case.offered["down"] > 0).any()
    whole = only_producers or not any(own.any() for own in case.required.values())
    whole &= not case.sources.uncertain.any() and not case.constraints
    return check_price_rule(case, log, steps, whole=whole, requirements=only_producers)


def set_apart(case: DayAhead) -> Flags:
    """The elements whose best response takes an LP of its own."""
    apart = case.bids.bidder | (case.offered["up"] + case.offered["down"] > 0).any(axis=0)
    apart |= case.level_price.any(axis=0)
    return np.asarray(apart | (case.products.sellers & ~case.elements.producing))


def reserve_prices(case: DayAhead) -> dict[str, Floats]:
    return {
        way: sign * np.nan_to_num(case.ump[way][:, case.elements.bus])
        + case.required_price[way] @ case.zones
        + case.constraints.price(f"reserve_{way}_mw")
        for way, sign in (("up", 1), ("down", -1))
    }
