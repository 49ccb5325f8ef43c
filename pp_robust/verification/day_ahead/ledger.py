"""The day-ahead market's cost and the items of its settlement."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import (
    OPERATOR,
    Item,
    branch_item,
    check_books,
    energy_items,
    worth,
)
from pp_robust.verification.checks.costs import check_costs
from pp_robust.verification.day_ahead.case import DIRECTIONS, DayAhead
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Labels, Log
from pp_robust_converters.arrays import Floats


def check_cost(case: DayAhead, log: Log) -> str:
    short = sum(case.required_short[way].sum(axis=1) for way in WAYS)
    return check_costs(case, log, case.hours * _penalty(case) * (case.uncovered + short))


def check_settlement(case: DayAhead, log: Log) -> str:
    uncertainty = _uncertainty_items(case)
    check_books(case, log, [*energy_items(case), *uncertainty, _required_reserve(case)])
    amounts = np.hstack([item.per_hour for item in uncertainty])
    tolerance = tolerances.books(np.abs(np.nan_to_num(amounts, posinf=0)).sum(axis=1))
    name = "what reserves are credited beyond the sources' charges, per hour,"
    log.differs("theorem_2", name, amounts.sum(axis=1), 0, tolerance, None)
    return "every item recomputed, each period's sum, and Theorem 2"


def _penalty(case: DayAhead) -> float:
    return case.penalty if np.isfinite(case.penalty) else 0.0


def _uncertainty_items(case: DayAhead) -> list[Item]:
    elements, points, limit = case.elements, case.points, case.grid.branches.limit
    charge = points.bus_price[:, case.source_bus] * points.deviation * case.sources.to_demand
    up, down = (
        worth(np.nan_to_num(case.ump[way][:, elements.bus]), case.reach[way]) for way in WAYS
    )
    forward, backward = (
        worth(case.margin_price[to], limit - sign * case.flow) for to, sign in DIRECTIONS.items()
    )
    sources = case.sources.uncertain & (case.budget > 0)
    return [
        Item("uncertainty", case.source_labels, -case.by_period(charge), sources),
        Item("reserve", elements.labels, up - down, elements.producing & sources.any()),
        branch_item(case, "transmission_reserve", forward + backward),
        Item("reserve_shortage", OPERATOR, _penalty(case) * case.uncovered[:, None]),
    ]


def _required_reserve(case: DayAhead) -> Item:
    up, down = (
        worth(case.required_price[way].sum(axis=1, keepdims=True), case.reach[way]) for way in WAYS
    )
    bill = (up + down).sum(axis=1, keepdims=True)
    served: Floats = np.maximum(case.p, 0) * case.elements.fixed_load
    total = served.sum(axis=1, keepdims=True)
    amounts = up + down - bill * np.where(total > 0, served / total, 0)
    accounts = Labels.joined([case.elements.labels, OPERATOR])
    return Item("required_reserve", accounts, np.hstack([amounts, -bill * (total <= 0)]))
