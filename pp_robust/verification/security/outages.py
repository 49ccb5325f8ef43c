"""The base case and each outage with its corrective action, replayed."""

import numpy as np
import pandas as pd

from pp_robust.verification.checks.flows import at_buses, check_flows, check_replayed, power_flows
from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.contingencies import emergency_limit, read_contingencies
from pp_robust.verification.facts.grid import Grid, read_grid, totals
from pp_robust.verification.facts.inputs import BRANCHES, Inputs
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.report import Log
from pp_robust.verification.security.bounds import injection_bounds
from pp_robust.verification.security.case import Security
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats, Ints


def check_base_case(case: Security, log: Log) -> str:
    if not case.lossy:
        return check_flows(case, log)
    grid, share = case.grid, _passing(case)
    loss = case.branch_sheet.required("loss_mw", case.topology.carrying)
    _check_line_losses(case, log, share, loss)
    ends = grid.node[grid.branches.start], grid.node[grid.branches.end]
    drawn = sum(totals(loss / 2, end, len(grid.node_island)) for end in ends)
    injection, flow, angle = _at_nodes(case) - drawn, 0 * case.flow, 0 * case.angle
    lacking = np.zeros((case.periods, case.topology.islands))
    for periods, inputs, now in case.topology:
        angles = Angles(inputs, now, share)
        found = _lossy_flows(angles, now, share, injection[periods])
        flow[periods], lacking[periods, : now.islands] = found
        by_node = np.degrees([angles.angles(own) for own in injection[periods]])
        angle[periods] = by_node[:, grid.node[: len(grid.buses)]]
    check_replayed(case, log, flow, angle, lacking)
    return "with the reported losses, on pandapower's branch data"


def _check_line_losses(case: Security, log: Log, share: Floats, loss: Floats) -> None:
    inputs, lines = case.inputs, case.grid.branches.labels.among("line")
    labels, carrying = case.grid.branches.labels[lines], case.grid.carrying[lines]
    r, x = inputs.static("line", "r_ohm_per_km"), inputs.static("line", "x_ohm_per_km")
    passing = 1 / (1 + (r / x) ** 2)
    log.differs("loss", "passing_share", share[None, lines], passing, 1e-9, labels, carrying)
    # A tangent lies below the loss at the reported flow, which is at most r times its square.
    volts = inputs.static("bus", "vn_kv")[inputs.buses("line", "from_bus")]
    ohm = r * inputs.static("line", "length_km") / inputs.static("line", "parallel")
    beyond = loss[:, lines] - ohm * (case.flow[:, lines] / volts) ** 2
    log.exceeds("loss", beyond, MW, labels, "loss_mw is {} MW too high")


def check_outages(case: Security, log: Log) -> str:
    outages = list(read_contingencies(case.inputs))
    limit = emergency_limit(case.inputs, case.grid.branches)
    names = np.array([name for name, _, _ in outages], object)
    labels, sheet = case.contingency_sheet(names)
    uncovered = sheet.required("uncovered_mw")
    log.differs("uncovered", "uncovered_mw", case.uncovered, uncovered.sum(axis=1), MW, None)
    claimed = case.secure or case.robust or np.isinf(case.penalty)
    log.exceeds(
        "uncovered", uncovered * claimed, MW, labels, "is {} MW short, which the run denies"
    )
    table = case.stored.table("action").reindex(
        columns=["period", "contingency", "bus", "trafo3w", "change_mw", "loss_mw"]
    )
    actions = table.groupby(table["contingency"].astype(str)).indices
    elements = list(zip(case.elements.labels.et, case.elements.labels.element, strict=True))
    for at, (name, contingency_class, lost) in enumerate(outages):
        change, loss = _action(case, table.iloc[actions.get(name, [])])
        failed, injection = np.array([own in lost for own in elements]), _at_nodes(case) + change
        raised = limit + case.emergency_violations.get(name, 0.0)
        said = name.replace("{", "(").replace("}", ")")
        for periods, inputs, grid in case.topology:
            inputs, own = (
                inputs.without([key for key in lost if key[0] in BRANCHES]),
                log.in_periods(periods),
            )
            after = read_grid(inputs, np.flatnonzero(grid.island >= 0))
            least, most = injection_bounds(case, failed, contingency_class, grid, after)
            beyond = (np.maximum(injection - most, 0) + np.maximum(least - injection, 0)).sum(
                axis=1
            )
            message = f"'{said}' needs {{}} MW that no unit or load holds"
            own.exceeds("outage_action", (beyond - uncovered[:, at])[periods], MW, None, message)

            flow, lacking = _replay(case, inputs, after, periods, (change - loss)[periods])
            message = f"after '{said}' its island is off by {{}} MW"
            own.exceeds(
                "outage_balance", np.abs(lacking), MW, after.buses[after.references], message
            )
            message = f"after '{said}' it is {{}} MW over its limit"
            over = np.abs(flow) - raised[periods]
            own.exceeds("outage_overload", over, MW, case.grid.branches.labels, message)
    if case.secure and case.emergency_violations:
        log.add("violation", "a limit is passed after an outage, but the run is called secure")
    how = "on pandapower's branch data, with their losses" if case.lossy else "in rundcpp"
    return f"{len(outages)} replayed {how}"


def _at_nodes(case: Security) -> Floats:
    elements, grid = case.elements, case.grid
    return totals(
        elements.injections(case.p), grid.node[elements.terminals.bus], len(grid.node_island)
    )


def _action(case: Security, rows: pd.DataFrame) -> Floats:
    """The change of injection and the loss, each of periods by nodes."""
    inputs, grid = case.inputs, case.grid
    bus = inputs.table("bus").index.get_indexer(rows["bus"])
    star = inputs.table("trafo3w").index.get_indexer(rows["trafo3w"].fillna(-1).astype(int))
    known = (bus >= 0) | (star >= 0)
    place = (
        numbers(rows, "period").astype(int)[known],
        grid.node[np.where(bus >= 0, bus, len(grid.buses) + star)[known]],
    )
    values = np.zeros((2, case.periods, len(grid.node_island)))
    for own, column in zip(values, ("change_mw", "loss_mw"), strict=True):
        np.add.at(own, place, numbers(rows, column)[known])
    return values


def _replay(
    case: Security, inputs: Inputs, after: Grid, periods: Ints, change: Floats
) -> tuple[Floats, Floats]:
    """The flows, and what each island lacks."""
    if case.lossy:
        share = _passing(case)
        return _lossy_flows(
            Angles(inputs, after, share), after, share, _at_nodes(case)[periods] + change
        )
    nodes, first = np.unique(after.node[: len(after.buses)], return_index=True)
    if not after.islands:
        return 0 * case.flow[periods], np.zeros((len(periods), 0))
    injections = at_buses(case, case.p)[periods]
    injections[:, first] += change[:, nodes]
    flow, _, lacking = power_flows(inputs, after, injections)
    return flow, lacking


def _passing(case: Security) -> Floats:
    return np.where(
        case.grid.carrying, case.branch_sheet.required("passing_share", case.grid.carrying)[0], 1.0
    )


def _lossy_flows(
    angles: Angles, grid: Grid, share: Floats, injection: Floats
) -> tuple[Floats, Floats]:
    flow = (angles.flows(injection) + angles.loop_flows()) / share
    return flow, -totals(injection, grid.node_island, grid.islands)
