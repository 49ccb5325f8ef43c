"""The day-ahead market's cost and the items of its settlement."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks import books
from pp_robust.verification.checks.books import OPERATOR, Item, worth
from pp_robust.verification.checks.costs import check_costs, switching_costs
from pp_robust.verification.checks.products import product_items
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.day_ahead.funding import check_funding
from pp_robust.verification.day_ahead.uplift import check_uplift
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_cost(case: DayAhead, log: Log) -> str:
    return check_costs(case, log, switching_costs(case) + case.hours * case.bids.cost_per_hour)


def check_settlement(case: DayAhead, log: Log) -> str:
    energy, rent = books.energy_items(case)
    reserves, rights = _reserve_items(case), books.ftr_item(case, case.lossless_lmp)
    items = [energy, rent, *books.loss_items(case), *reserves, *product_items(case), rights]
    amounts = np.hstack([item.per_hour for item in reserves])
    tolerance = tolerances.books(np.abs(np.nan_to_num(amounts, posinf=0)).sum(axis=1))
    unpaid = amounts.sum(axis=1)
    if case.relaxed:
        items.append(books.billed(case, "pricing_uplift", unpaid[:, None]))
        message = "the sources pay {} per hour more than reserves are credited"
        log.exceeds("theorem_2", -unpaid, tolerance, None, message)
    else:
        name = "what reserves are credited beyond the sources' charges, per hour,"
        log.differs("theorem_2", name, unpaid, 0, tolerance, None)
    kept = [own for own in reserves if own.name in ("transmission_reserve", "idle_capacity")]
    items.append(check_funding(case, log, rights, rent, kept))
    items.append(check_uplift(case, log, reserves[0].per_hour, reserves[1].per_hour))
    books.check_books(case, log, items)
    return "every item recomputed, each period's sum, Theorem 2, uplift and the funding of FTRs"


def idle_worth(case: DayAhead) -> Floats:
    """For each period: what the prices pay per hour for reserve and headroom that is not needed."""
    total = np.sum([item.per_hour.sum(axis=1) for item in _reserve_items(case)], axis=0)
    for way in WAYS:
        spare = case.required_held(way) - case.required[way]
        total += worth(case.required_price[way], spare.clip(0)).sum(axis=1)
    return total


def _reserve_items(case: DayAhead) -> list[Item]:
    elements, points = case.elements, case.points
    at_sources = points.bus_price[:, case.source_bus]
    at_sources = np.where(case.sources.curtailable, at_sources.clip(0), at_sources)
    charge = at_sources * points.deviation * case.sources.to_demand
    up, down = (
        worth(np.nan_to_num(case.ump[way][:, elements.bus]), case.reach[way]) for way in WAYS
    )
    sources = case.sources.uncertain & (case.budget > 0)
    scarcity = case.scarcity if case.relaxed else case.finite_penalty
    items = [
        Item("uncertainty", case.source_labels, -case.by_period(charge), sources),
        Item(
            "reserve",
            elements.labels,
            up - down - case.ranges.withheld(),
            elements.producing & sources.any(),
        ),
        books.transmission_reserve(case),
        Item("reserve_shortage", OPERATOR, (scarcity * case.uncovered)[:, None]),
    ]
    if case.relaxed:
        price = case.limits.forecast_price
        items.append(books.unused_capacity(case, "idle_capacity", price.clip(0), (-price).clip(0)))
    return items
