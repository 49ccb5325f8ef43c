"""Make-whole payments to producers, in a market that pays them by option."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pp_robust.verification import tolerances
from pp_robust.verification.facts.case import Case
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.stored import positions
from pp_robust.verification.report import Labels, Log
from pp_robust_converters.arrays import Floats


def uplift_credits(case: Case, log: Log, items: Iterable[tuple[Labels, Floats]]) -> Floats:
    """Per hour, from the accounts and the hourly amounts of all other items."""
    labels, makers = case.elements.labels, case.elements.producing
    revenue = np.zeros(case.p.shape)
    for accounts, amounts in items:
        at = positions(pd.DataFrame(accounts.keys), labels.keys)
        revenue += case.hours * totals(amounts[:, at >= 0], at[at >= 0], len(labels))
    settled = (np.arange(case.periods) == 0)[:, None] | (case.stored.text("settle") != "first")
    profit = np.where(settled & makers, revenue - case.cost, 0)
    losses = np.nan_to_num(np.maximum(-profit, 0))
    owed = np.nan_to_num(np.maximum(-profit.sum(axis=0), 0))
    uplift: Floats = np.where(losses > 0, owed * losses / losses.sum(axis=0), 0)
    sheet = case.element_sheet("profit", makers, settled)
    tolerance = tolerances.money(np.nansum(np.abs(revenue) + np.abs(case.cost), axis=0))[makers]
    columns = {"cost": case.cost, "revenue": revenue, "profit": profit, "uplift": uplift}
    for name, values in columns.items():
        reported = sheet.optional(name)
        log.differs("uplift", name, reported, values[:, makers], tolerance, labels[makers], settled)
    return uplift / case.hours
