"""Both dispatches against the network and the units' limits."""

import numpy as np

from pp_robust.verification.checks.dispatch import check_dispatch
from pp_robust.verification.checks.flows import check_flows, replay
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust.verification.worst_case.awards import level_limits
from pp_robust.verification.worst_case.case import WorstCase


def check_both_flows(case: WorstCase, log: Log) -> str:
    how = check_flows(case, log)
    limits, topology, changed = case.limits, case.topology, case.p + case.change
    flow, _, lacking = replay(case, changed)
    if case.losses is not None:  # they change by the forecast's loss factors
        moved = case.losses.injections(changed) - case.losses.injections(case.p)
        lacking = topology.by_island(moved * (1 - case.losses.reported_factor))
    message = "in the scenario, the island of this bus is {} MW out of balance"
    log.exceeds(
        "worst_balance", topology.at_references(np.abs(lacking)), MW, case.grid.buses, message
    )
    log.differs("worst_flow", "p_worst_mw", case.worst_flow, flow, MW, case.grid.branches.labels)
    over = limits.excess(limits.spread(flow))
    log.exceeds("worst_overload", over, MW, limits.labels, "{} MW over its limit in the scenario")
    return f"{how}, for the forecast and the scenario"


def check_dispatches(case: WorstCase, log: Log) -> str:
    check_dispatch(case, log)
    elements, labels, q = case.elements, case.elements.labels, case.q
    log.differs("worst_limit", "p_worst_mw", q, case.p, MW, labels, ~case.moving)
    available = elements.high + case.deviation * case.curtailable
    beyond = np.maximum(q - available, elements.low - q)
    log.exceeds("worst_limit", beyond, MW, labels, "p_worst_mw is {} MW out of range", case.moving)
    for limit in level_limits(case):
        values = case.states_with_awards()[0]
        message = "in the scenario, its level can be {} MWh out of range"
        log.exceeds("worst_limit", -limit.slack(values), MW, labels, message)
    for way, sign in zip(WAYS, (1, -1), strict=True):
        message = f"{{}} MW more {way}ward reserve than its ramp or limit allows"
        log.exceeds(
            "reserve_ramp", sign * (q - case.p) - case.most_reserve[way], MW, labels, message
        )
    if case.ramp_limits == "all":
        for rule in case.rules:
            message = f"p_worst_mw is {{}} MW beyond the {rule.name}"
            log.exceeds("worst_ramp", -rule.headroom(q), MW, labels, message)
    return f"limits, demand, commitment, stored energy, and ramp_limits '{case.ramp_limits}'"
