"""The baseline: the robust commitment of Ye, Ge, Shahidehpour and Li, solved as they print it.

The master is a MILP with every line in every scenario. Each round adds a day of worst points,
found by a max-min MILP for each hour. A last LP with the commitment fixed gives the prices.
"""

import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from benchmarks.speed.job import Outcome
from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs
from pp_robust_converters.arrays import Floats


def commit(market: dict[str, Any], budget: int, gap: float) -> Outcome:
    began, master, rounds = time.perf_counter(), _Master(market, gap), 1
    while True:
        values = master.solve()
        found = [_worst_point(master, values, t, budget) for t in range(len(master.widths))]
        if max(slack for slack, _ in found) < 1e-4:
            break
        master.add_scenario(np.array([point for _, point in found]))
        rounds += 1
    bound, on = master.highs.getInfo().mip_dual_bound, master.on.ravel()
    master.highs.changeColsIntegrality(len(on), on, np.zeros(len(on), np.uint8))
    master.highs.changeColsBounds(len(on), on, values[on].round(), values[on].round())
    master.solve()
    cost = master.highs.getObjectiveValue()
    return Outcome(time.perf_counter() - began, cost, bound, {"rounds": rounds})


class _Master:
    """Columns are periods by units. All units are committable, and have one start-up cost."""

    def __init__(self, market: dict[str, Any], gap: float) -> None:
        units, self.highs = market["units"], quiet_highs()
        self.highs.setOptionValue("mip_rel_gap", gap)
        self.demand, self.widths = np.array(market["demand"]), np.array(market["widths"])
        self.factors, self.limit = _shift_factors(market)
        self.unit_factors = self.factors[:, [unit["node"] for unit in units]]
        self.source_factors = self.factors[:, market["source_nodes"]]
        self.low, self.high, self.ramp = (
            np.array([np.ravel(unit[name])[0] for unit in units])
            for name in ("low", "high", "ramp")
        )
        columns = np.array([self._add_unit(unit) for unit in units]).transpose(1, 2, 0)
        self.on, self.start, self.stop, self.p = columns
        self._add_network([self.p], 0 * self.widths)

    def solve(self) -> Floats:
        self.highs.run()
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self.highs.getSolution().col_value)

    def add_scenario(self, points: Floats) -> None:
        highs, (periods, count) = self.highs, self.p.shape
        move, each = add_columns(highs, self.p.size, -np.inf, np.inf), sparse.eye(self.p.size)
        low, high, ramp = (
            sparse.diags(np.tile(own, periods)) for own in (self.low, self.high, self.ramp)
        )
        total, on = [(each, self.p.ravel()), (each, move)], self.on.ravel()
        add_rows(highs, -np.inf, [*total, (-high, on)], 0.0)
        add_rows(highs, 0.0, [*total, (-low, on)], np.inf)
        add_rows(highs, -np.inf, [(each, move), (ramp, self.start.ravel())], ramp.diagonal())
        next_stop = ramp @ sparse.eye(self.p.size, k=count)
        add_rows(highs, -np.inf, [(-each, move), (next_stop, self.stop.ravel())], ramp.diagonal())
        self._add_network([self.p, move.reshape(self.p.shape)], points)

    def _add_network(self, parts: list[Any], points: Floats) -> None:
        for t, (demand, point) in enumerate(zip(self.demand, points, strict=True)):
            total, flow = (
                demand.sum() + point.sum(),
                self.factors @ demand + self.source_factors @ point,
            )
            add_rows(
                self.highs, total, [(np.ones((1, len(self.low))), own[t]) for own in parts], total
            )
            terms = [(self.unit_factors, own[t]) for own in parts]
            add_rows(self.highs, flow - self.limit, terms, flow + self.limit)

    def _add_unit(self, unit: dict[str, Any]) -> tuple[Any, ...]:
        highs, periods, (mw, money) = self.highs, len(self.demand), np.transpose(unit["curve"])
        held, was_on = np.arange(periods) < unit["held"], unit["initially_on"]
        on = add_columns(highs, periods, held & was_on, ~held | was_on, money[0])
        highs.changeColsIntegrality(periods, on, np.ones(periods, np.uint8))
        start, stop = (add_columns(highs, periods, 0, 1, own) for own in (unit["starts"][0][1], 0))
        p, each, first = add_columns(highs, periods, 0, np.inf), np.eye(periods), np.eye(periods)[0]
        step, total = each - np.eye(periods, k=-1), [(-each, p), (mw[0] * each, on)]
        for width, price in zip(np.diff(mw), np.diff(money) / np.diff(mw), strict=True):
            total.append((each, add_columns(highs, periods, 0, width, price)))
            add_rows(highs, -np.inf, [total[-1], (-width * each, on)], 0.0)
        add_rows(highs, 0.0, total, 0.0)
        add_rows(highs, first * was_on, [(step, on), (-each, start), (each, stop)], first * was_on)
        up, down = (
            np.tri(periods) - np.tri(periods, k=-unit[own]) for own in ("min_up", "min_down")
        )
        add_rows(highs, -np.inf, [(up, start), (-each, on)], 0.0)
        add_rows(highs, -np.inf, [(down, stop), (each, on)], 1.0)
        ramp, spare = unit["ramp"], (unit["ramp"] - unit["startup_ramp"]) * each
        most = np.where(first * was_on, np.inf, ramp)  # there is no initial output
        add_rows(highs, -np.inf, [(step, p), (spare, start)], most)
        add_rows(highs, -np.inf, [(-step, p), (spare, stop)], most)
        return on, start, stop, p


