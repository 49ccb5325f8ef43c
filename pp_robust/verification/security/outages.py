"""The base case and each outage with its corrective action, replayed."""

import numpy as np
import pandas as pd

from pp_robust.verification.checks.flows import check_branch_limits, check_flows
from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.contingencies import BRANCHES, emergency_limit, read_contingencies
from pp_robust.verification.facts.elements import PASSIVE
from pp_robust.verification.facts.grid import Grid, read_grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.probe import PowerFlow
from pp_robust.verification.facts.stored import numbers
from pp_robust.verification.report import Labels, Log
from pp_robust.verification.security.bounds import injection_bounds
from pp_robust.verification.security.case import Security
from pp_robust.verification.tolerances import DEGREES, MW
from pp_robust_converters.arrays import Floats


def check_base_case(case: Security, log: Log) -> str:
    if not case.lossy:
        return check_flows(case, log)
    grid, labels, inputs = case.grid, case.grid.branches.labels, case.inputs
    share, lines = _passing(case), labels.among("line")
    r_over_x = inputs.static("line", "r_ohm_per_km") / inputs.static("line", "x_ohm_per_km")
    log.differs(
        "loss",
        "passing_share",
        share[None, lines],
        1 / (1 + r_over_x**2),
        1e-9,
        labels[lines],
        grid.carrying[lines],
    )
    loss = case.branch_sheet.required("loss_mw", grid.carrying)
    # A tangent lies below the loss at the reported flow, which is at most r times its square.
    volts = inputs.static("bus", "vn_kv")[inputs.buses("line", "from_bus")]
    ohm = (
        inputs.static("line", "r_ohm_per_km")
        * inputs.static("line", "length_km")
        / inputs.static("line", "parallel")
    )
    log.exceeds(
        "loss",
        loss[:, lines] - ohm * (case.flow[:, lines] / volts) ** 2,
        MW,
        labels[lines],
        "loss_mw is {} MW too high",
    )
    nodes = len(grid.node_island)
    drawn = sum(
        totals(loss / 2, grid.node[end], nodes) for end in (grid.branches.start, grid.branches.end)
    )
    injection, angles = _at_nodes(case) - drawn, Angles(inputs, grid, share)
    flow, lacking = _lossy_flows(angles, grid, share, injection)
    log.exceeds(
        "balance", np.abs(lacking), MW, grid.buses[grid.references], "its island is off by {} MW"
    )
    log.differs("flow", "p_from_mw", case.flow, flow, MW, labels)
    angle = np.degrees([angles.angles(own) for own in injection])[:, grid.node[: len(grid.buses)]]
    log.differs(
        "angle",
        "va_degree",
        grid.from_reference(case.angle),
        grid.from_reference(angle),
        DEGREES,
        grid.buses,
        grid.island >= 0,
    )
    check_branch_limits(case, log, flow)
    return "with the reported losses, on pandapower's branch data"


def check_outages(case: Security, log: Log) -> str:
    outages, limit = (
        list(read_contingencies(case.inputs)),
        emergency_limit(case.inputs, case.grid.branches),
    )
    names = np.array([name for name, _, _ in outages], object)
    labels = Labels.of("contingency", np.arange(len(names)))
    uncovered = case.stored.sheet("contingency", case.periods, labels, {"name": names}).required(
        "uncovered_mw"
    )
    log.differs("uncovered", "uncovered_mw", case.uncovered, uncovered.sum(axis=1), MW, None)
    claimed = case.secure or case.robust or np.isinf(case.penalty)
    log.exceeds(
        "uncovered", uncovered * claimed, MW, labels, "is {} MW short, which the run denies"
    )
    table = case.stored.table("action").reindex(
        columns=["period", "contingency", "bus", "trafo3w", "change_mw", "loss_mw"]
    )
    actions = table.groupby(table["contingency"].astype(str)).indices
    for at, (name, contingency_class, lost) in enumerate(outages):
        inputs = case.inputs.without([own for own in lost if own[0] in BRANCHES])
        after = read_grid(inputs, np.flatnonzero(case.grid.island >= 0))
        change, loss = _action(case, table.iloc[actions.get(name, [])])
        failed = np.array(
            [
                own in lost
                for own in zip(case.elements.labels.et, case.elements.labels.element, strict=True)
            ]
        )
        least, most = injection_bounds(case, failed, contingency_class, after)
        injection = _at_nodes(case) + change
        beyond = (np.maximum(injection - most, 0) + np.maximum(least - injection, 0)).sum(axis=1)
        said = name.replace("{", "(").replace("}", ")")
        log.exceeds(
            "outage_action",
            beyond - uncovered[:, at],
            MW,
            None,
            f"'{said}' needs {{}} MW that no unit or load holds",
        )
        flow, lacking = _replay(case, inputs, after, change - loss)
        log.exceeds(
            "outage_balance",
            np.abs(lacking),
            MW,
            after.buses[after.references],
            f"after '{said}' its island is off by {{}} MW",
        )
        log.exceeds(
            "outage_overload",
            np.abs(flow) - limit,
            MW,
            case.grid.branches.labels,
            f"after '{said}' it is {{}} MW over its limit",
        )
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


def _replay(case: Security, inputs: Inputs, after: Grid, change: Floats) -> tuple[Floats, Floats]:
    """The flows, and what each island lacks."""
    if case.lossy:
        share = _passing(case)
        return _lossy_flows(Angles(inputs, after, share), after, share, _at_nodes(case) + change)
    elements, buses = case.elements, len(after.buses)
    ours = ~elements.labels.among(*PASSIVE)[elements.terminals.owner]
    injections = totals(elements.injections(case.p) * ours, elements.terminals.bus, buses)
    nodes, first = np.unique(after.node[:buses], return_index=True)
    injections[:, first] += change[:, nodes]
    flow, _, lacking = zip(*map(PowerFlow(inputs, after).run, injections), strict=True)
    return np.array(flow), np.array(lacking)


def _passing(case: Security) -> Floats:
    return np.where(
        case.grid.carrying, case.branch_sheet.required("passing_share", case.grid.carrying)[0], 1.0
    )


def _lossy_flows(
    angles: Angles, grid: Grid, share: Floats, injection: Floats
) -> tuple[Floats, Floats]:
    flow = (angles.flows(injection) + angles.loop_flows()) / share
    return flow, -totals(injection, grid.node_island, grid.islands)
