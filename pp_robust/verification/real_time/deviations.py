"""The whole set of deviations as one LP, read from the net's inputs."""

import highspy
import numpy as np

from pp_robust.solving.matrix import quiet_highs, solve
from pp_robust.verification.facts.elements import TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.sources import error_ramps, read_sources, unoffered
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError

_WIDTHS = [
    f"uncertainty{side}_{unit}" for side in ("", "_up", "_down") for unit in ("mw", "percent")
]


class Deviations:
    """A coordinate is an element's deviation in a period, in its own sign: a rise less a fall."""

    def __init__(
        self, inputs: Inputs, elements: Elements, scale: float, budget: float, hours: float
    ) -> None:
        sources = read_sources(inputs, elements, scale, windfall=True)
        up, down = np.zeros((2, *elements.high.shape))
        up[:, sources.chosen], down[:, sources.chosen] = sources.up, sources.down
        limits = _limits(inputs, elements, scale)
        stated = np.any([~np.isnan(inputs.varying(TABLES, name)) for name in _WIDTHS], axis=(0, 1))
        named = sum((np.abs(own) for own, _ in limits), np.zeros(up.shape)) > 0
        free = named & ~stated & elements.present & (scale > 0)
        up[free] = np.inf
        down[free] = np.where(elements.chosen, elements.high - elements.low, np.inf)[free]
        up = np.minimum(up, unoffered(inputs, elements))
        self.period, self.element = at = np.nonzero(up + down > 0)
        self._count = len(self.period)
        self._lp = quiet_highs(presolve="off")
        widths = np.r_[up[at], down[at]]
        self._lp.addVars(len(widths), np.zeros(len(widths)), widths)
        shares = np.where(np.tile(free[at], 2) | (widths == 0), 0, 1 / widths)
        if budget < np.inf:
            for period in range(inputs.periods):
                self._limit(shares * np.tile(self.period == period, 2), budget)
        for weights, bound in limits:
            self._limit(np.r_[weights[at], -weights[at]], bound)
        ramps = error_ramps(inputs, elements, scale * hours)
        for period, element in np.argwhere(np.isfinite(ramps)):
            change = (self.element == element) * (
                1.0 * (self.period == period) - (self.period == period - 1)
            )
            for sign in (1, -1):
                self._limit(sign * np.r_[change, -change], ramps[period, element])
        self.up, self.down = (self.most(sign * np.eye(self._count)) for sign in (1, -1))

    def __len__(self) -> int:
        return self._count

    def most(self, weights: Floats) -> Floats:
        """The maximum over the set, for weights along the last axis."""
        found = np.zeros(weights.shape[:-1])
        for place in map(tuple, np.argwhere(np.abs(weights).max(axis=-1, initial=0) > 1e-12)):
            found[place] = self.farthest(weights[place]) @ weights[place]
        return found

    def most_in_box(self, weights: Floats) -> Floats:
        return np.maximum(weights * self.up, -weights * self.down).sum(axis=-1)

    def farthest(self, weights: Floats) -> Floats:
        self._lp.changeColsCost(
            2 * self._count, np.arange(2 * self._count), np.r_[-weights, weights]
        )
        if solve(self._lp) != highspy.HighsModelStatus.kOptimal:
            raise InputError("The uncertainty set is empty or unbounded.")
        return np.subtract(*np.reshape(self._lp.getSolution().col_value, (2, -1)))

    def most_of_concave(self, constant: Floats, weights: Floats) -> float:
        """The maximum of a sum of terms, each the least of some lines: terms by lines."""
        terms, lines = constant.shape
        lp, first = quiet_highs(), 2 * self._count
        lp.passModel(self._lp.getLp())
        lp.addVars(terms, np.full(terms, -np.inf), np.full(terms, np.inf))
        costs = np.r_[np.zeros(first), -np.ones(terms)]
        lp.changeColsCost(len(costs), np.arange(len(costs)), costs)
        for term, line in np.ndindex(terms, lines):
            row = np.r_[-weights[term, line], weights[term, line], np.arange(terms) == term]
            used = np.flatnonzero(row)
            lp.addRow(-np.inf, constant[term, line], len(used), used, row[used])
        if solve(lp) != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError("HiGHS could not find a storage's highest level.")
        return -float(lp.getObjectiveValue())

    def _limit(self, weights: Floats, bound: float) -> None:
        used: Ints = np.flatnonzero(weights)
        self._lp.addRow(-np.inf, bound, len(used), used, weights[used])


def _limits(inputs: Inputs, elements: Elements, scale: float) -> list[tuple[Floats, float]]:
    """Each row of net.market_set, as weights of periods by elements and a bound."""
    keys = inputs.keyed(TABLES)
    table, limits = inputs.table("market_set").drop_duplicates(), []
    if len(table):
        for _, terms in table.groupby("limit"):
            columns = [keys[key] for key in terms["source"]]
            each_period = (terms["period"] < 0).all()
            for period in range(inputs.periods) if each_period else [terms["period"].to_numpy(int)]:
                weights = np.zeros(elements.high.shape)
                weights[period, columns] = terms["weight"]
                limits.append((weights, scale * float(terms["bound_mw"].iloc[0])))
    return limits
