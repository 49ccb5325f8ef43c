"""The claim that every path can be followed, and the prices of the ramps that this holds back.

With a re-dispatch within the reserves for each period, it is enough that any power in one range can
follow any in the one before, and that no run of calls empties or fills a storage.
"""

import copy

import numpy as np

from pp_robust.verification.checks.equilibrium import check_equilibrium
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.prices import reserve_prices, set_apart
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW
from pp_robust_converters.arrays import Floats


def check_paths(case: DayAhead, log: Log) -> str:
    claimed = case.stored.flag("path_robust")
    if not claimed and not case.multistage:
        return ""
    if not case.multistage and not (case.sources.uncertain.any() and case.budget):
        return "the forecast is the only path"
    labels, values = case.elements.labels, case.with_reserves
    slack = {}
    for limit in case.ranges.limits():
        slack[limit.name] = limit.slack(values)
        message = f"a call of its reserve would pass {limit.name} by {{}} MW"
        log.exceeds("path", -slack[limit.name], MW, labels, message, case.elements.producing)
    log.flag("path", case.ranges.share < 0, labels, "participation is negative")
    if case.storage_rule == "period" and case.periods > 1:
        held = np.where(labels.among("storage"), case.reach["up"] + case.reach["down"], 0)
        log.exceeds("path", held, MW, labels, "its {} MW of reserve last for one period only")
    if case.multistage and not len(log):
        _check_ranges(case, log, slack)
        _check_ramp_prices(case, log, slack)
    return "from each end of a range to each end of the next"


def _check_ranges(case: DayAhead, log: Log, slack: dict[str, Floats]) -> None:
    """Real time is told to keep these. A unit without one must be free to move."""
    labels, producing, ranges = case.elements.labels, case.elements.producing, case.ranges
    up, down = ranges.free("up"), ranges.free("down")
    for column, end in (
        ("range_min_mw", case.p - np.where(producing, down, up)),
        ("range_max_mw", case.p + np.where(producing, up, down)),
    ):
        reported = ranges.reported(column)
        log.differs("range", column, reported, end, MW, labels, ~np.isnan(reported))
    for rule in case.rules:
        if rule.name in ("ramp_up", "ramp_down") and rule.reserve is None:
            column = f"held_{rule.name}_mw"
            held, reported = rule.headroom(case.p) - slack[rule.name], ranges.reported(column)
            log.differs("range", column, reported, held, MW, labels, reported > 0)


def _check_ramp_prices(case: DayAhead, log: Log, slack: dict[str, Floats]) -> None:
    """With these prices in place of its ramps, a unit would still choose its power and reserves."""
    if case.relaxed:
        return
    labels, now = case.elements.labels, {}
    for way in WAYS:
        now[way] = np.nan_to_num(case.ranges.reported(f"ramp_{way}_price"))
        wrong = np.where(slack[f"ramp_{way}"] > AT_LIMIT_MW, np.abs(now[way]), -now[way])
        message = f"ramp_{way}_price is {{}} off, since it is negative or the ramp does not bind"
        log.exceeds("ramp_price", wrong, case.price_tolerance, labels, message)
    later = {way: np.vstack([own[1:], 0 * own[:1]]) for way, own in now.items()}
    paid = {"up": now["up"] + later["down"], "down": now["down"] + later["up"]}
    price = {way: own - paid[way] for way, own in reserve_prices(case).items()}
    free = copy.copy(case)
    free.rules = [own for own in case.rules if not own.name.startswith("ramp_")]
    free.path_limits = [own for own in case.path_limits if not own.name.startswith("ramp_")]
    premium = case.constraints.price("p_mw") + paid["down"] - paid["up"]
    check_equilibrium(free, log, price, premium, set_apart(case) | ~case.elements.producing)
