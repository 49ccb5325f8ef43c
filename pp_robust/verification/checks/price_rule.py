"""Of several valid prices, the reported one must be the cost of slightly more load.

At valid prices no step of the dispatch gains anything. The prices are those of the rule if the step
of load can also be followed without any loss. Limits that are left out here count at their reported
prices, which can hide a fault but never invent one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust.solving.threads import linprog
from pp_robust.verification.checks.steps import LESS, MORE, RESERVE, Steps
from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats, Ints

NEAR_MW = 5e-7  # less than the market's tolerance, so that no limit counts that it does not count
BROKEN = (
    "slightly more load (less where lmp_side is -1) would cost {} per hour more than the LMPs say"
)
_MOST_CLAIMS = 20
_INFEASIBLE = 2


@dataclass(frozen=True)
class FullLimits:
    """The limits on flows that the forecast has reached: `factors` . injection may not rise."""

    period: Ints
    factors: Floats
    price: Floats
    violation_price: Floats


def _full_limits(case: Case, price: Floats | None) -> FullLimits:
    limits = case.limits
    price = limits.forecast_price if price is None else price
    # One that is passed already has its price either way.
    full = [(limits.headroom(to) < NEAR_MW) & (limits.violation[to] < NEAR_MW) for to in DIRECTIONS]
    way, period, at = np.nonzero(full)
    sign = 1.0 - 2 * way
    factors, own = sign[:, None] * limits.shift_factors(period, at), sign * price[period, at]
    # What the deviations pay for the limit is part of its violation price.
    left = limits.violation_price[period, at] - (limits.shadow_price[period, at] - own.clip(0))
    return FullLimits(period, factors, own.clip(0), left)


def load_steps(case: Case, first_period_first: bool = False) -> list[Floats]:
    """The rule's steps of load in their order, each of periods by nodes."""
    grid, elements = case.grid, case.elements
    node, nodes = grid.node[: len(grid.buses)], case.topology.nodes
    side = case.bus_sheet.optional("lmp_side") if states_sides(case) else np.ones(case.lmp.shape)
    step = np.sign(totals(np.where(np.isnan(case.lmp), 0, np.nan_to_num(side)), node, nodes))
    loaded = np.isin(np.arange(nodes), grid.node[elements.bus[elements.fixed_load & elements.live]])
    first = (np.arange(case.periods) == 0)[:, None] | (not first_period_first)
    steps = (step * (when & where) for when in (first, ~first) for where in (loaded, ~loaded))
    return [own for own in steps if own.any()]


def states_sides(case: Case) -> bool:
    """A result that was saved without `lmp_side` is taken to claim the cost of more load."""
    return "lmp_side" in case.stored.table("bus")


def check_price_rule(
    case: Case,
    log: Log,
    steps: Steps,
    *,
    whole: bool,
    requirements: bool = False,
    branch_price: Floats | None = None,
    first_period_first: bool = False,
) -> str:
    """`whole` says that no limit of the market is left out. With `requirements`, the steps hold
    all reserve that counts for them. `branch_price` is the part that may fall, if not that of
    the forecast."""
    if case.losses is not None:
        return "not checked: there are losses"
    following = _Following(case, steps, _full_limits(case, branch_price), requirements)
    turns = load_steps(case, first_period_first)
    for number, step in enumerate(turns):
        solved = following.solve(step, turns[:number], may_shed=states_sides(case))
        if solved.status == _INFEASIBLE and states_sides(case):
            log.add("price_rule", "the load cannot move as lmp_side says")
        if not solved.success:
            return "not checked: no step of the dispatch follows the load"
        loss, forgiven = following.losses(solved.x, step, turns[:number])
        if loss.sum() > forgiven.sum():
            log.add("price_rule", BROKEN, int((loss - forgiven).argmax()), amount=loss.sum())
            break
    whole &= not case.products.exist
    if whole and not (steps.loose | steps.idle_with_losses).any() and states_sides(case):
        _check_sides(case, log, following)
        return "by a small step of load"
    return "by a small step of load, with the prices of reserve held"


def _check_sides(case: Case, log: Log, following: "_Following") -> None:
    """Only where no more can be served may the price be the saving from less."""
    grid, side = case.grid, case.bus_sheet.optional("lmp_side")
    for period, bus in np.argwhere(side < 1)[:_MOST_CLAIMS]:
        step = np.zeros((case.periods, case.topology.nodes))
        step[period, grid.node[bus]] = 1.0
        if following.solve(step, [], may_shed=False).success:
            message = "lmp_side says that no more load can be served, but it can"
            log.add("price_rule", message, period, "bus", grid.buses.element[bus])


