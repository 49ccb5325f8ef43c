"""The day-ahead market's cost and the items of its settlement."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import (
    OPERATOR,
    Item,
    billed,
    branch_item,
    check_books,
    energy_items,
    ftr_item,
    required_reserve,
    worth,
)
from pp_robust.verification.checks.costs import check_costs, switching_costs
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.funding import check_funding
from pp_robust.verification.day_ahead.uplift import check_uplift
from pp_robust.verification.facts.case import DIRECTIONS, WAYS
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_cost(case: DayAhead, log: Log) -> str:
    return check_costs(case, log, switching_costs(case) + case.hours * case.bids.cost_per_hour)


def check_settlement(case: DayAhead, log: Log) -> str:
    limits = case.limits
    traded = limits.flow - limits.spread(case.angles.loop_flows())
    collected = (limits.flow_price * traded).sum(axis=1, keepdims=True)
    rent = Item("congestion_rent", OPERATOR, collected, True)
    reserves, rights = _reserve_items(case), ftr_item(case, case.lmp, case.lmp, case.lmp)
    items = [energy_items(case)[0], rent, *reserves, required_reserve(case), rights]
    amounts = np.hstack([item.per_hour for item in reserves])
    tolerance = tolerances.books(np.abs(np.nan_to_num(amounts, posinf=0)).sum(axis=1))
    unpaid = amounts.sum(axis=1)
    if case.relaxed:
        items.append(billed(case, "pricing_uplift", unpaid[:, None]))
        message = "the sources pay {} per hour more than reserves are credited"
        log.exceeds("theorem_2", -unpaid, tolerance, None, message)
    else:
        name = "what reserves are credited beyond the sources' charges, per hour,"
        log.differs("theorem_2", name, unpaid, 0, tolerance, None)
    if case.has_uplift:
        kept = [own for own in reserves if own.name in ("transmission_reserve", "idle_capacity")]
        items.append(check_funding(case, log, rights, rent, kept))
        items.append(check_uplift(case, log, reserves[0].per_hour, reserves[1].per_hour))
    check_books(case, log, items)
    return "every item recomputed, each period's sum, Theorem 2, uplift and the funding of FTRs"


def idle_worth(case: DayAhead) -> Floats:
    """For each period: what the prices pay per hour for reserve and room that is not needed."""
    total = np.sum([item.per_hour.sum(axis=1) for item in _reserve_items(case)], axis=0)
    for way in WAYS:
        spare = case.required_held(way) - case.required[way]
        total += worth(case.required_price[way], spare.clip(0)).sum(axis=1)
    return total


def _reserve_items(case: DayAhead) -> list[Item]:
    elements, points, limits = case.elements, case.points, case.limits
    at_sources = points.bus_price[:, case.source_bus]
    charge = at_sources * points.deviation * case.sources.to_demand
    up, down = (
        worth(np.nan_to_num(case.ump[way][:, elements.bus]), case.reach[way]) for way in WAYS
    )
    sources = case.sources.uncertain & (case.budget > 0)
    scarcity = case.scarcity if case.relaxed else case.finite_penalty

    def to_branches(name: str, prices: list[Floats]) -> Item:
        rooms = (limits.limit - sign * limits.flow for sign in DIRECTIONS.values())
        credit = np.sum(list(map(worth, prices, rooms)), axis=0)
        return branch_item(case, name, totals(credit, limits.branch, limits.real))

    forward, backward = limits.margin_price.values()
    items = [
        Item("uncertainty", case.source_labels, -case.by_period(charge), sources),
        Item("reserve", elements.labels, up - down, elements.producing & sources.any()),
        to_branches("transmission_reserve", [forward, backward]),
        Item("reserve_shortage", OPERATOR, (scarcity * case.uncovered)[:, None]),
    ]
    if case.relaxed:
        forecast = limits.flow_price - forward + backward
        forecast[:, : limits.real] -= case.imposed
        items.append(to_branches("idle_capacity", [forecast.clip(0), (-forecast).clip(0)]))
    return items
