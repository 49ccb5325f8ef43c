"""What each bus may inject after an outage, from the net's inputs: equations (12) and (15)."""

import numpy as np

from pp_robust.verification.facts.elements import PRODUCERS, TABLES
from pp_robust.verification.facts.grid import Grid, totals
from pp_robust.verification.security.case import Security
from pp_robust_converters.arrays import Flags, Floats


def injection_bounds(
    case: Security, lost: Flags, contingency_class: str, grid: Grid, after: Grid
) -> tuple[Floats, Floats]:
    """Periods by nodes: the least and the most. `lost` marks the elements that fail."""
    elements, ends = case.elements, case.elements.terminals
    makes, reserve = elements.labels.among(*PRODUCERS), case.held(contingency_class)
    running = elements.producing & case.on
    if case.exact:
        gone = (case.p + reserve) * lost
    else:
        shares = _shares(case)
        taken = shares[0] * (case.p * makes).sum(axis=1, keepdims=True)
        gone = np.where(lost & running, taken + shares[1] * reserve.sum(axis=1, keepdims=True), 0)
    spared = np.where(makes, 0, case.own_p * (1 - case.security)) + case.of_loads(
        case.energy_mw * (1 - case.bid_security)
    )
    sizes = (np.bincount(own.island + 1)[own.island + 1] for own in (after, grid))
    cut_off = 2 * next(sizes) <= next(sizes)
    floor = np.where(cut_off[elements.bus], np.minimum(elements.low, 0), elements.low)
    lowered = np.where(makes, case.p - np.where(running & ~lost, floor, 0), 0)
    node, nodes = grid.node[elements.bus], len(grid.node_island)
    before = totals(elements.injections(case.p), grid.node[ends.bus], nodes)
    return before - totals(lowered, node, nodes), before + totals(
        reserve + spared - gone, node, nodes
    )


def _shares(case: Security) -> list[Floats]:
    """Equations (65) and (66), where the net gives none."""
    elements = case.elements
    makes = elements.labels.among(*PRODUCERS)
    capacity = np.where(elements.producing, elements.high, 0)
    fixed = ~elements.chosen & ~makes & ~elements.labels.among("dcline")
    drawn = (
        -elements.injections(np.where(fixed, elements.high, 0)) * ~makes[elements.terminals.owner]
    )
    asked = np.maximum(
        totals(drawn, case.grid.node[elements.terminals.bus], len(case.grid.node_island)), 0
    ).sum(axis=1)
    asked += np.where(
        elements.labels.among("load") & elements.chosen & elements.live, elements.high, 0
    ).sum(axis=1)
    asked += np.where(~case.is_reserve & (case.bid_load >= 0), case.bid_mw, 0).sum(axis=1)
    asked += (case.shed * ~elements.live + case.stranded).sum(axis=1)
    installed = np.where(np.isfinite(capacity), capacity, 0).sum(axis=1)
    given = (
        case.inputs.static(TABLES, f"outage_{name}_share") for name in ("generation", "reserve")
    )
    return [
        np.where(np.isnan(own), capacity / np.maximum(total, 1e-9)[:, None], own)
        for own, total in zip(given, (asked, installed), strict=True)
    ]
