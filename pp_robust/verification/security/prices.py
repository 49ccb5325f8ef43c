"""Security prices: each bid's follows from its buses', and nobody gains by another quantity."""

import numpy as np

from pp_robust.verification.checks.equilibrium import check_steps
from pp_robust.verification.checks.prices import check_congestion, check_network_prices
from pp_robust.verification.checks.steps import LESS, MORE, Steps, offer_power
from pp_robust.verification.facts.elements import PRODUCERS, UNITS
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.report import Log
from pp_robust.verification.security.awards import check_offers
from pp_robust.verification.security.case import Security
from pp_robust.verification.security.dispatch import headroom
from pp_robust.verification.security.linked import keep_links, linked
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Flags, Floats


def check_prices(case: Security, log: Log) -> str:
    buses, tolerance = case.grid.buses, case.price_tolerance
    what = "the sum of its parts"
    log.differs("lmp_parts", what, sum(case.lmp_parts.values()), case.lmp, tolerance, buses)
    split = np.nan_to_num(case.load_price["zero"] - case.load_price["full"])
    log.exceeds(
        "security_price", split, tolerance, buses, "full security is cheaper than none by {}"
    )
    check_congestion(case, log, case.flow_price - case.imposed)
    _check_element_prices(case, log)
    _check_bids(case, log)
    _check_curves(case, log)
    check_offers(case, log)
    if case.lossy or (numbers(case.stored.table("contingency"), "price") > 0).any():
        return "against each bid and cost curve, but not against the network"
    check_network_prices(
        case, log, "lmp_network", "lmp", case.lmp, case.limits.gathered(case.limits.flow_price)
    )
    what = "lmp_load_zero_security"
    log.differs("security_price", what, case.load_price["zero"], case.lmp, tolerance, buses)
    return "against each bid and cost curve, and the network"


def element_prices(case: Security) -> Floats:
    """For each MW of `p_mw`. With exact outages a unit's is lower than its bus's, as reported."""
    elements, ends = case.elements, case.elements.terminals
    drawn = -elements.by_owner(
        case.load_price_at(ends.bus, case.security[:, ends.owner]) * ends.slope
    )
    made = np.where(case.exact & elements.producing, case.own_price, case.lmp[:, elements.bus])
    return np.where(elements.labels.among(*PRODUCERS), made, drawn)


def _check_element_prices(case: Security, log: Log) -> None:
    elements, labels, tolerance = case.elements, case.elements.labels, case.price_tolerance
    listed = elements.live & labels.among(*UNITS, "load")
    log.differs(
        "security_price", "price", case.own_price, element_prices(case), tolerance, labels, listed
    )
    pairs = [("price", case.own_price, case.lmp, elements.producing)]
    pairs += [
        (f"its {name} price", own, case.reserve_price[name], ~np.isnan(own))
        for name, own in case.award_price.items()
    ]
    for name, own, of_bus, where in pairs:
        above = np.nan_to_num(own - of_bus[:, elements.bus])
        message = f"{name} differs from its bus's by {{}}"
        log.exceeds(
            "security_price",
            above if case.exact else np.abs(above),
            tolerance,
            labels,
            message,
            where,
        )


def _limited_margin(case: Security) -> Floats:
    """Of each bid, with the prices of the limits on its unit."""
    made = (case.bid_unit >= 0) & ~case.is_reserve
    return case.bid_margin + np.where(made, case.constraints.price("p_mw")[:, case.bid_unit], 0)


def _check_bids(case: Security, log: Log) -> None:
    labels = case.bid_labels
    tolerance = case.price_tolerance
    unit = case.bid_unit
    load = case.bid_load
    sold = np.where(unit >= 0, element_prices(case)[:, unit], 0)
    expected = np.where(
        load >= 0, case.load_price_at(case.elements.bus[load], case.bid_security) - sold, sold
    )
    for name, price in case.award_price.items():
        own = price[:, np.maximum(unit, load)]
        expected = np.where(
            case.bid_type == name, np.where(case.bid_mw > 0, own, case.price), expected
        )
    log.differs("bid_price", "price", case.price, expected, tolerance, labels, case.bid_open)
    margin = np.nan_to_num(_limited_margin(case))
    tight = np.hstack([headroom(case) < AT_LIMIT_MW, np.zeros((case.periods, 1), bool)])
    # In the conventional market a load may lose on energy what it gains on reserve.
    loses = (case.cleared > AT_LIMIT_MW) & ~(tight[:, load] & ~case.is_reserve)
    tied = np.hstack([linked(case), np.zeros((case.periods, 1), bool)])[:, unit] & ~case.is_reserve
    margin = np.where(tied, 0, margin)
    message = "is accepted at {} per MWh worse than it bid"
    log.exceeds("equilibrium", -margin, tolerance, labels, message, loses)
    free = (
        (case.cleared < case.bid_mw - AT_LIMIT_MW)
        & ~tight[:, unit]
        & ~(tight[:, load] & case.is_reserve)
    )
    log.exceeds(
        "equilibrium", margin, tolerance, labels, "is refused though it would gain {} per MWh", free
    )


def curve_steps(case: Security, near: float, loose: Flags | bool = False) -> Steps:
    """What each element gains by a small step along its cost curve."""
    steps = Steps(case.without_bids, near, loose)
    sign = np.where(case.elements.labels.among(*PRODUCERS), 1, -1)
    offer_power(
        case.without_bids, steps, sign * element_prices(case) + case.constraints.price("p_mw")
    )
    return steps


def _check_curves(case: Security, log: Log) -> None:
    steps, labels = curve_steps(case, AT_LIMIT_MW), case.elements.labels
    steps.high[MORE, (headroom(case) < AT_LIMIT_MW) & case.elements.producing] = 0
    message, tied = "would gain {} per MWh by leaving its dispatch", linked(case)
    for way in (MORE, LESS):
        able = (steps.high[way] > 0) & ~tied
        log.exceeds("equilibrium", steps.gain[way], case.price_tolerance, labels, message, able)
    if tied.any():
        offer_bids(case, steps)
        steps.high[MORE, (headroom(case) < AT_LIMIT_MW) & case.elements.producing] = 0
        keep_links(case, steps)
        check_steps(case, log, steps, ~np.asarray(tied.any(axis=0)))


def offer_bids(case: Security, steps: Steps) -> None:
    """An element moves by whichever of its bids loses least."""
    margin = _limited_margin(case)
    priced = case.bid_open & np.isin(case.kind, ("generation", "load")) & ~np.isnan(margin)
    owner = np.maximum(case.bid_unit, case.bid_load)
    for way, gain, left in (
        (MORE, margin, case.bid_mw - case.cleared),
        (LESS, -margin, case.cleared),
    ):
        best = np.where(steps.high[way] > 0, steps.gain[way], -np.inf)
        period, bid = np.nonzero(priced & (left > steps.near))
        np.maximum.at(best, (period, owner[bid]), gain[period, bid])
        steps.high[way], steps.gain[way] = best > -np.inf, np.where(best > -np.inf, best, 0)
