"""The price rule in the security market, with the contingencies' prices held."""

import numpy as np

from pp_robust.verification.checks.price_rule import NEAR_MW, check_price_rule
from pp_robust.verification.checks.steps import MORE
from pp_robust.verification.report import Log
from pp_robust.verification.security.case import Security
from pp_robust.verification.security.dispatch import headroom
from pp_robust.verification.security.linked import linked
from pp_robust.verification.security.prices import curve_steps, offer_bids
from pp_robust.verification.tolerances import AT_LIMIT_MW


def check_chosen_prices(case: Security, log: Log) -> str:
    if case.lossy:
        return "not checked: there are losses"
    elements = case.elements
    # Whoever trades energy for reserve, or with one partner, may have no loss on either.
    sells = np.any([np.nan_to_num(own) > 0 for own in case.award_price.values()], axis=0)
    trades = 1.0 * (case.bid_open & (case.kind == "transaction") & ~np.isnan(case.bid_price))
    loose = (sells & (headroom(case) < AT_LIMIT_MW)) | (
        case.of_units(trades) + case.of_loads(trades) > 0
    )
    steps = curve_steps(case, NEAR_MW, loose | linked(case))
    offer_bids(case, steps)
    steps.high[MORE, elements.producing & (case.p > elements.high - NEAR_MW)] = 0
    steps.gain = steps.gain.clip(max=0)
    whole = not case.stored.number("contingencies") and not case.constraints
    return check_price_rule(case, log, steps, whole=whole)
