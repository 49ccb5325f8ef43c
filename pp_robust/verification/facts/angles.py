"""The network as a sparse system in the angles. Shift factors are computed a few at a time."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pp_robust.verification.facts.grid import Grid
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.probe import branch_parameters
from pp_robust_converters.arrays import Floats, Ints


class Angles:
    """Arrays have nodes or branches on their last axis. Each island's first bus is its slack."""

    def __init__(
        self,
        inputs: Inputs,
        grid: Grid,
        share: Floats | float = 1.0,
        parameters: tuple[Floats, Floats] | None = None,
    ) -> None:
        """`share` scales the branches' susceptances. `parameters` spares reading them again."""
        self.nodes = len(grid.node_island)
        self.branches = len(grid.carrying)
        susceptance, self._shift = np.zeros((2, self.branches))
        if grid.carrying.any():
            parameters = parameters or branch_parameters(inputs)
            susceptance, self._shift = np.where(grid.carrying, parameters, 0)
        susceptance = susceptance * share
        rows = np.tile(np.arange(self.branches), 2)
        ends = grid.node[np.concatenate([grid.branches.start, grid.branches.end])]
        signs = np.repeat([1.0, -1.0], self.branches)
        self._incidence = sparse.csc_matrix((signs, (rows, ends)), (self.branches, self.nodes))
        self._susceptance = susceptance
        self._free = grid.node_island >= 0
        self._free[grid.node[grid.references]] = False
        reduced = self._incidence[:, self._free]
        self._flow_of_angle = sparse.csr_matrix(reduced.multiply(susceptance[:, None]))
        matrix = (reduced.T @ self._flow_of_angle).tocsc()
        self._solve = splu(matrix).solve if self._free.any() else np.asarray

    def flows(self, injection: Floats) -> Floats:
        """The flows that injections cause, without those of phase shifters."""
        return (self._flow_of_angle @ self._solve(injection[..., self._free].T)).T

    def angles(self, injection: Floats) -> Floats:
        """In radians, with the phase shifters."""
        angle, pushed = np.zeros(self.nodes), self._incidence.T @ (self._susceptance * self._shift)
        angle[self._free] = self._solve((injection + pushed)[self._free])
        return angle

    def weighted(self, weights: Floats) -> Floats:
        """At each node, the sum over branches of weight times shift factor."""
        sums = np.zeros((*weights.shape[:-1], self.nodes))
        sums[..., self._free] = self._solve(self._flow_of_angle.T @ weights.T).T
        return sums

    def shift_factors(self, branches: Ints) -> Floats:
        chosen = np.zeros((len(branches), self.branches))
        chosen[np.arange(len(branches)), branches] = 1
        return self.weighted(chosen)

    def loop_flows(self) -> Floats:
        """The flows that phase shifters drive when nothing is injected."""
        driven = -self._susceptance * self._shift
        return driven - self.flows(self._incidence.T @ driven)
