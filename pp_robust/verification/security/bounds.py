"""What each bus may inject after an outage, from the net's inputs: equations (12) and (15)."""

import numpy as np

from pp_robust.verification.facts.elements import PRODUCERS, TABLES
from pp_robust.verification.facts.grid import Grid, totals
from pp_robust.verification.security.case import Security
from pp_robust_converters.arrays import Flags, Floats


class InjectionBounds:
    """What does not depend on the outage is worked out once."""

    def __init__(self, case: Security) -> None:
        self._case, elements, grid = case, case.elements, case.grid
        self._makes = elements.labels.among(*PRODUCERS)
        self._running = elements.producing & case.on
        self._shares = [] if case.exact else _shares(case)
        own = np.where(self._makes, 0, case.own_p * (1 - case.security))
        self._spared = own + case.of_loads(case.energy_mw * (1 - case.bid_security))
        self._node, self._nodes = grid.node[elements.bus], len(grid.node_island)
        self.before = at_nodes(case)

    def after(
        self, lost: Flags, contingency_class: str, grid: Grid, after: Grid
    ) -> tuple[Floats, Floats]:
        """Periods by nodes: the least and the most. `lost` marks the elements that fail."""
        case, elements = self._case, self._case.elements
        makes, running, reserve = self._makes, self._running, case.held(contingency_class)
        if case.exact:
            gone = (case.p + reserve) * lost
        else:
            taken = self._shares[0] * (case.p * makes).sum(axis=1, keepdims=True)
            taken += self._shares[1] * reserve.sum(axis=1, keepdims=True)
            gone = np.where(lost & running, taken, 0)
        sizes = (np.bincount(own.island + 1)[own.island + 1] for own in (after, grid))
        cut_off = 2 * next(sizes) <= next(sizes)
        floor = np.where(cut_off[elements.bus], np.minimum(elements.low, 0), elements.low)
        lowered = np.where(makes, case.p - np.where(running & ~lost, floor, 0), 0)
        return (
            self.before - totals(lowered, self._node, self._nodes),
            self.before + totals(reserve + self._spared - gone, self._node, self._nodes),
        )


def at_nodes(case: Security) -> Floats:
    """What each node injects in the base case."""
    elements, grid = case.elements, case.grid
    return totals(
        elements.injections(case.p), grid.node[elements.terminals.bus], len(grid.node_island)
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
