"""The stored energy and power limits as side constraints."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.side.constraints import Draft, Term
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel, positions
from pp_robust_converters.model.limits import Limits

SIDES = {"max": 1.0, "min": -1.0}


@dataclass(frozen=True)
class LimitRows:
    """`rows` is sides by windows, and -1 where there is no bound. `size` is each limit's largest
    weight, by which its rows are divided. `unit` is each term's position."""

    limits: Limits
    rows: Ints
    size: Floats
    unit: Ints


def add_limits(draft: Draft, market: MarketModel, deviates: bool) -> LimitRows | None:
    """Each bound is a row of its own: sign * sum + the most that deviations add - violation <=
    sign * bound. With `deviates`, the robust limits get the middle part."""
    return None if market.limits is None else _Writer(draft, market, deviates).write()


class _Writer:
    def __init__(self, draft: Draft, market: MarketModel, deviates: bool) -> None:
        assert market.limits is not None
        self._draft, self._hours, self._deviates = draft, market.hours, deviates
        self._limits, self._terms = market.limits, market.limits.terms
        terms = self._terms
        self._unit, self._curved = positions(terms.keys, market.units)[0], terms.curved
        self._size = market.limits.size
        self._made: dict[tuple[str, int, int], int] = {}

    def write(self) -> LimitRows:
        windows = self._limits.windows
        rows, of_energy = np.full((len(SIDES), len(windows)), -1), self._limits.of_energy
        for side, bounds in enumerate((windows.upper, windows.lower)):
            for at in np.flatnonzero(np.isfinite(bounds)).tolist():
                rows[side, at] = self._add(at, 1.0 - 2 * side, bounds[at], of_energy[at])
        return LimitRows(self._limits, rows, self._size, self._unit)

    def _add(self, window: int, sign: float, bound: float, of_energy: bool) -> int:
        draft, limits, windows = self._draft, self._limits, self._limits.windows
        limit, last = windows.limit[window], int(windows.end[window]) - 1
        size, hours = self._size[limit], self._hours
        row = draft.row(limits.name[limit], "limit", last, -np.inf, sign * bound / size)
        length = 1.0 if of_energy else hours
        robust = self._deviates and limits.robust[limit]
        for at in np.flatnonzero(self._terms.limit == limit).tolist():
            for t in range(windows.start[window], last + 1):
                for quantity, position, amount in self._in_period(at, t, robust):
                    self._term(row, quantity, t, position, at, sign * amount / length)
        if np.isfinite(windows.price[window]):
            violation = draft.variable(windows.price[window] * size * length)
            draft.terms.append(Term(row, "violation", last, violation, "", 0, -1.0))
        return row

    def _in_period(self, at: int, t: int, robust: bool) -> Iterator[tuple[str, int, float]]:
        """What a term counts for in a period, as multiples of quantities."""
        terms, unit, hours = self._terms, int(self._unit[at]), self._hours
        size = self._size[terms.limit[at]]
        steepest = hours * terms.slope[-1, t, at] / size
        if self._curved[at]:
            yield "continuous", self._use(at, t), hours
        else:
            yield "p_mw", unit, steepest
            yield "on", unit, hours * terms.no_load[0, at] / size
        if robust:  # a curve rises by no more than its steepest slope
            yield "rise" if self._curved[at] else "move", unit, steepest
        if terms.startup[-1, at] > terms.startup[0, at]:
            yield "continuous", self._start(at, t), 1.0
        else:
            yield "start", unit, terms.startup[0, at] / size

    def _use(self, at: int, t: int) -> int:
        """A variable that lies above each line of a curve."""
        if ("use", at, t) not in self._made:
            terms, unit = self._terms, int(self._unit[at])
            self._made["use", at, t] = use = self._draft.variable()
            lines = np.c_[terms.slope[:, t, at], terms.no_load[:, at]] / self._size[terms.limit[at]]
            for slope, no_load in np.unique(lines, axis=0).tolist():
                row = self._below(use, at, t)
                self._term(row, "p_mw", t, unit, at, slope)
                self._term(row, "on", t, unit, at, no_load)
        return self._made["use", at, t]

    def _start(self, at: int, t: int) -> int:
        """A variable that is at least a tier's amount at a start, unless a stop is too recent."""
        if ("start", at, t) not in self._made:
            terms, unit = self._terms, int(self._unit[at])
            self._made["start", at, t] = use = self._draft.variable()
            for tier in np.flatnonzero(t >= terms.rested_from[:, at]).tolist():
                amount = terms.startup[tier, at] / self._size[terms.limit[at]]
                row = self._below(use, at, t)
                self._term(row, "start", t, unit, at, amount)
                for earlier in range(max(t + 1 - terms.rest[tier, at], 0), t):
                    self._term(row, "stop", earlier, unit, at, -amount)
        return self._made["start", at, t]

    def _below(self, variable: int, at: int, t: int) -> int:
        row = self._draft.row(self._limits.name[self._terms.limit[at]], "curve", t, -np.inf, 0.0)
        self._term(row, "continuous", t, variable, at, -1.0)
        return row

    def _term(self, row: int, quantity: str, t: int, position: int, at: int, value: float) -> None:
        if value:
            key = self._terms.et[at], int(self._terms.element[at])
            self._draft.terms.append(Term(row, quantity, t, position, *key, float(value)))
