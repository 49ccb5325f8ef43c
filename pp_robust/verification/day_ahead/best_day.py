"""A producer's best day at given prices, with its commitment free, as a small MILP."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, sparse

from pp_robust.solving.threads import on_own_thread
from pp_robust.verification.checks.costs import startup_tiers
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.facts.elements import TABLES
from pp_robust.verification.facts.forced import told_to_rest, told_to_run
from pp_robust.verification.facts.timing import initial_power, most_reserve, switching_ramp
from pp_robust.verification.tolerances import HOURS
from pp_robust_converters.arrays import Flags, Floats

# The variables, each with a value for every period. The last three are parts of the cost.
_P, _UP, _DOWN, _ON, _START, _STOP, _SQUARE, _LINES, _STARTUP = range(9)
_TANGENTS = 16
_NODES = 2000
_PLACEHOLDER = 1e3  # times all power; a MILP cannot work with such a limit

# The sum of matrix times variable is at most the bound. A vector stands for a diagonal.
_Row = tuple[dict[int, Any], Floats | float]


class BestDays:
    """`worth` is what each element earns for a MW of power, of reserve up and of reserve down."""

    def __init__(self, case: DayAhead, worth: list[Floats]) -> None:
        self._case, self._worth, inputs, elements = case, worth, case.inputs, case.elements
        self._ago = np.subtract.outer(*[np.arange(case.periods)] * 2) * case.hours
        self._now, self._before = np.eye(case.periods), np.eye(case.periods, k=-1)
        self._was_on = (case.on & ~case.timing.start | case.timing.stop)[0]
        self._initial = np.where(self._was_on, initial_power(inputs, elements), 0)
        self._first, self._last = (
            switching_ramp(inputs, elements, event) for event in ("startup", "shutdown")
        )
        self._ramp, self._most = {}, {}
        for way in ("up", "down"):
            self._ramp[way] = case.hours * inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf)
            self._most[way] = most_reserve(inputs, way, self._ramp[way])
        self._least_h = {
            way: inputs.static(TABLES, f"min_{way}_h", 0) - HOURS for way in self._ramp
        }
        self._shares = inputs.flags(TABLES, "reserve_shares_ramp", False)
        self._tiers = startup_tiers(case)
        self._stop_cost = inputs.static(TABLES, "shutdown_cost", 0)
        self._age = case.timing.hours_before[0] + self._ago[:, :1]
        held = self._age < np.where(self._was_on, self._least_h["up"], self._least_h["down"])
        given = ~case.timing.committable
        runs = np.where(held, self._was_on, told_to_run(inputs, elements))
        rests = np.where(held, ~self._was_on, told_to_rest(inputs, elements))
        self._on = np.where(given, case.on, runs), np.where(given, case.on, ~rests)

    @property
    def stated(self) -> Flags:
        """The producers whose own limits are all among these rows."""
        case, elements = self._case, self._case.elements
        placeholder = _PLACEHOLDER * max(np.nansum(np.abs(case.p), axis=1).max(), 1.0)
        plain = (elements.low >= 0) & (elements.high < placeholder) & ~elements.out
        plain &= (self._on[0] <= case.on) & (case.on <= self._on[1]) & ~np.isnan(self._worth[0])
        dearest = np.zeros(len(self._was_on))
        for _, price in self._tiers:
            plain &= ~(price < dearest)
            dearest = np.fmax(dearest, price)
        return np.asarray(elements.producing & plain.all(axis=0))

    def profit(self, column: int) -> tuple[float, float]:
        """What some day earns, and what none exceeds. They differ for an exact quadratic."""
        case, curve = self._case, self._case.curves.of(column)
        gain, low, high = np.zeros((3, _STARTUP + 1, case.periods))
        gain[:_ON] = [own[:, column] for own in self._worth]
        gain[_P] -= curve.linear[:, 0]
        gain[_ON], gain[_SQUARE], gain[_LINES] = -curve.constant[:, 0], -1, -1
        gain *= case.hours
        gain[_STOP], gain[_STARTUP] = -self._stop_cost[column], -1
        high[:], low[_SQUARE:_STARTUP] = np.inf, -np.inf
        low[_ON], high[_ON] = (own[:, column] for own in self._on)
        rows = [*self._timing(column), *self._power(column), *self._costs(column)]
        solved = _solved(rows, gain, low, high)
        plan = solved.x.reshape(gain.shape)
        on, p = plan[_ON].round(), plan[_P]
        counted = plan[_SQUARE] + plan[_LINES] + curve.linear[:, 0] * p + curve.constant[:, 0] * on
        beyond = case.hours * (on * curve.value(p[:, None])[:, 0] - counted).sum()
        return float(-solved.fun - beyond), float(-solved.mip_dual_bound)

    def _timing(self, column: int) -> Iterator[_Row]:
        now, ago = self._now, self._ago
        for sign in (1.0, -1.0):
            change = {_ON: sign * (now - self._before), _START: -sign, _STOP: sign}
            yield change, sign * now[0] * self._was_on[column]
        up, down = (
            (ago == 0) | ((ago > 0) & (ago < own[column])) for own in self._least_h.values()
        )
        yield {_START: up, _ON: -1}, 0
        yield {_STOP: down, _ON: 1}, 1

    def _power(self, column: int) -> Iterator[_Row]:
        elements, now, before = self._case.elements, self._now, self._before
        low, high = elements.low[:, column], elements.high[:, column]
        first, last = self._first[:, column], self._last[:, column]
        shares, initial = float(self._shares[column]), self._initial[column]
        far = high.max() + abs(np.nan_to_num(initial))
        yield {_P: -1, _DOWN: 1, _ON: low}, 0
        yield {_P: 1, _UP: 1, _ON: -high}, 0
        yield {_P: 1, _UP: shares, _ON: -high, _STOP: (high - last).clip(0)[:, None] * before.T}, 0

        # An unknown initial power binds nothing.
        rise, fall = (np.full(len(low), min(own[column], far)) for own in self._ramp.values())
        rise[0], known = far if np.isnan(initial) else rise[0], now[0] * np.nan_to_num(initial)
        at_start, at_stop = np.minimum(first, high), np.minimum(np.r_[last[0], last[:-1]], far)
        yield {_P: now - before, _UP: shares, _ON: -rise, _START: rise - at_start}, known
        yield {_P: before - now, _ON: -fall, _START: fall, _STOP: -at_stop}, -known

        up, down = (own[:, column] for own in self._most.values())
        no_up = (np.isfinite(up) | np.isfinite(first)) & (not shares)
        no_down = np.isfinite(down) | np.isfinite(last)
        up, down = np.minimum(up, high - low), np.minimum(down, high - low)
        yield {_UP: 1, _ON: -up, _START: up * no_up}, 0
        yield {_DOWN: 1, _ON: -down, _STOP: (down * no_down)[:, None] * before.T}, 0

    def _costs(self, column: int) -> Iterator[_Row]:
        case, curve = self._case, self._case.curves.of(column)
        square, width, origin = curve.square[:, 0], curve.width[:, 0], curve.origin[:, 0]
        ends = [(origin, origin)]
        if curve.exact.any():
            points = np.linspace(origin, case.elements.high[:, column], _TANGENTS)
            ends = [(own, own) for own in (*points, case.p[:, column])]
        elif square.any():
            ends = [
                (origin + k * width, origin + (k + 1) * width) for k in range(int(case.segments))
            ]
        for left, right in ends:
            yield {_P: square * (left + right), _ON: -square * left * right, _SQUARE: -1}, 0
        slopes, intercepts = curve.lines.get(0, np.zeros((2, case.periods, 1)))
        for slope, intercept in zip(slopes.T, intercepts.T, strict=True):
            yield {_P: slope, _ON: intercept, _LINES: -1}, 0
        for after, price in ((own[column] - HOURS, each[column]) for own, each in self._tiers):
            if not np.isnan(after + price):
                lately = (self._ago > 0) & (self._ago < after)
                possible = self._was_on[column] | (self._age[:, column] >= after)
                yield {_START: price * possible, _STOP: -price * lately, _STARTUP: -1}, 0


def _solved(rows: list[_Row], gain: Floats, low: Floats, high: Floats) -> Any:
    periods = gain.shape[1]
    blocks, bound = [], np.zeros((len(rows), periods))
    for at, (terms, most) in enumerate(rows):
        block, bound[at] = np.zeros((periods, *gain.shape)), most
        for kind, own in terms.items():
            block[:, kind] = own if np.ndim(own) == 2 else np.eye(periods) * own
        blocks.append(sparse.csr_matrix(block.reshape(periods, -1)))
    whole = np.zeros(gain.shape)
    whole[_ON] = 1
    solved = on_own_thread(
        optimize.milp,
        -gain.ravel(),
        integrality=whole.ravel(),
        bounds=(low.ravel(), high.ravel()),
        constraints=(sparse.vstack(blocks, "csc"), -np.inf, bound.ravel()),
        options={"mip_rel_gap": 1e-9, "node_limit": _NODES},
    )
    if solved.x is None:
        raise RuntimeError(solved.message)
    return solved
