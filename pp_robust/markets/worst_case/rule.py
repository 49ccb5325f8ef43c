"""A proof by one LP: a re-dispatch that is affine in the deviations, and keeps every limit.

It holds on the box around the set, less the corners that the set's steps rule out. Its cost is
linear, and no less than that of the best re-dispatch.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pp_robust.formulation.given_commitment import step_range
from pp_robust.formulation.network import SIGNS, most_overloaded
from pp_robust.markets.worst_case.corners import Corners
from pp_robust.markets.worst_case.flows import AffineFlows
from pp_robust.markets.worst_case.moves import Form, Moves, selection, window
from pp_robust.markets.worst_case.offers import offers_of
from pp_robust.markets.worst_case.recourse import Recourse, ScenarioDispatch
from pp_robust.markets.worst_case.side_rule import SideRule
from pp_robust.solving.highs import run
from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs
from pp_robust.uncertainty.horizon import HorizonSet
from pp_robust_converters.arrays import Floats, Ints

_MARGIN = 1e-5  # MW on each step, so that rounding cannot empty the set and prove anything


@dataclass(frozen=True)
class LinearCost:
    """At a deviation e, the commitment costs at most `constant` + `gradient` . e.

    A `restricted` rule moves only some segments, so a cheaper one may exist.
    """

    constant: float
    gradient: Floats
    restricted: bool


class Rule:
    def __init__(
        self, recourse: Recourse, anchor: ScenarioDispatch, deviations: HorizonSet, form: Form
    ) -> None:
        """The rule is made cheap around the `anchor`."""
        self._problem, self._plan, self._deviations = recourse.problem, recourse.plan, deviations
        self._market, self._form, self._highs = self._problem.market, form, quiet_highs()
        may_lack = form.short and self._problem.penalties.reserve_shortage is not None
        self._offers = offers_of(recourse, anchor, deviations, may_lack)
        self._network = AffineFlows(self._market)
        self._violations: dict[tuple[int, int, int], int] = {}
        self._moves = moves = Moves(self._problem, self._offers, deviations, form)
        self._columns = add_columns(self._highs, len(moves.most), 0.0, moves.most)
        self._corners = Corners(moves) if form.monotone and not form.reach else None
        self._add_pooled(-np.inf, moves.segment_most, self._offers.worst.mw)
        self._add_pooled(0.0, moves.segment_least, np.inf)
        self._add_balance()
        for matrix, constant in moves.offer_rows:
            self._add(constant, matrix, constant)
        self._add_reserve_limits()
        self._add_ramps()
        self._add_availability()
        self._side = None
        if rows := recourse.base.side:
            paid = int(self._problem.options.reserve_cost)
            self._side = side = SideRule(
                self._highs, self._columns, moves, self._offers, rows, anchor.solution, paid
            )
            moves.cost, moves.cost_gain = moves.cost + side.cost, moves.cost_gain + side.cost_gain
        self._add_objective(anchor.gradient)
        self._watched = np.zeros((4, *self._market.network.branches.limit.shape), bool)

    def cost(self, restrict: bool) -> LinearCost | None:
        """None if there is no such rule. A restricted one, if allowed, is found much sooner."""
        if self._corners:
            idle = self._corners.idle_gains(self._problem.clock)
            if idle is None:
                return None
            if restrict and len(idle):
                columns, zero = self._columns[idle], np.zeros(len(idle))
                self._highs.changeColsBounds(len(idle), columns, zero, zero)
                if cost := self._solve(restricted=True):
                    return cost
                self._highs.changeColsBounds(len(idle), columns, zero, self._moves.most[idle])
        return self._solve(restricted=False)

    def _solve(self, restricted: bool) -> LinearCost | None:
        clock, moves = self._problem.clock, self._moves
        while True:
            status = run(self._highs, clock.left(), clock, integer=False)
            clock.left()
            if status != highspy.HighsModelStatus.kOptimal:
                return None
            solved = np.array(self._highs.getSolution().col_value)
            values = solved[self._columns]
            if not self._add_overloaded(values):
                break
        gain, at_lower = moves.cost_gain @ values, self._offers.fixed_cost + moves.cost @ values
        if side := self._side:
            gain = gain + side.direct
            at_lower += side.fixed + side.own_cost(solved)
        if self._violations:
            paid = np.array(list(self._violations.values()))
            at_lower += np.array(self._highs.getLp().col_cost_)[paid] @ solved[paid]
        gradient = gain.reshape(moves.width.shape) / moves.width.clip(1e-12)
        constant = float(at_lower - np.vdot(gradient, self._deviations.lower))
        return LinearCost(constant, gradient, restricted)

    def _add(self, lower: Any, matrix: Any, upper: Any, *more: tuple[Any, Ints]) -> None:
        lower, upper = (np.broadcast_to(np.ravel(side), matrix.shape[0]) for side in (lower, upper))
        if (at := np.flatnonzero((lower > -np.inf) | (upper < np.inf))).size:
            terms = [(matrix, self._columns), *more]
            terms = [(sparse.csr_array(own)[at], columns) for own, columns in terms]
            add_rows(self._highs, lower[at], terms, upper[at])

    def _add_pooled(self, lower: Any, matrix: Any, upper: Any) -> None:
        """Rows in which all of a segment's gains count alike."""
        self._add(lower, matrix, upper)
        if self._corners:
            self._corners.add(lower, matrix, upper)

    def _add_on_set(
        self, first: Ints, start: Any, gains: Any, direct: Floats, headroom: Floats, *more: Any
    ) -> None:
        """start + shares . (gains + direct) <= headroom, for the deviations from period `first` on.

        By duality: each share's top and each step has a price, and these cover the gains.
        """
        if not len(headroom):
            return
        sources, deviations = len(self._market.sources), self._deviations
        length = len(direct) // len(headroom) // sources
        width = window(self._moves.width, first, length, 0.0)
        lower = window(deviations.lower, first, length, 0.0)
        cells = np.arange(width.size).reshape(width.shape)
        covers = [sparse.eye(width.size)]
        prices = [selection(cells.ravel() // cells[0].size, len(headroom))]
        for sign, step in ((1.0, deviations.rise), (-1.0, deviations.fall)):
            most = (
                window(step, first + 1, length - 1, np.inf)
                - sign * np.diff(lower, axis=1)
                + _MARGIN
            )
            at = np.nonzero(most < (width[:, 1:] if sign > 0 else width[:, :-1]))
            later = selection(cells[:, 1:][at], width.size, width[:, 1:][at])
            covers.append(
                sign * (later - selection(cells[:, :-1][at], width.size, width[:, :-1][at]))
            )
            prices.append(selection(at[0], len(headroom), most[at]))
        covered = sparse.vstack(covers).T
        duals = add_columns(self._highs, covered.shape[1], 0.0, np.inf)
        self._add(-np.inf, gains, np.where(width.ravel() > 0, -direct, np.inf), (-covered, duals))
        self._add(-np.inf, start, headroom, (sparse.vstack(prices).T, duals), *more)

    def _add_balance(self) -> None:
        """At the forecast, at the box's lower corner, and for each share."""
        periods, weights, owed = self._network.balance()
        *sums, (gains, direct) = self._moves.weighted(periods, weights)
        for matrix, constant in sums:
            self._add_pooled(owed - constant, matrix, owed - constant)
        self._add(-direct, gains, -direct)
        if self._corners:
            total = self._moves.over_shares(-direct)
            self._corners.add(total, self._moves.over_shares(gains), total)

    def _add_reserve_limits(self) -> None:
        moves, (least, most) = self._moves, self._plan.reserves(self._problem)
        apart = self._offers.worst_floor - self._offers.base_floor
        if (products := self._market.products) is not None:
            total, free = products.offers.total, self._market.holders
            total = np.where(self._market.units.producer, total, total[::-1])
            up, down = (total - self._offers.kept.held).clip(0)
            least, most = (
                np.where(free, np.maximum(least, -down), least),
                np.where(free, np.minimum(most, up), most),
            )
        self._add_pooled(-np.inf, moves.highest - moves.base, most - apart)
        self._add_pooled(least - apart, moves.lowest - moves.base, np.inf)

    def _add_ramps(self) -> None:
        moves, floor, problem = self._moves, self._offers.worst_floor, self._problem
        before = sparse.eye(floor.size, k=-floor.shape[1], format="csr")
        awarded = np.array([-self._offers.kept.steps[1], self._offers.kept.steps[0]])
        least, most = (
            step_range(self._market, self._plan.on > 0) - _steps(self._offers.base_floor) - awarded
        )
        self._add_pooled(least, moves.base - before @ moves.base, most)
        least, most = step_range(problem.redispatch, self._plan.on > 0) - _steps(floor) - awarded
        if self._form.monotone:
            self._add_pooled(-np.inf, moves.highest - before @ moves.lowest, most)
            self._add_pooled(least, moves.lowest - before @ moves.highest, np.inf)
            return
        for sign, headroom in ((1.0, most), (-1.0, -least)):
            t, unit = np.nonzero(headroom < np.inf)
            (start, gains), (earlier, earlier_gains) = (moves.of_units(t - k, unit) for k in (0, 1))
            # Together the two periods see one period more than each does.
            each, seen = sparse.eye(len(t)), moves.seen + len(self._market.sources)
            now, then = (sparse.eye(seen, moves.seen, k) for k in (moves.seen - seen, 0))
            step = (
                sparse.kron(each, now, "csr") @ gains
                - sparse.kron(each, then, "csr") @ earlier_gains
            )
            first, none = t - 1 - self._form.reach, np.zeros(step.shape[0])
            self._add_on_set(first, sign * (start - earlier), sign * step, none, headroom[t, unit])

    def _add_availability(self) -> None:
        problem, moves = self._problem, self._moves
        t, source = np.nonzero(np.broadcast_to(problem.curtailable, moves.width.shape))
        unit = problem.source_unit[source]
        own = moves.present(moves.width[t] * (source[:, None] == np.arange(moves.width.shape[1])))
        headroom = (
            problem.at(self._deviations.lower).units.p_max
            - self._offers.worst_floor
            - self._offers.kept.range[0]
        )
        start, gains = moves.of_units(t, unit)
        self._add_on_set(t - self._form.reach, start, gains, own, headroom[t, unit])
        if self._corners:
            left = headroom[t, unit] - moves.over_shares(own)
            self._corners.add(-np.inf, start + moves.over_shares(gains), left)

    def _add_objective(self, prices: Floats) -> None:
        """The worst cost over a simpler set. By duality, a source's budget has a price, and each
        period pays what it gains beyond that."""
        moves, deviations, highs = self._moves, self._deviations, self._highs
        shares = (deviations.levels(prices) - deviations.lower) / moves.width.clip(1e-12)
        calm, *adverse = shares.clip(0, 1).reshape(3, -1)
        highs.changeColsCost(len(moves.most), self._columns, moves.cost + calm @ moves.cost_gain)
        beyond = add_columns(highs, calm.size, 0.0, np.inf, 1.0)
        price = add_columns(highs, len(deviations.budgets), 0.0, np.inf, deviations.budgets)
        by_source = sparse.kron(np.ones((len(prices), 1)), sparse.eye(len(price)))
        for level in adverse:
            gained = sparse.diags(level - calm) @ moves.cost_gain
            bound = np.where(level != calm, 0.0, np.inf)
            self._add(-np.inf, gained, bound, (-sparse.eye(calm.size), beyond), (-by_source, price))

    def _flows(self, values: Floats) -> Floats:
        """The forecast's flows forward and backward, then the most on the box each way."""
        network, (base, start, gains) = self._network, self._moves.injections(values)
        forecast, at_lower = network.flows(base), network.flows(start)
        changes = (network.flow_change(period, own) for period, own in enumerate(gains))
        spans = np.array([(own.clip(0).sum(axis=0), (-own).clip(0).sum(axis=0)) for own in changes])
        return np.array([forecast, -forecast, spans[:, 0] + at_lower, spans[:, 1] - at_lower])

    def _add_overloaded(self, values: Floats) -> bool:
        network, count = self._market.network, self._watched.sum()
        limits = network.branches.limit, network.branches.reverse_limit
        for kind, flow in enumerate(self._flows(values)):
            way, excess = kind % 2, np.where(self._watched[kind], -np.inf, flow - limits[kind % 2])
            branches, near = most_overloaded(excess, *limits, network)
            periods, chosen = np.nonzero(near)
            if not len(periods):
                continue
            at = periods, branches[chosen]
            self._watched[kind][at] = True
            headroom = limits[way][at] - SIGNS[way] * self._network.loop[at]
            factors = SIGNS[way] * self._network.shift_factors(*at)
            base, start, gains = self._moves.weighted(periods, factors)
            relief = self._relief(way, *at)
            if kind < 2:
                self._add(-np.inf, base[0], headroom - base[1], *relief)
            else:
                first = periods - self._form.reach
                self._add_on_set(first, start[0], *gains, headroom - start[1], *relief)
        return bool(self._watched.sum() > count)

    def _relief(self, way: int, periods: Ints, branches: Ints) -> list[tuple[Any, Ints]]:
        """A rule that may fall short can raise a soft limit, by as much on the whole set."""
        price = self._market.network.branches.violation_price
        if price is None or not self._form.short:
            return []
        soft, columns = np.flatnonzero(price[periods, branches] < np.inf), []
        for cell in zip(periods[soft].tolist(), branches[soft].tolist(), strict=True):
            if (way, *cell) not in self._violations:
                money = self._market.hours * price[cell]
                self._violations[way, *cell] = add_columns(self._highs, 1, 0.0, np.inf, money)[0]
            columns.append(self._violations[way, *cell])
        return [(-selection(soft, len(periods)).T, np.array(columns, np.int64))]


def _steps(floor: Floats) -> Floats:
    return np.diff(floor, axis=0, prepend=0.0)