def _worst_point(master: _Master, values: Floats, t: int, budget: int) -> tuple[float, Floats]:
    """The dual of the least slack, maximised over the set's vertices. Prices lie in [-1, 1]."""
    on, p, width = values[master.on[t]].round(), values[master.p[t]], master.widths[t]
    stops = values[master.stop[t + 1]] if t + 1 < len(master.widths) else 0
    up = np.minimum(master.high * on - p, master.ramp * (1 - values[master.start[t]])).clip(0)
    down = np.minimum(p - master.low * on, master.ramp * (1 - stops)).clip(0)
    flow, highs = master.unit_factors @ p - master.factors @ master.demand[t], quiet_highs()
    forward, backward, rise, fall = (
        add_columns(highs, len(headroom), 0, np.inf, headroom.clip(0))
        for headroom in (master.limit - flow, master.limit + flow, up, down)
    )
    balance = add_columns(highs, 1, -np.inf, np.inf)

    def prices(factors: Floats) -> list[tuple[Any, Any]]:
        return [
            (np.ones((factors.shape[1], 1)), balance),
            (-factors.T, forward),
            (factors.T, backward),
        ]

    each = np.eye(len(p))
    add_rows(highs, 0.0, [*prices(master.unit_factors), (-each, rise), (each, fall)], 0.0)
    # A source's price is split over its choices: up, down or neither. The products are then exact.
    mw, each, one = np.r_[width, -width], np.eye(2 * len(width)), np.eye(len(width))
    chosen, earned = (add_columns(highs, len(mw), 0, 1, cost) for cost in (0, -np.abs(mw)))
    highs.changeColsIntegrality(len(mw), chosen, np.ones(len(mw), np.uint8))
    rest = add_columns(highs, len(width), -1, 1)
    split = [(np.hstack([-one, one]), earned), (-one, rest)]
    add_rows(highs, 0.0, [*prices(master.source_factors), *split], 0.0)
    add_rows(highs, -np.inf, [(each, earned), (-each, chosen)], 0.0)
    for sign in (1, -1):
        add_rows(highs, -np.inf, [(sign * one, rest), (np.tile(one, 2), chosen)], 1.0)
    add_rows(highs, budget, [(np.ones((1, len(mw))), chosen)], budget)
    highs.run()
    taken = np.array(highs.getSolution().col_value)[chosen].round() * mw
    return -highs.getObjectiveValue(), taken.reshape(2, -1).sum(axis=0)


def _shift_factors(market: dict[str, Any]) -> tuple[Floats, Floats]:
    start, end, susceptance, limit = np.transpose(market["branches"])
    nodes = np.eye(len(market["demand"][0]))
    incidence = (nodes[start.astype(int)] - nodes[end.astype(int)])[:, 1:]
    flow = susceptance[:, None] * incidence
    factors = np.c_[0 * limit, flow @ np.linalg.inv(incidence.T @ flow)]
    return factors * (np.abs(factors) > 1e-9), limit
