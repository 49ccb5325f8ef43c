"""The columns of an affine rule, and the sums of them that its limits need."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust.formulation.awards import priced_reserve
from pp_robust.markets.worst_case.offers import Offers, Segments
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust.uncertainty.horizon import HorizonSet
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.products import ReserveCosts

Affine = tuple[Any, Floats]  # a matrix on the columns, and a constant


@dataclass(frozen=True)
class Form:
    """A rule looks `reach` periods back and ahead. In a `monotone` one, more net demand never
    lowers a unit, other than wind that is curtailed. A `short` one may leave some uncovered."""

    reach: int
    monotone: bool
    short: bool


def selection(at: Ints, count: int, values: Any = 1.0) -> sparse.csr_array:
    """Row i has one entry, in column at[i]."""
    entries = np.broadcast_to(values, len(at)).astype(float), (np.arange(len(at)), at)
    return sparse.csr_array(entries, shape=(len(at), count))


def window(values: Floats, first: Ints, length: int, outside: float) -> Floats:
    """Rows by periods by sources: the values of so many periods from each first one."""
    periods = first[:, None] + np.arange(length)
    inside = (periods >= 0) & (periods < len(values))
    return np.where(inside[:, :, None], values[periods.clip(0, len(values) - 1)], outside)


class Moves:
    """A deviation's share runs from 0 at the box's lower corner to 1 at its upper one.

    The columns are the MW in each segment of the dispatch; in each segment of the re-dispatch at
    the lower corner; and what each whole share adds to such a segment, or takes from it. Gains
    have a row for each deviation that is seen: by period within reach, then by source.
    """

    def __init__(
        self, problem: Problem, offers: Offers, deviations: HorizonSet, form: Form
    ) -> None:
        self._market, self._offers, self._reach = problem.market, offers, form.reach
        market, base, worst = problem.market, offers.base, offers.worst
        width = deviations.upper - deviations.lower
        self.width = np.where(width > TOLERANCE, width, 0.0)
        self.length = 2 * form.reach + 1
        self.seen = self.length * len(market.sources)
        fixed = ~problem.curtailable
        self._direct = -self.width * fixed
        self._at_forecast = market.injection(offers.base_floor, offers.demand)
        self._at_lower = market.injection(offers.worst_floor, offers.demand)
        self._at_lower -= market.network.at_nodes(market.sources.node, deviations.lower * fixed)

        pairs = window(self.width, worst.period - form.reach, self.length, 0.0) > 0
        pairs = pairs.reshape(len(worst), self.seen)
        self._local = np.isin(worst.unit, [-1, *problem.source_unit])
        signed = self._local | (worst.sign < 0) | (not form.monotone)
        rising, falling = np.nonzero(pairs), np.nonzero(pairs & signed[:, None])
        segment, seen = np.hstack([rising, falling])
        sign = np.repeat([1.0, -1.0], [len(rising[0]), len(falling[0])])
        self.most = np.r_[base.mw, worst.mw, worst.mw[segment]]
        # The columns that are no gains, and the first of each segment's gains either way.
        firsts = np.unique(sign * (segment + 1), return_index=True)[1]
        plain = len(base) + len(worst)
        self.pooled = np.r_[np.arange(plain), plain + firsts]
        self._gain_columns, self._segment = plain + np.arange(len(sign)), segment
        priced = np.nonzero(priced_reserve(market).any(axis=0))
        first = len(self.most)
        seen_width = window(self.width, priced[0] - form.reach, self.length, 0.0).ravel()
        slopes = np.tile(np.where(seen_width > 0, np.inf, 0.0), 4)
        self.most = np.r_[self.most, np.full(2 * len(priced[0]), np.inf), slopes]
        self._base = selection(np.arange(len(base)), len(self.most))
        self._start = selection(len(base) + np.arange(len(worst)), len(self.most))
        gains = selection(len(base) + len(worst) + np.arange(len(sign)), len(self.most), sign)
        self._gain = sparse.csr_array(selection(segment * self.seen + seen, pairs.size).T @ gains)

        by_segment = selection(segment, len(worst)).T
        self.segment_most = self._start + by_segment @ gains.maximum(0)
        least = self._start + by_segment @ gains.minimum(0)
        self.segment_least = least[np.flatnonzero(signed)]
        # These have a row for each period and unit, and count from the floors.
        self._by_unit, self.base = self._cells(worst), self._cells(base) @ self._base
        self.highest, self.lowest = self._by_unit @ self.segment_most, self._by_unit @ least

        money = market.hours * worst.price
        self.cost = market.hours * base.price @ self._base + money @ self._start
        index = np.arange(self.width.size).reshape(self.width.shape).astype(float)
        deviation = (
            window(index, worst.period - form.reach, self.length, 0).astype(np.int64).ravel()
        )
        self.cost_gain = selection(deviation, index.size, money.repeat(self.seen)).T @ self._gain

        self.offer_rows: list[Affine] = []
        if market.reserve_costs is not None and len(priced[0]):
            self._price_reserve(market.reserve_costs, priced, first)

    def _price_reserve(self, costs: ReserveCosts, priced: tuple[Ints, ...], first: int) -> None:
        """q - p is an upward less a downward part, each affine and never negative on the box.

        So each is a least value, and for each share a slope from its lower end and one from its
        upper end. The offers are paid for these parts, which is no less than they ask.
        """
        (period, unit), count, columns = priced, len(priced[0]), len(self.most)
        sizes = np.cumsum([first, count, count, *[count * self.seen] * 4])
        up, down, up_rise, up_fall, down_rise, down_fall = (
            selection(np.arange(*ends), columns) for ends in itertools.pairwise(sizes)
        )
        at_lower = up + self.over_shares(up_fall), down + self.over_shares(down_fall)
        slopes = up_rise - up_fall, down_rise - down_fall
        start, gains = self.of_units(period, unit)
        base = self.base[period * len(self._market.units) + unit]
        apart = (self._offers.worst_floor - self._offers.base_floor)[priced]
        self.offer_rows = [
            (at_lower[0] - at_lower[1] - start + base, apart),
            (slopes[0] - slopes[1] - gains, np.zeros(count * self.seen)),
        ]
        index = np.arange(self.width.size).reshape(self.width.shape).astype(float)
        deviation = window(index, period - self._reach, self.length, 0).astype(np.int64).ravel()
        prices = np.where(
            self._market.units.producer, [costs.up, costs.down], [costs.down, costs.up]
        )
        for price, constant, slope in zip(prices, at_lower, slopes, strict=True):
            money = self._market.hours * price[priced]
            self.cost = self.cost + money @ constant
            self.cost_gain += selection(deviation, index.size, money.repeat(self.seen)).T @ slope

    def of_units(self, period: Ints, unit: Ints) -> tuple[Any, Any]:
        """These cells of the re-dispatch at the lower corner, and their gains; 0 for period -1."""
        cell = period.clip(0) * len(self._market.units) + unit
        rows = selection(cell, self._by_unit.shape[0], period >= 0) @ self._by_unit
        return rows @ self._start, self._gains(rows)

    def idle_gains(self, values: Floats) -> Ints:
        """The gains' columns of the segments that have no gain at these values. Wind and shortage
        are left out, since each follows its own source."""
        moved = np.bincount(self._segment, values[self._gain_columns], len(self._local))
        return self._gain_columns[((moved <= TOLERANCE) & ~self._local)[self._segment]]

    def over_shares(self, gains: Any) -> Any:
        """Each row's gains, summed: what the upper corner adds."""
        each = sparse.eye(gains.shape[0] // self.seen)
        return sparse.kron(each, np.ones((1, self.seen)), "csr") @ gains

    def present(self, direct: Floats) -> Floats:
        """Rows by sources, as gains on each row's own period."""
        return np.pad(direct[:, None], ((0, 0), (self._reach,) * 2, (0, 0))).ravel()

    def weighted(self, periods: Ints, weights: Floats) -> tuple[Affine, Affine, Affine]:
        """For each row of weights on the nodes, the weighted injections in its period: at the
        forecast, at the lower corner, and their gains."""
        base, worst = (
            self._within(periods, weights, own) for own in (self._offers.base, self._offers.worst)
        )
        direct = weights[:, self._market.sources.node] * self._direct[periods]
        return (
            (base @ self._base, (weights * self._at_forecast[periods]).sum(axis=1)),
            (worst @ self._start, (weights * self._at_lower[periods]).sum(axis=1)),
            (self._gains(worst), self.present(direct)),
        )

    def injections(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The same three by node, for given columns. Gains are periods by deviations by nodes."""
        base, worst, sources = self._offers.base, self._offers.worst, self._market.sources
        at_forecast, at_lower = self._at_forecast.copy(), self._at_lower.copy()
        np.add.at(at_forecast, (base.period, base.node), base.sign * (self._base @ values))
        np.add.at(at_lower, (worst.period, worst.node), worst.sign * (self._start @ values))
        gains = np.zeros((*at_lower.shape, self.seen))
        moved = (self._gain @ values).reshape(len(worst), self.seen)
        np.add.at(gains, (worst.period, worst.node), worst.sign[:, None] * moved)
        gains[:, sources.node, self._reach * len(sources) + np.arange(len(sources))] += self._direct
        return at_forecast, at_lower, gains.transpose(0, 2, 1)

    def _gains(self, on_segments: Any) -> Any:
        return sparse.kron(on_segments, sparse.eye(self.seen), "csr") @ self._gain

    def _cells(self, segments: Segments) -> sparse.csr_array:
        cell = segments.period * len(self._market.units) + segments.unit.clip(0)
        return sparse.csr_array(selection(cell, self._offers.base_floor.size, segments.unit >= 0).T)

    def _within(self, periods: Ints, weights: Floats, segments: Segments) -> sparse.csr_array:
        count = self._market.periods
        row, at = (selection(periods, count) @ selection(segments.period, count).T).nonzero()
        entries = weights[row, segments.node[at]] * segments.sign[at], (row, at)
        return sparse.csr_array(entries, shape=(len(periods), len(segments)))
