"""Flows, balance and branch limits, against pandapower's DC power flow."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.flow_limits import check_flow_limits
from pp_robust.verification.checks.losses import check_losses
from pp_robust.verification.facts.case import Case, as_reported
from pp_robust.verification.facts.elements import PASSIVE
from pp_robust.verification.facts.grid import Grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.probe import PowerFlow
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_flows(case: Case, log: Log) -> str:
    check_replayed(case, log, *replay(case, case.p))
    how = f"rundcpp in each of {case.periods} period(s), on {case.topology.islands} island(s)"
    if case.losses is None:
        return how
    check_losses(case, log)
    return f"{how}, with the losses drawn at the loads"


def check_replayed(case: Case, log: Log, flow: Floats, angle: Floats, lacking: Floats) -> None:
    """`lacking` is periods by islands."""
    grid, topology, labels = case.grid, case.topology, case.grid.branches.labels
    message, lacking = (
        "the island of this bus needs {0:.6g} MW from a slack",
        topology.at_references(lacking),
    )
    log.flag("balance", ~(np.abs(lacking) <= tolerances.MW), grid.buses, message, lacking)
    log.differs("flow", "p_from_mw", case.flow, flow, tolerances.MW, labels)
    angles = topology.from_reference(case.angle), topology.from_reference(angle)
    name = "va_degree, from its island's first bus,"
    log.differs("angle", name, *angles, tolerances.DEGREES, grid.buses, topology.island >= 0)

    limits = case.limits
    over = limits.excess(limits.spread(flow))[:, : limits.real]
    log.exceeds("overload", over, tolerances.MW, labels, "{} MW over its limit")
    stated = topology.carrying | ~np.isnan(case.limit)
    expected = as_reported(grid.branches.limit)
    log.differs("branch_limit", "limit_mw", case.limit, expected, tolerances.MW, labels, stated)
    check_flow_limits(case, log)
    _check_islands(case, log)


def replay(case: Case, p: Floats) -> tuple[Floats, Floats, Floats]:
    """Flows, angles and what each island lacks, with these powers."""
    injections = at_buses(case, p) - (0 if case.losses is None else case.losses.drawn(p))
    flow, angle = np.zeros(case.flow.shape), case.angle.copy()
    lacking = np.zeros((case.periods, case.topology.islands))
    for periods, inputs, grid in case.topology:
        if grid.islands:
            found = power_flows(inputs, grid, injections[periods])
            flow[periods], angle[periods], lacking[periods, : grid.islands] = found
    return flow, angle, lacking


def at_buses(case: Case, p: Floats) -> Floats:
    """Without what pandapower draws by itself."""
    elements = case.elements
    ours = ~elements.labels.among(*PASSIVE)[elements.terminals.owner]
    return totals(elements.injections(p) * ours, elements.terminals.bus, len(case.grid.buses))


def power_flows(inputs: Inputs, grid: Grid, injections: Floats) -> tuple[Floats, Floats, Floats]:
    flow, angle, lacking = zip(*map(PowerFlow(inputs, grid).run, injections), strict=True)
    return np.array(flow), np.array(angle), np.array(lacking)


def _check_islands(case: Case, log: Log) -> None:
    """The numbers are free, but must group the buses as the net does."""
    topology = case.topology
    misplaced = (case.island < 0) | (topology.from_reference(case.island) != 0)
    wrong = np.where(topology.island >= 0, misplaced, case.island != -1)
    for period, numbers in enumerate(case.island):
        first = topology.at(period).references
        _, group, sizes = np.unique(numbers[first], return_inverse=True, return_counts=True)
        wrong[period, first] |= sizes[group] > 1
    log.flag("island", wrong, case.grid.buses, "island {0:g} is not the bus's island", case.island)
