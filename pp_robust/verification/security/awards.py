"""Reserve offers and awards of products, beside the reserve for contingencies."""

import numpy as np

from pp_robust.verification.checks.steps import AWARDS, Steps, offer_awards
from pp_robust.verification.report import Log
from pp_robust.verification.security.case import Security


def check_offers(case: Security, log: Log) -> None:
    """Reserve that is held beyond the awards earns at least its offer."""
    earned = sum(np.nan_to_num(case.award_price[name]) * mw for name, mw in case.award.items())
    asked = case.reserve_cost["up"] * case.reach["up"]
    tolerance = case.price_tolerance * (1 + case.reach["up"])
    message = "its reserve earns {} per hour less than it asks"
    log.exceeds("equilibrium", asked - earned, tolerance, case.elements.labels, message)


def keep_awards(case: Security, steps: Steps) -> None:
    """Awards may change too. One that an outage calls in full is held, since it saves reserve."""
    if not case.products.exist:
        return
    offer_awards(case, steps, case.states_with_awards()[0], case.award_limits)
    for name in case.classes:
        products = case.called_products(name)
        in_full = case.held(name) > case.products.running[products].sum(axis=0) - steps.near
        for k in np.flatnonzero(products):
            steps.high[AWARDS + 4 * k + 1, in_full & (case.held(name) > steps.near)] = 0
