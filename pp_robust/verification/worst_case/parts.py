"""The parts into which each running producer splits its prices: (66) and (C4)."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust_converters.arrays import Flags, Floats


def check_parts(case: WorstCase, log: Log) -> None:
    elements, labels, parts = case.elements, case.elements.labels, case.parts
    lmp, ulmp = case.lmp[:, elements.bus], case.ulmp[:, elements.bus]
    slope = case.unit_column["marginal_cost"]
    tolerance = tolerances.price(np.hstack([lmp, ulmp, *parts.values()]))
    for name, values in {"marginal_cost": slope, **parts}.items():
        message = f"has a price part {name}, but is no running producer"
        log.flag("price_parts", ~case.running & ~np.isnan(values), labels, message)
    shared = parts["worst_capacity"] + parts["worst_ramp"] + parts.get("worst_limit", 0)
    for name, price, total in (
        ("lmp", lmp, slope + shared + parts["capacity"] + parts["ramp"] + parts.get("limit", 0)),
        (
            "ulmp",
            ulmp,
            slope * case.costs_reserve + shared + parts["reserve_ramp"] + case.offer_part,
        ),
    ):
        where = case.running & ~np.isnan(price)
        log.differs("price_parts", f"the sum for {name}", total, price, tolerance, labels, where)

    priced = case.running & ~np.isnan(lmp)
    if case.constraints:
        both, worst = (-case.constraints.price("p_mw", own) for own in ("", "worst_"))
        for part, own in (("limit", both - worst), ("worst_limit", worst)):
            log.differs("price_parts", f"price_{part}", parts[part], own, tolerance, labels, priced)
    margin = case.curves.margin
    valid = slope.clip(*(case.curves.slope(case.costed + sign * margin) for sign in (-1, 1)))
    log.differs("price_parts", "marginal_cost", slope, valid, tolerance, labels, priced)
    available, most = elements.high + case.deviation * case.curtailable, case.most_reserve
    up, down = case.reserve_cost["up"], case.reserve_cost["down"]
    valid = case.offer_part.clip(
        np.where(case.reach["up"] > AT_LIMIT_MW, up, -down),
        np.where(case.reach["down"] > AT_LIMIT_MW, -down, up),
    )
    log.differs(
        "price_parts", "price_reserve_offer", case.offer_part, valid, tolerance, labels, priced
    )
    for part, value, low, high, with_awards in (
        ("capacity", case.p, elements.low, elements.high, "range {}"),
        ("worst_capacity", case.q, elements.low, available, "range {} in the scenario"),
        (
            "reserve_ramp",
            case.q - case.p,
            -most["down"],
            most["up"],
            "max_reserve_{}_mw in the scenario",
        ),
    ):
        below = np.minimum(value - low, case.left_by_awards(with_awards.format("down")))
        above = np.minimum(high - value, case.left_by_awards(with_awards.format("up")))
        valid = parts[part].clip(*_cone(below <= AT_LIMIT_MW, above <= AT_LIMIT_MW))
        name = f"price_{part}, given the limits that are reached,"
        log.differs("price_parts", name, parts[part], valid, tolerance, labels, priced)
    for part, power, kept in (
        ("ramp", case.p, True),
        ("worst_ramp", case.q, case.ramp_limits == "all"),
    ):
        misfit = _ramp_misfit(case, parts[part], power, kept)
        message = f"price_{part} is {{}} from any that the ramps it has reached explain"
        # Where awards share the ramps, the best response is checked instead.
        shared_ramps = [np.isfinite(own.bound) for own in case.award_limits if "ramp" in own.name]
        alone = priced & ~np.any([0 * priced, *shared_ramps], axis=(0, 1))
        log.exceeds("price_parts", misfit, case.periods * tolerance.max(), labels, message, alone)


def _cone(at_low: Flags, at_high: Flags) -> tuple[Floats, Floats]:
    """The range of the signed dual of a limit on both sides."""
    return np.where(at_low, -np.inf, 0), np.where(at_high, np.inf, 0)


def _ramp_misfit(case: WorstCase, part: Floats, power: Floats, kept: bool) -> Floats:
    """A part is the dual into its period, less that out of it, plus that of a start or stop.

    So the range of each period's dual follows from that of the next.
    """
    reached = {rule.name: kept & (rule.headroom(power) <= AT_LIMIT_MW) for rule in case.rules}
    least, most = _cone(reached["ramp_down"], reached["ramp_up"])
    switching = np.where(reached["startup_ramp"] | reached["shutdown_ramp"], np.inf, 0)
    consuming = np.where(reached["startup_intake"] | reached["shutdown_intake"], np.inf, 0)
    low = high = np.zeros(part.shape[1])
    misfit = np.zeros(part.shape)
    for t in reversed(range(len(part))):
        unknown = np.isnan(part[t])
        low = np.where(unknown, -np.inf, low + part[t] - switching[t])
        high = np.where(unknown, np.inf, high + part[t] + consuming[t])
        misfit[t] = np.maximum(low - most[t], least[t] - high)
        low, high = low.clip(least[t], most[t]), high.clip(least[t], most[t])
    return misfit