class _Following:
    """The LP of the least loss with which the elements follow a step of load."""

    def __init__(self, case: Case, steps: Steps, limits: FullLimits, requirements: bool) -> None:
        self._case, self._steps, self._limits = case, steps, limits
        movable = steps.loose & ~np.isnan(case.earned)
        steps.high[MORE : LESS + 1, movable], steps.gain[:, steps.loose] = 1, 0
        self._free = (steps.high > steps.low).ravel()
        islands = case.topology.islands
        self._balanced = period, island = np.divmod(np.arange(case.periods * islands), islands or 1)
        self._inside = 1.0 * (case.topology.node_island[period] == island[:, None])
        self._balance = self._injections(self._balanced[0], self._inside)
        self._flows = self._injections(limits.period, limits.factors)
        self._held, price = self._requirements(requirements)
        self._rows = sparse.vstack([self._flows, self._held, steps.matrix()[:, self._free]], "csr")
        self._loss = -steps.gain.ravel()[self._free] - self._flows.T @ limits.price
        self._loss -= self._held.T @ price
        self._soft = np.flatnonzero(np.isfinite(limits.violation_price))
        self._fines = limits.violation_price[self._soft]
        self._period = np.unravel_index(np.flatnonzero(self._free), steps.gain.shape)[1]

    def solve(self, step: Floats, earlier: list[Floats], may_shed: bool) -> Any:
        """Any amount of the `earlier` steps may be added, since they are chosen first."""
        case, steps = self._case, self._steps
        high = np.where(steps.high > 0, np.inf, 0.0)
        if not may_shed:
            high[LESS, case.sheddable & (case.shed < NEAR_MW)] = 0
        bounds = np.column_stack([steps.low.ravel(), high.ravel()])[self._free]
        balance, flows = map(np.transpose, zip(*map(self._load, [step, *earlier]), strict=True))
        loads = np.zeros((self._rows.shape[0], 1 + len(earlier)))
        loads[: len(flows)] = flows
        passed = -sparse.eye(len(loads), len(flows), format="csc")[:, self._soft]
        # The first load column is fixed at 1. The last columns pass the soft limits.
        return linprog(
            np.r_[
                self._loss + steps.toll.ravel()[self._free], self._limits.price @ flows, self._fines
            ],
            sparse.hstack([self._rows, sparse.csr_matrix(-loads), passed]),
            np.zeros(len(loads)),
            sparse.hstack(
                [self._balance, sparse.csr_matrix(np.pad(-balance, ((0, 0), (0, len(self._soft)))))]
            ),
            np.zeros(len(balance)),
            bounds=np.vstack(
                [
                    bounds,
                    [1, 1],
                    *([0, np.inf] for _ in earlier),
                    *([0, np.inf if may_shed else 0] for _ in self._soft),
                ]
            ),
        )

    def losses(self, solved: Floats, step: Floats, earlier: list[Floats]) -> tuple[Floats, Floats]:
        """By period: the money per hour, and how much of it the tolerances explain."""
        periods, limits, moves = self._case.periods, self._limits, solved[: len(self._loss)]
        amounts, passed = np.split(solved[len(self._loss) :], [1 + len(earlier)])
        load = np.tensordot(amounts, [step, *earlier], 1)
        loss = np.bincount(self._period, self._loss * moves, periods).astype(float)
        loss += np.bincount(limits.period, limits.price * self._load(load)[1], periods)
        loss += np.bincount(limits.period[self._soft], self._fines * passed, periods)
        allowed = (4 * self._steps.toll + self._steps.doubt).ravel()[self._free]
        forgiven = np.bincount(self._period, allowed * np.abs(moves), periods)
        return loss, forgiven + self._case.price_tolerance[:, 0] * np.abs(load).sum(axis=1)

    def _load(self, step: Floats) -> tuple[Floats, Floats]:
        """What a step of load asks of each island, and takes off each full limit."""
        balance = (self._inside * step[self._balanced[0]]).sum(axis=1)
        return balance, (self._limits.factors * step[self._limits.period]).sum(axis=1)

    def _injections(self, period: Ints, by_node: Floats) -> sparse.csr_matrix:
        """A row for each weighted sum of a period's injections."""
        elements = self._case.elements
        ends = elements.terminals
        weights = elements.by_owner(by_node[:, self._case.grid.node[ends.bus]] * ends.slope)
        return self._differences(period, weights, MORE, LESS)

    def _requirements(self, wanted: bool) -> tuple[sparse.csr_matrix, Floats]:
        """Rows for those that are only just met, and their prices."""
        case, rows, prices = self._case, [], []
        for way in WAYS:
            spare = case.required_held(way) - case.required[way]
            price = case.required_price[way]
            just_met = (np.abs(spare) < NEAR_MW) & (case.required[way] > 0) & wanted
            first = case.shortage.following(0 * price)
            period, at = np.nonzero(just_met & (price < first - case.price_tolerance))
            rows.append(self._differences(period, -1.0 * case.zones[at], *RESERVE[way]))
            prices.append(price[period, at])
        return sparse.vstack(rows, "csr"), np.concatenate(prices)

    def _differences(
        self, period: Ints, weights: Floats, more: int, less: int
    ) -> sparse.csr_matrix:
        """Rows of weights, by element, on a period's variables `more` less its `less`."""
        row, element = np.nonzero(np.abs(weights) > 1e-9)
        shape, values = self._steps.gain.shape, weights[row, element]
        columns = [np.ravel_multi_index((own, period[row], element), shape) for own in (more, less)]
        entries = np.r_[values, -values], (np.r_[row, row], np.concatenate(columns))
        return sparse.csr_matrix(entries, (len(period), len(self._free)))[:, self._free]
