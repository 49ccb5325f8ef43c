"""The price rule in real time."""

import numpy as np

from pp_robust.verification.checks.price_rule import NEAR_MW, check_price_rule
from pp_robust.verification.checks.steps import element_steps
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.real_time.prices import limit_premium
from pp_robust.verification.report import Log


def check_chosen_prices(case: RealTime, log: Log) -> str:
    if case.decoupled:
        return "not checked: only solving again can confirm a first-period price"
    paid = {way: case.required_price[way] @ case.zones for way in WAYS}
    ledger = case.stored.table("settlement")
    charges = numbers(ledger[ledger["item"] == "uncertainty"], "amount")
    # The policy is left out. If it pays for the limits that it uses, their prices stay.
    scarce = bool(np.nan_to_num(charges).any())
    storage = case.elements.labels.among("storage") & case.elements.chosen
    premium = case.constraints.price("p_mw") + (limit_premium(case) if scarce else 0.0)
    if case.by_policy:
        paid = case.reserve_cost
    loose = storage | case.products.sellers | case.sells & ~case.elements.producing
    steps = element_steps(case, paid, premium, NEAR_MW, loose & scarce)
    return check_price_rule(
        case,
        log,
        steps,
        branch_price=case.limits.own_price * (not scarce),
        whole=not (len(case.deviations) and case.by_policy) and not case.constraints,
        requirements=not case.by_policy,
        first_period_first=case.first_only,
    )
