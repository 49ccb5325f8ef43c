"""The deviations of all sources over the whole horizon, each source with a budget of periods."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from scipy.sparse.csgraph import connected_components

from pp_robust.solving import cores
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.ellipsoids import Region
from pp_robust.uncertainty.intervals import Intervals
from pp_robust.uncertainty.tied import Tied
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import Ellipsoid, Sources

_Found = TypeVar("_Found")


class HorizonSet:
    """Points are periods by sources, in MW of net demand. Each part has sources of its own.

    The set lies between `lower` and `upper`, and from one period to the next no deviation grows by
    more than `rise` or shrinks by more than `fall`.
    """

    def __init__(
        self, shape: tuple[int, ...], parts: Sequence[tuple[Ints, Intervals | Tied]]
    ) -> None:
        self._parts = parts
        self.lower, self.upper, self.rise, self.fall = np.zeros((4, *shape))
        self.budgets = np.zeros(shape[1])
        for at, part in parts:
            self.lower[:, at], self.upper[:, at] = part.lower, part.upper
            self.rise[:, at], self.fall[:, at] = part.steps
            self.budgets[at] = part.budget

    def farthest(self, weights: Floats) -> Floats:
        """A point that lies far in this direction; where a budget binds, maybe not farthest."""
        return self.maximise(weights, 0, 0.0)[1]

    def maximise(self, weights: Floats, nodes: int, tolerance: float) -> tuple[float, Floats]:
        """A bound that no weighted sum exceeds, and the best point found within so many nodes."""
        bound, point = 0.0, np.zeros(weights.shape)
        each = tolerance / max(len(self._parts), 1)
        for at, (most, own) in self._each(
            lambda at, part: part.maximise(weights[:, at], nodes, each)
        ):
            bound, point[:, at] = bound + most, own
        return bound, point

    def narrowed(self, weights: Floats, slack: float) -> "HorizonSet":
        """A subset with each extreme point whose weighted sum is within `slack` of the most."""
        parts = self._each(lambda at, part: part.narrowed(weights[:, at], slack))
        return HorizonSet(weights.shape, parts)

    def levels(self, weights: Floats) -> Floats:
        """A simpler set that is like this one near the direction: a level for the periods that
        cost no budget, and two for those that do."""
        levels = np.zeros((3, *weights.shape))
        for at, part in self._parts:
            levels[:, :, at] = part.levels(weights[:, at])
        return levels

    def extreme_periods(self, sign: float) -> Floats:
        """Each row is one period of some point of the set, as far in this direction as is found."""
        rows = np.eye(len(self.lower))[:, :, None] * np.full(self.lower.shape[1], sign)
        return np.array([self.farthest(weights)[t] for t, weights in enumerate(rows)])

    def vertex_count(self) -> float:
        return math.prod(part.vertex_count() for _, part in self._parts)

    def vertices(self) -> Iterator[Floats]:
        """Of a set without ellipsoids."""
        each = [part.vertices() for _, part in self._parts if isinstance(part, Intervals)]
        for columns in itertools.product(*each):
            point = np.zeros(self.lower.shape)
            for (at, _), column in zip(self._parts, columns, strict=True):
                point[:, at] = column
            yield point

    def _each(
        self, function: Callable[[Ints, Intervals | Tied], _Found]
    ) -> list[tuple[Ints, _Found]]:
        """What the function gives for each part. Only cone programs repay a thread."""
        tied = sum(isinstance(part, Tied) for _, part in self._parts)
        with cores.using(1 if tied < 2 else None):
            return cores.in_parallel(lambda own: (own[0], function(*own)), self._parts)


def horizon_set(
    sources: Sources, ellipsoids: Sequence[Ellipsoid], budgets: Ints, clock: Clock
) -> HorizonSet:
    """A source with a budget of 0 is certain."""
    kept = [own for own in ellipsoids if budgets[own.source].all()]
    links = np.zeros((len(sources), len(sources)), bool)
    for own in kept:
        links[own.source[0], own.source] = True
    label = connected_components(links)[1]
    groups = [np.flatnonzero(label == own) for own in np.unique(label[budgets > 0])]

    def part(at: Ints) -> tuple[Ints, Intervals | Tied]:
        lower, upper, budget = -sources.below[:, at], sources.above[:, at], int(budgets[at].min())
        if not links[:, at].any():
            return at, Intervals(lower, upper, budget)
        local = [
            dataclasses.replace(own, source=np.searchsorted(at, own.source))
            for own in kept
            if own.source[0] in at
        ]
        region = Region(lower, upper, local)
        nearest = region.project(np.zeros(lower.shape))
        if nearest is None:
            et, element = sources.key(at[0])
            raise InputError(
                f"The uncertainty set of {et} {element} is empty: its intervals miss its "
                "ellipsoids in net.market_ellipsoid. Attach the set again with set_uncertainty."
            )
        return at, Tied(region, nearest, budget, clock)

    with cores.using(None if kept else 1):
        return HorizonSet(sources.above.shape, cores.in_parallel(part, groups))
