"""The day-ahead market's cost and the items of its settlement."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import (
    OPERATOR,
    Item,
    check_books,
    energy_items,
    ftr_item,
    required_reserve,
    transmission_reserve,
    worth,
)
from pp_robust.verification.checks.costs import check_costs, switching_costs
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.report import Log


def check_cost(case: DayAhead, log: Log) -> str:
    return check_costs(case, log, switching_costs(case))


def check_settlement(case: DayAhead, log: Log) -> str:
    uncertainty = _uncertainty_items(case)
    rights = ftr_item(case, case.lmp, case.lmp, case.lmp)
    check_books(case, log, [*energy_items(case), *uncertainty, required_reserve(case), rights])
    amounts = np.hstack([item.per_hour for item in uncertainty])
    tolerance = tolerances.books(np.abs(np.nan_to_num(amounts, posinf=0)).sum(axis=1))
    name = "what reserves are credited beyond the sources' charges, per hour,"
    log.differs("theorem_2", name, amounts.sum(axis=1), 0, tolerance, None)
    return "every item recomputed, each period's sum, and Theorem 2"


def _uncertainty_items(case: DayAhead) -> list[Item]:
    elements, points = case.elements, case.points
    charge = points.bus_price[:, case.source_bus] * points.deviation * case.sources.to_demand
    up, down = (
        worth(np.nan_to_num(case.ump[way][:, elements.bus]), case.reach[way]) for way in WAYS
    )
    sources = case.sources.uncertain & (case.budget > 0)
    return [
        Item("uncertainty", case.source_labels, -case.by_period(charge), sources),
        Item("reserve", elements.labels, up - down, elements.producing & sources.any()),
        transmission_reserve(case),
        Item("reserve_shortage", OPERATOR, case.finite_penalty * case.uncovered[:, None]),
    ]
