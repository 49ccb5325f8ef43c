"""Real-time prices: only a limit that binds has one, and together they explain each dispatch."""

import numpy as np

from pp_robust.verification.checks.equilibrium import check_equilibrium
from pp_robust.verification.checks.prices import check_branch_prices, check_lmp_table, check_lmps
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.facts.virtual import VIRTUAL
from pp_robust.verification.real_time.awards import check_award_margins
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.real_time.dispatch import OTHER
from pp_robust.verification.real_time.policy import branch_slack, unit_slack
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Floats


def check_prices(case: RealTime, log: Log) -> str:
    if case.by_policy:
        _check_nodal(case, log)
    if case.decoupled:
        check_lmp_table(case, log)
        _check_binding(case, log)
        return "only that they exist, and that a limit with a price binds in some period"
    check_lmps(case, log)
    check_branch_prices(case, log)
    _check_binding(case, log)
    if case.by_policy:
        _check_margins(case, log)
        check_award_margins(case, log, _by_limit(case))
    else:
        _check_product(case, log)
    return "against the network, the limits that bind, and the units' marginal costs"


def _by_limit(case: RealTime) -> dict[tuple[str, str], Floats]:
    """Each price at the row of its limit: a ramp's on the step into a period, in own sign."""
    storage = case.elements.labels.among("storage", "load")
    prices: dict[tuple[str, str], Floats] = {}
    for way in WAYS:
        own = {
            kind: np.nan_to_num(
                np.where(storage, case.price[kind, OTHER[way]], case.price[kind, way])
            )
            for kind in ("capacity", "reserve", "ramp", "initial_ramp")
        }
        into = (
            own["ramp"]
            if case.decoupled
            else np.vstack([own["initial_ramp"][:1], own["ramp"][:-1]])
        )
        prices |= {
            ("capacity", way): own["capacity"],
            ("reserve", way): own["reserve"],
            ("ramp", way): into,
        }
    return prices


def limit_premium(case: RealTime) -> Floats:
    """What the prices of a unit's own limits add to the worth of a MW."""
    prices = _by_limit(case)
    ramp = prices["ramp", "up"] - prices["ramp", "down"]
    return prices["capacity", "down"] - prices["capacity", "up"] + np.diff(ramp, axis=0, append=0)


def _check_binding(case: RealTime, log: Log) -> None:
    slack, branches = unit_slack(case), branch_slack(case)
    pairs = [
        (f"{kind}_{way}_price", price, slack[kind, way], case.elements.labels)
        for (kind, way), price in _by_limit(case).items()
    ]
    pairs += [
        (f"reserve_{to}_price", case.limits.margin_price[to], spare, case.limits.labels)
        for to, spare in branches.items()
    ]
    for name, price, spare, labels in pairs:
        spare = spare.min(axis=0, keepdims=True) if case.decoupled else spare
        idle = (np.abs(price) > case.price_tolerance) & ~(spare <= AT_LIMIT_MW)
        log.flag(
            "limit_price",
            idle,
            labels,
            name + " is {0:.6g}, with {1:.6g} MW to spare",
            price,
            spare,
        )
        message = f"{name} is negative"
        log.flag(
            "limit_price", (price < -case.price_tolerance) & (not case.decoupled), labels, message
        )


def _check_margins(case: RealTime, log: Log) -> None:
    """Stationarity in p: the LMP, less the prices of the unit's limits, is a marginal cost."""
    elements, earned = case.elements, case.earned + case.constraints.price("p_mw")
    left = earned + limit_premium(case) + np.where(case.sheddable, case.shortage_price, 0)
    margin = case.curves.margin
    least, most = case.curves.slope(case.p - margin), case.curves.slope(case.p + margin)
    # Loads have no columns for the prices of their limits.
    load, low = elements.labels.among("load", VIRTUAL), np.where(case.sheddable, 0, elements.low)
    load &= ~case.sells
    least[load & (case.p < low + AT_LIMIT_MW)] = -np.inf
    most[load & (case.p > elements.high - AT_LIMIT_MW)] = np.inf
    moves = elements.chosen & elements.live & case.on & (elements.high > elements.low)
    moves &= ~(load & case.products.sellers)
    where = (moves | case.sheddable) & ~elements.labels.among("storage") & ~np.isnan(earned)
    message = "its prices differ from its marginal cost by {} per MWh"
    log.exceeds(
        "equilibrium",
        np.maximum(least - left, left - most),
        4 * case.price_tolerance,
        elements.labels,
        message,
        where,
    )


def _check_product(case: RealTime, log: Log) -> None:
    paid = {way: case.required_price[way] @ case.zones for way in WAYS}
    check_equilibrium(case, log, paid, case.constraints.price("p_mw"))


def _check_nodal(case: RealTime, log: Log) -> None:
    grid = case.grid
    for (kind, way), reported in case.nodal_price.items():
        price = np.where(case.sells, case.price[kind, way], np.nan)
        highest = np.full((case.topology.nodes, case.periods), np.nan)
        np.fmax.at(highest, grid.node[case.elements.bus], price.T)
        expected = np.where(np.isnan(case.lmp), np.nan, highest.T[:, grid.node[: len(grid.buses)]])
        what = f"{kind}_{way}_price"
        log.differs("nodal_price", what, reported, expected, case.price_tolerance, grid.buses)
