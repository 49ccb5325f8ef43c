"""What a commitment offers to an affine rule: stretches of power, each with one price."""

from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.given_commitment import power_range
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.markets.worst_case.recourse import Recourse, ScenarioDispatch
from pp_robust.markets.worst_case.reserves import Kept
from pp_robust.uncertainty.horizon import HorizonSet
from pp_robust_converters.arrays import Floats, Ints, joined
from pp_robust_converters.model import Costs, MarketModel

# Where an exact quadratic is cut, as shares of the set's width from the anchor's power.
_CUTS = np.outer([-1, 1], [1 / 16, 1 / 4, 1 / 2, 1, 4]).ravel()


@dataclass(frozen=True)
class Segments:
    """Each injects `sign` MW at its node for each MW used. `unit` is -1 for shortage or surplus.

    Filled in any order, a unit's segments cost no less than its curve.
    """

    period: Ints
    unit: Ints
    node: Ints
    sign: Floats
    mw: Floats
    price: Floats

    def __len__(self) -> int:
        return len(self.period)


@dataclass(frozen=True)
class Offers:
    """Segments lie on top of the floors. `fixed_cost` is the money that the floors cost."""

    base_floor: Floats
    base: Segments
    worst_floor: Floats
    worst: Segments
    demand: Floats
    fixed_cost: float
    kept: Kept


def offers_of(
    recourse: Recourse, anchor: ScenarioDispatch, deviations: HorizonSet, short: bool
) -> Offers:
    """Storages and what holds no reserve keep the `anchor`'s powers, and all keep its awards.
    `short` allows shortage."""
    problem, plan, market = recourse.problem, recourse.plan, recourse.problem.market
    powers = [anchor.solution.values(own.p) for own in (recourse.base, recourse.scenario)]
    movers = market.holders & (market.units.et != "storage")
    free, width = movers & (plan.on > 0), deviations.upper - deviations.lower
    far = 2 * width.sum(axis=1).max() + 1  # stands in for a limit that a unit lacks
    kept = Kept.of(problem, plan, recourse.reserves.awards(anchor.solution))
    floors, segments, paid = [], [], int(problem.options.reserve_cost)
    for stage, own in enumerate((market, problem.at(deviations.lower))):
        low, high = power_range(own, plan.on > 0)
        low = low + kept.range[1]
        high = np.maximum(high - kept.range[0], low)
        low = np.where(np.isinf(low), np.min(powers, axis=0) - far, low)
        high = np.where(np.isinf(high), np.max(powers, axis=0) + far, high)
        low, high = (np.where(free, own, powers[stage]) for own in (low, high))
        floors.append(low)
        cuts = [powers[stage] + share * width.sum(axis=1).max() for share in (0.0, *_CUTS)]
        segments.append(_segments(market, low, high, cuts, stage == paid))
    if short:
        segments[1] = joined([segments[1], _shortage(problem)])
    shed = recourse.base.supply.shed(anchor.solution)
    per_hour = np.vdot(plan.on, market.costs.per_hour(floors[paid]))
    per_hour += (problem.penalties.shortage or 0.0) * shed.sum()
    fixed = market.hours * per_hour + market.commitment.switching_cost(plan.start, plan.stop).sum()
    fixed += market.level_cost(anchor.solution.values(recourse.stored.energy)).sum()
    demand = market.demands.mw - shed
    return Offers(
        floors[0], segments[0], floors[1], segments[1], demand, float(fixed) + kept.cost, kept
    )


def _segments(
    market: MarketModel, low: Floats, high: Floats, cuts: list[Floats], paid: bool
) -> Segments:
    inner = _corners(market.costs, low, cuts) if paid else []
    points = np.sort(np.clip([low, high, *inner], low, high), axis=0)
    mw, money = np.diff(points, axis=0), np.diff([*map(market.costs.per_hour, points)], axis=0)
    kept = mw > 1e-7
    _, period, unit = np.nonzero(kept)
    price = paid * money[kept] / mw[kept]
    return Segments(period, unit, market.units.node[unit], market.units.sign[unit], mw[kept], price)


def _corners(costs: Costs, low: Floats, cuts: list[Floats]) -> list[Floats]:
    """A quadratic is replaced by chords, which meet it at the `cuts`."""
    steeper = np.diff(costs.slope, axis=0)
    meet = -np.diff(costs.intercept, axis=0) / np.where(steeper > 0, steeper, 1.0)
    return [*np.where(steeper > 0, meet, low), *np.where(costs.quadratic > 0, cuts, low)]


def _shortage(problem: Problem) -> Segments:
    most, nodes = problem.most_uncovered, np.tile(problem.market.sources.node, 2)
    period, side = np.nonzero(most > 0)
    sign, price = np.where(side < len(nodes) // 2, 1.0, -1.0), np.full(len(side), problem.penalty)
    return Segments(period, np.full(len(side), -1), nodes[side], sign, most[period, side], price)
