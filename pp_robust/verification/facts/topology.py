"""The grid in each period, without the branches that are out in it."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pp_robust.verification.facts.angles import Angles
from pp_robust.verification.facts.branches import branch_column
from pp_robust.verification.facts.grid import Grid, read_grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.probe import branch_parameters
from pp_robust_converters.arrays import Floats, Ints


class Topologies:
    """Period t has `grids[number[t]]`. Arrays have the periods on their first axis, and each
    period numbers its own islands, of which none has more than `islands`."""

    def __init__(self, inputs: Inputs, grid: Grid) -> None:
        self._whole, labels = inputs, grid.branches.labels
        out = (branch_column(inputs, grid.branches, "in_service", 1) == 0) & grid.branches.closed
        kinds, number = np.unique(out, axis=0, return_inverse=True)
        self.number: Ints = number.ravel()
        lost = [list(zip(labels.et[own], labels.element[own], strict=True)) for own in kinds]
        self.inputs = [inputs.without(own) if own else inputs for own in lost]
        self.grids = [grid if own is inputs else read_grid(own) for own in self.inputs]
        self.island, self.node_island, self.carrying = (
            np.array([getattr(own, name) for own in self.grids])[self.number]
            for name in ("island", "node_island", "carrying")
        )
        self.islands, self.nodes = max(own.islands for own in self.grids), len(grid.node_island)
        self._first = np.array([np.append(own.references, 0)[own.island] for own in self.grids])

    def __iter__(self) -> Iterator[tuple[Ints, Inputs, Grid]]:
        """Each topology's periods, inputs and grid."""
        for at, (inputs, grid) in enumerate(zip(self.inputs, self.grids, strict=True)):
            yield np.flatnonzero(self.number == at), inputs, grid

    @cached_property
    def parameters(self) -> tuple[Floats, Floats] | None:
        return branch_parameters(self._whole) if self.carrying.any() else None

    @cached_property
    def angles(self) -> list[Angles]:
        return [Angles(self._whole, grid, parameters=self.parameters) for grid in self.grids]

    def at(self, period: int) -> Grid:
        return self.grids[self.number[period]]

    def each(self, values: Floats, function: Callable[[int, Floats], Floats]) -> Floats:
        """The function of each topology's number and its periods' rows."""
        parts = [function(at, values[self.number == at]) for at in range(len(self.grids))]
        return np.vstack(parts)[np.argsort(np.argsort(self.number, kind="stable"))]

    def flows(self, injection: Floats) -> Floats:
        return self.each(injection, lambda at, own: self.angles[at].flows(own))

    def weighted(self, weights: Floats) -> Floats:
        return self.each(weights, lambda at, own: self.angles[at].weighted(own))

    def loop_flows(self) -> Floats:
        return np.array([own.loop_flows() for own in self.angles])[self.number]

    def from_reference(self, values: Floats) -> Floats:
        """Values by bus, less that of their island's first bus."""
        return values - np.take_along_axis(values, self._first[self.number], axis=1)

    def by_island(self, values: Floats, bus: Ints | slice = slice(None)) -> Floats:
        """Periods by islands, from values at these buses."""
        return self.each(
            values, lambda at, own: totals(own, self.grids[at].island[bus], self.islands)
        )

    def at_buses(self, by_island: Floats) -> Floats:
        """Each bus's island's value; 0 without supply."""
        return np.take_along_axis(np.pad(by_island, ((0, 0), (0, 1))), self.island, axis=1)

    def at_references(self, by_island: Floats) -> Floats:
        """The same at each island's first bus only."""
        first = self._first[self.number] == np.arange(self.island.shape[1])
        return np.where(first, self.at_buses(by_island), 0)
