"""Each unit's profit, and the payment that makes it whole."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.books import Item, paid_by_loads, required_credit, worth
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.report import Log
from pp_robust_converters.arrays import Floats


def check_uplift(case: DayAhead, log: Log, charges: Floats, credits: Floats) -> Item:
    """From the hourly amounts for uncertainty and reserve. Returns what the ledger must show."""
    labels, trades = case.elements.labels, case.trades
    per_hour = worth(case.earned, case.traded) + credits + required_credit(case).sum(axis=0)
    per_hour[:, case.sources.chosen] += np.where(case.sources.curtailable, charges, 0)
    revenue = np.where(trades, case.hours * (per_hour + case.products.credit), 0)
    profit = revenue - case.cost
    owed = np.nan_to_num(np.maximum(_least_profit(case) - profit.sum(axis=0), 0)) * trades
    losses = np.nan_to_num(np.maximum(-profit, 0))
    uplift = np.where(losses > 0, owed * losses / losses.sum(axis=0), 0)
    sheet = case.element_sheet("profit", trades)
    tolerance = tolerances.money(np.abs(revenue).sum(axis=0) + np.abs(case.cost).sum(axis=0))
    columns = {"cost": case.cost, "revenue": revenue, "profit": profit, "uplift": uplift}
    for column, values in columns.items():
        reported, expected = sheet.optional(column), values[:, trades]
        log.differs("uplift", column, reported, expected, tolerance[trades], labels[trades])
    return paid_by_loads(case, "uplift", uplift / case.hours)


def _least_profit(case: DayAhead) -> Floats:
    """What a storage, load or dcline must draw by its own limits is its own loss."""
    store = case.storage
    forced = np.maximum(case.traded_low, np.minimum(case.traded_high, 0))
    alone = case.hours * (worth(case.earned, forced) - case.curves.value(forced)).sum(axis=0)
    least = np.where(case.elements.producing, 0, np.minimum(alone, 0))
    stays = (store.least <= store.initial + 1e-9) & (store.most >= store.initial - 1e-9)
    fills = ~(stays & (store.kept == 1)).all(axis=0) | (np.abs(store.initial_p) > 0)
    least[store.columns[fills | forced[:, store.columns].any(axis=0)]] = -np.inf
    return least
