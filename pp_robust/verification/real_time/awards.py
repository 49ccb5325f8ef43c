"""Awards of reserve products beside the policy: what they take of each limit, and their margins."""

import numpy as np

from pp_robust.verification.checks.equilibrium import check_steps
from pp_robust.verification.checks.steps import AWARDS, Steps, offer_awards
from pp_robust.verification.facts.award_limits import (
    AwardLimit,
    Term,
    award_values,
    held_terms,
    output_terms,
    ramp_terms,
    regulated_range,
)
from pp_robust.verification.facts.elements import PRODUCERS
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Floats

_OTHER = {"up": "down", "down": "up"}


def award_terms(case: RealTime, kind: str, way: str) -> list[Term]:
    """The awards in one of the policy's limits, which is in the element's own sign."""
    if kind != "ramp":
        makes = case.elements.labels.among(*PRODUCERS)
        return [*held_terms(case, way, 1.0 * makes), *held_terms(case, _OTHER[way], 1.0 * ~makes)]
    against = case.timing.stop if way == "up" else case.timing.start
    terms = [(own, back, rate * ~against) for own, back, rate in ramp_terms(case, way)]
    if way == "down":
        terms += [(own, back, 1.0 * case.timing.stop) for own, back, _ in output_terms(case, 1)]
    return list(terms)


def taken(case: RealTime, kind: str, way: str) -> Floats:
    """MW of one of those limits, with the range that a regulating unit gives up."""
    if not case.products.exist:
        return np.zeros(case.p.shape)
    mw = -AwardLimit(kind, award_terms(case, kind, way), 0 * case.p).slack(award_values(case))
    if kind == "capacity":
        side = 1 if way == "up" else 0
        whole, kept = case.trading_range[side], regulated_range(case)[side]
        mw += np.where(whole == kept, 0, np.abs(whole - kept))
    return mw


def energy_kept(case: RealTime, column: int, way: str) -> Floats:
    """The MW that a storage's awards could move it by, in each period."""
    if not case.products.exist:
        return np.zeros(case.periods)
    return np.asarray(case.products.running[case.products.way == way, :, column].sum(axis=0))


def check_award_margins(case: RealTime, log: Log, prices: dict[tuple[str, str], Floats]) -> None:
    """No producer gains by other awards, once it pays the `prices` of the limits that they take."""
    if not case.products.exist:
        return
    steps = Steps(case, AT_LIMIT_MW)
    apart = [own for own in case.award_limits if all(term[0] != "p" for term in own.terms)]
    offer_awards(case, steps, case.states_with_awards()[0], apart)
    for (kind, way), price in prices.items():
        for variable, back, coefficient in award_terms(case, kind, way):
            k = variable[1]
            paid = np.roll(
                price * coefficient * (np.arange(case.periods) >= back)[:, None], -back, 0
            )
            steps.gain[AWARDS + 4 * int(k)] -= paid
            steps.gain[AWARDS + 4 * int(k) + 1] += paid
    steps.toll[AWARDS:] = 8 * case.price_tolerance
    steps.high[:, :, ~case.elements.producing] = 0
    check_steps(case, log, steps)
