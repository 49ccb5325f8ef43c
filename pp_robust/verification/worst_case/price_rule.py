"""The price rule in the worst scenario, by a finite difference on the audit's own LP."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.price_rule import BROKEN, load_steps, states_sides
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.report import Log
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.serving import Serving
from pp_robust_converters.arrays import Floats

# A limit may lie within the first step by chance, but hardly within the second too.
_STEPS_MW = (1e-3, 1e-5)


def check_chosen_prices(case: WorstCase, log: Log) -> str:
    storage, step = read_storage(case.inputs, case.elements), _step_of_loads(case)
    idle = np.abs(case.p[:, storage.columns]) < tolerances.MW
    if (idle & ((storage.charging != storage.discharging) | storage.rigid)).any():
        return "not checked: the direction of an idle storage with losses is not known"
    serving = Serving(case, case.costs_reserve)
    serving.enter(case.deviation)
    cost, shed = serving.cost(), _shed(case, serving, 0 * step)
    if not step.any() or not np.isclose(cost, case.total_cost, rtol=1e-6):
        return "not checked: there is no load, or the scenario's cost is not confirmed"
    worth = np.nansum(step * case.lmp[:, case.elements.bus])
    slopes = [case.curves.slope(case.costed + mw) for mw in (-1e-2, 1e-2)]
    doubt = np.where(case.curves.exact, slopes[1] - slopes[0], 0).max(axis=1, keepdims=True)
    forgiven = (np.abs(step) * (4 * case.price_tolerance + doubt)).sum()
    excess = []
    for mw in _STEPS_MW:
        serving.add_load(mw * step)
        excess.append((serving.cost() - cost) / mw / case.hours - worth)
        unserved = np.isinf(excess[-1]) or _shed(case, serving, mw * step) > shed + mw / 10
        if excess[-1] <= max(forgiven, excess[0] / 2) or (unserved and not states_sides(case)):
            return "by a small step of the loads"
    log.add("price_rule", BROKEN, amount=excess[0])
    return "by a small step of the loads"


def _step_of_loads(case: WorstCase) -> Floats:
    """Periods by elements: one load at each node takes the node's step."""
    elements, step = case.elements, np.zeros(case.p.shape)
    loads = np.flatnonzero(elements.fixed_load & elements.live)
    nodes, first = np.unique(case.grid.node[elements.bus[loads]], return_index=True)
    step[:, loads[first]] = sum(load_steps(case), np.zeros((case.periods, case.topology.nodes)))[
        :, nodes
    ]
    return step


def _shed(case: WorstCase, serving: Serving, more: Floats) -> float:
    return float((case.elements.high + more - serving.lp.value(serving.p))[case.sheddable].sum())
