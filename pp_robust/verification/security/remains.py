"""The DC power flow of what an outage leaves of a topology."""

import numpy as np

from pp_robust.verification.checks.flows import at_buses, power_flows
from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.grid import Grid, read_grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.security.case import Security
from pp_robust_converters.arrays import Floats, Ints


class Remains:
    """A new factorisation of pandapower's branch data, so that no outage factor is trusted."""

    def __init__(
        self, case: Security, inputs: Inputs, grid: Grid, lost: Ints, share: Floats | float
    ) -> None:
        """`lost` are places among the branches. `share` is what passes of each one's flow."""
        self._case, self._inputs, self._before = case, inputs, grid
        labels = grid.branches.labels[lost]
        self._lost = list(zip(labels.et, labels.element, strict=True))
        self._share = share
        self.grid = grid.without(lost)
        self._angles = Angles(inputs, self.grid, share, case.topology.parameters)

    @property
    def kind(self) -> object:
        """The tables of the lost branches, and whether an island splits."""
        return frozenset(et for et, _ in self._lost), self.grid.islands > self._before.islands

    def flows(self, injection: Floats) -> tuple[Floats, Floats]:
        """From periods by nodes: the flows, and what each island lacks."""
        return balanced_flows(self._angles, self.grid, self._share, injection)

    def in_rundcpp(self, periods: Ints, change: Floats) -> tuple[Floats, Floats]:
        """The same from the change of injection, with the branches taken out of the net itself."""
        inputs = self._inputs.without(self._lost)
        after = read_grid(inputs, np.flatnonzero(self._before.island >= 0))
        nodes, first = np.unique(after.node[: len(after.buses)], return_index=True)
        injections = at_buses(self._case, self._case.p)[periods]
        injections[:, first] += change[:, nodes]
        flow, _, lacking = power_flows(inputs, after, injections)
        return flow, lacking


def balanced_flows(
    angles: Angles, grid: Grid, share: Floats | float, injection: Floats
) -> tuple[Floats, Floats]:
    """The flows, and what each island's first bus must add."""
    flow = (angles.flows(injection) + angles.loop_flows()) / share
    return flow, -totals(injection, grid.node_island, grid.islands)
