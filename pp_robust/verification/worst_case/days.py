"""The set of days that the sources may bring: (19) and (20)."""

import itertools
import math
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.sources import BudgetSet, Sources
from pp_robust_converters.arrays import Flags, Floats, Ints

# Points are pulled inwards by this share, to undo the cone solver's error.
_INWARDS = 1e-6


@dataclass(frozen=True)
class Ball:
    """An ellipsoid: |whiten @ (x[period, source] - centre)| <= 1."""

    period: Ints
    source: Ints
    centre: Floats
    whiten: Floats

    def radius(self, day: Floats) -> float:
        return float(np.linalg.norm(self.whiten @ (day[self.period, self.source] - self.centre)))


def read_ellipsoids(inputs: Inputs, sources: Sources, scale: float, out: Flags) -> list[Ball]:
    """Each stored ellipsoid's shadow on the elements that are uncertain and not `out`."""
    table = inputs.table("market_ellipsoid")
    if not len(table):
        return []
    uncertain = np.flatnonzero(sources.uncertain.any(axis=0))
    place = {key: at for key, at in inputs.keyed(["sgen", "load"]).items() if at in uncertain}
    table = table[table["source"].isin(place)].drop_duplicates()
    table = table[~out[table["period"].to_numpy(int), table["source"].map(place).to_numpy(int)]]
    balls = []
    for _, rows in table.groupby("ellipsoid"):
        cells, first, row = np.unique(
            np.column_stack([rows["period"], rows["source"].map(place)]).astype(np.int64),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        axes = np.zeros((len(cells), int(rows["axis"].max()) + 1))
        axes[row.ravel(), rows["axis"].to_numpy(np.int64)] = rows["axis_mw"]
        turn, lengths, _ = np.linalg.svd(scale * axes, full_matrices=False)
        centre = scale * rows["centre_mw"].to_numpy(float)[first]
        balls.append(Ball(cells[:, 0], cells[:, 1], centre, (turn / lengths).T))
    return balls


class Group:
    """The sources that ellipsoids tie together. Days are periods by all sources."""

    def __init__(self, members: Flags, sources: Sources, budget: Floats, balls: list[Ball]) -> None:
        self.members, self.balls, self._budget = members, balls, budget
        self._low, self._high, self._adverse = -sources.down, sources.up, sources.to_demand
        self._cells = np.tile(members, (len(sources.up), 1))
        column = np.cumsum(self._cells).reshape(self._cells.shape) - 1
        identity = sparse.eye(int(self._cells.sum()), format="csr")
        rows, self._sides = [identity, -identity], []
        for ball in balls:
            picked = identity[column[ball.period, ball.source]]
            rows += [0 * identity[:1], sparse.csr_matrix(ball.whiten) @ picked]
            self._sides += [1.0, *(ball.whiten @ ball.centre)]
        self._rows = sparse.vstack(rows, format="csc")
        zero = np.zeros(self._cells.shape)
        inside = all(ball.radius(zero) <= 1 for ball in balls)
        self.nearest = zero if inside else self._solve(zero, self._low, self._high, square=1.0)
        self.harmless = np.maximum(self._adverse * self.nearest, 0)

    def adversity(self, day: Floats) -> Floats:
        """The MW by which each value is worse than both the forecast and the nearest point."""
        return (self._adverse * day - self.harmless) * self.members

    def farthest(self, direction: Floats) -> Floats:
        """A point far in this direction; the farthest unless a budget binds."""
        day = self._solve(direction, self._low, self._high)
        gain = np.maximum(self.adversity(day), 0) * (1e-9 + (direction * self._adverse).clip(0))
        held = (-gain).argsort(axis=0).argsort(axis=0) >= self._budget
        if (held & (self.adversity(day) > 0)).any():
            low = np.where(held & (self._adverse < 0), -self.harmless, self._low)
            high = np.where(held & (self._adverse > 0), self.harmless, self._high)
            day = self._solve(direction, low, high)
        return day + _INWARDS * (self.nearest - day)

    def _solve(self, direction: Floats, low: Floats, high: Floats, square: float = 0.0) -> Floats:
        cells, size = self._cells, self._rows.shape[1]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        cones = [clarabel.SecondOrderConeT(len(ball.centre) + 1) for ball in self.balls]
        solved = clarabel.DefaultSolver(
            square * sparse.eye(size, format="csc"),
            -direction[cells] / (np.abs(direction[cells]).max() or 1),
            self._rows,
            np.r_[high[cells], -low[cells], self._sides],
            [clarabel.NonnegativeConeT(2 * size), *cones],
            settings,
        ).solve()
        day = np.zeros(cells.shape)
        day[cells] = np.clip(solved.x, low[cells], high[cells])
        if all(ball.radius(day) <= 1 + _INWARDS for ball in self.balls):
            return day
        if square:
            raise RuntimeError(f"no point of the set was found: {solved.status}")
        return self.nearest


class Days:
    """`free` sources have intervals only; the others are in `groups`. Budget 0 is neither."""

    def __init__(self, sources: Sources, budget: Floats, balls: list[Ball]) -> None:
        self.budget, self._shape = budget, sources.up.shape
        balls = [ball for ball in balls if budget[ball.source].all()]
        links = sparse.lil_matrix((len(budget), len(budget)))
        for ball in balls:
            links[ball.source[0], np.unique(ball.source)] = 1
        label = connected_components(links, directed=False)[1]
        tied = np.unique([label[ball.source[0]] for ball in balls])
        self.groups = [
            Group(label == own, sources, budget, [b for b in balls if label[b.source[0]] == own])
            for own in tied
        ]
        self.free = ~np.isin(label, tied)
        self._boxes = {
            source: BudgetSet(sources.up[:, source], sources.down[:, source], budget[source])
            for source in np.flatnonzero(self.free & sources.uncertain.any(axis=0) & (budget > 0))
        }

    def farthest(self, direction: Floats) -> Floats:
        day = np.zeros(self._shape) + sum(group.farthest(direction) for group in self.groups)
        for source, box in self._boxes.items():
            day[:, source] = box.farthest(direction[:, source])
        return day

    def vertices(self, most: int) -> list[Floats] | None:
        """All of them, if the set has no ellipsoid and at most so many."""
        if self.groups or any(box.count() > 16 * most for box in self._boxes.values()):
            return None
        corners = [box.vertices() for box in self._boxes.values()]
        if math.prod(map(len, corners)) > most:
            return None
        days = []
        for choice in itertools.product(*corners):
            days.append(np.zeros(self._shape))
            days[-1][:, list(self._boxes)] = np.reshape(choice, (-1, self._shape[0])).T
        return days
