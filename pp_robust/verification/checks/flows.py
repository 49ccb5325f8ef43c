"""Flows, balance and branch limits, against pandapower's DC power flow."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.facts.case import Case, as_reported
from pp_robust.verification.facts.elements import PASSIVE
from pp_robust.verification.facts.grid import Grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.probe import PowerFlow
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_flows(case: Case, log: Log) -> str:
    check_replayed(case, log, *replay(case, case.inputs, case.grid, case.p))
    return f"rundcpp in each of {case.periods} period(s), on {case.grid.islands} island(s)"


def check_replayed(case: Case, log: Log, flow: Floats, angle: Floats, lacking: Floats) -> None:
    grid, labels = case.grid, case.grid.branches.labels
    message = "the island of this bus needs {0:.6g} MW from a slack"
    unbalanced = ~(np.abs(lacking) <= tolerances.MW)
    log.flag("balance", unbalanced, grid.buses[grid.references], message, lacking)
    log.differs("flow", "p_from_mw", case.flow, flow, tolerances.MW, labels)
    angles = grid.from_reference(case.angle), grid.from_reference(angle)
    name = "va_degree, from its island's first bus,"
    log.differs("angle", name, *angles, tolerances.DEGREES, grid.buses, grid.island >= 0)
    limit = grid.branches.limit
    log.exceeds("overload", np.abs(flow) - limit, tolerances.MW, labels, "{} MW over its limit")
    stated = grid.carrying | ~np.isnan(case.limit)
    expected = as_reported(limit)
    log.differs("branch_limit", "limit_mw", case.limit, expected, tolerances.MW, labels, stated)
    _check_islands(case, log)


def replay(
    case: Case, inputs: Inputs, grid: Grid, p: Floats, more: Floats | float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """Flows, angles and what each island lacks, with these powers and `more` at the buses."""
    elements = case.elements
    if not grid.islands:
        return np.zeros_like(case.flow), case.angle, np.zeros((case.periods, 0))
    ours = ~elements.labels.among(*PASSIVE)[elements.terminals.owner]
    injections = totals(elements.injections(p) * ours, elements.terminals.bus, len(grid.buses))
    flow, angle, lacking = zip(*map(PowerFlow(inputs, grid).run, injections + more), strict=True)
    return np.array(flow), np.array(angle), np.array(lacking)


def _check_islands(case: Case, log: Log) -> None:
    """The numbers are free, but must group the buses as the net does."""
    grid = case.grid
    supplied = grid.island >= 0
    wrong = np.where(
        supplied, (case.island < 0) | (grid.from_reference(case.island) != 0), case.island != -1
    )
    for period, numbers in enumerate(case.island[:, grid.references]):
        _, group, sizes = np.unique(numbers, return_inverse=True, return_counts=True)
        wrong[period, grid.references] |= sizes[group] > 1
    log.flag("island", wrong, grid.buses, "island {0:g} is not the bus's island", case.island)
