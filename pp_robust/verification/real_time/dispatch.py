"""The schedule for the forecast: the given commitment, the limits, and the reserves they leave."""

import numpy as np

from pp_robust.verification.checks.costs import check_costs
from pp_robust.verification.checks.dispatch import (
    check_demand,
    check_given_commitment,
    check_limits,
    check_ramps,
)
from pp_robust.verification.checks.storage import check_storage
from pp_robust.verification.facts.case import WAYS, as_reported
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.timing import initial_power, switching_floor, switching_ramp
from pp_robust.verification.real_time.awards import taken
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats

OTHER = {"up": "down", "down": "up"}


def check_dispatch(case: RealTime, log: Log) -> str:
    check_limits(case, log)
    check_demand(case, log)
    check_ramps(case, log)
    check_storage(case, log)
    check_given_commitment(case, log)
    _check_products(case, log)
    return "limits, demand, the given commitment, ramps, reserves and stored energy"


def check_cost(case: RealTime, log: Log) -> str:
    return check_costs(case, log, 0.0)


def step_headroom(case: RealTime, way: str) -> Floats:
    """What the forecast leaves of the ramp into each period; infinite where there is none."""
    timing, initial = case.timing, initial_power(case.inputs, case.elements)
    before = np.vstack([np.where(timing.start[0], 0, initial), case.p[:-1]])
    change = (case.p - before) * (1 if way == "up" else -1)
    headroom = step_limit(case, way) - change - taken(case, "ramp", way)
    return np.where(np.isnan(headroom), np.inf, headroom)


def step_limit(case: RealTime, way: str) -> Floats:
    """A start is a step from 0, and a stop a step to it."""
    timing = case.timing
    ramp = case.inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf) * case.hours
    limit = np.where(case.on & ~timing.start & case.elements.producing, ramp, np.inf)
    if way == "up":
        first = switching_ramp(case.inputs, case.elements, "startup")
        last = -switching_floor(case.inputs, case.elements, "shutdown")
    else:
        first = -switching_floor(case.inputs, case.elements, "startup")
        last = switching_ramp(case.inputs, case.elements, "shutdown")
    limit = np.where(timing.start, first, limit)
    return np.where(timing.stop, np.vstack([last[:1], last[:-1]]), limit)


def in_injection(case: RealTime, values: dict[str, Floats], way: str) -> Floats:
    """The upward reserve of a storage or a load is a fall of its p_mw."""
    return np.where(case.elements.labels.among("storage", "load"), values[OTHER[way]], values[way])


def _check_products(case: RealTime, log: Log) -> None:
    elements, labels = case.elements, case.elements.labels
    listed = case.sells & elements.live
    capacity = {"up": elements.high - case.p, "down": case.p - elements.low}
    capacity = {way: own - taken(case, "capacity", way) for way, own in capacity.items()}
    for way in WAYS:
        held, beyond = (
            case.paid_reserve[way],
            np.maximum(case.reach[way] - case.headroom[way], -case.reach[way]),
        )
        message = f"reserve_{way}_mw is {{}} MW out of range"
        log.exceeds("reserve", beyond, MW, labels, message, np.isfinite(case.reach[way]))
        log.differs(
            "reserve", f"reserve_{way}_mw", case.reserve[way], as_reported(held), MW, labels
        )
        headroom = step_headroom(case, way)
        whole = case.inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf) * case.hours
        ahead = np.vstack([headroom[1:], whole])
        if case.decoupled:
            limit = step_limit(case, way) - taken(case, "ramp", way)
            ahead[0] = np.vstack([limit[1:], whole])[0]
        steps = case.on | np.vstack([case.on[1:], case.on[-1:]])
        expected = {
            "capacity": (np.where(case.on, in_injection(case, capacity, way), 0), listed),
            "ramp": (np.where(steps, ahead, 0), listed),
            "initial_ramp": (
                headroom,
                listed & (np.arange(case.periods)[:, None] == 0) & (case.on | case.timing.stop),
            ),
        }
        for kind, (mw, where) in expected.items():
            name, reported = f"{kind}_reserve_{way}_mw", case.product[kind, way]
            log.differs("reserve", name, reported, as_reported(mw), MW, labels, where)
