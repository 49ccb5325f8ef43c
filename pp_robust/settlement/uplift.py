"""Make-whole payments: what the prices leave unpaid of a unit's costs over the horizon."""

from dataclasses import replace

import numpy as np

from pp_robust.outcome import Clearing, Tables, by_period
from pp_robust.settlement import ledger
from pp_robust.settlement.ledger import Entry
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel, positions
from pp_robust_converters.model.network import sum_by

_ROUNDING = 1e-7  # money


def make_whole(
    market: MarketModel, clearing: Clearing, revenue: Floats
) -> tuple[list[Entry], Tables]:
    """`revenue` is per hour. A payment is spread over the unit's periods as its losses are."""
    units, revenue = market.units, market.hours * revenue
    profit = revenue - clearing.unit_cost
    owed = _entitled(market, clearing) - profit.sum(axis=0)
    owed = np.where(owed > _ROUNDING, owed, 0.0)  # also where no price exists, and it is NaN
    uplift = _spread(owed, profit)
    values = {"cost": clearing.unit_cost, "revenue": revenue, "profit": profit, "uplift": uplift}
    table = by_period(units.columns, values)
    entries = ledger.paid_by_loads("uplift", market, clearing, uplift / market.hours)
    return entries if owed.any() else [], {"profit": table}


def with_uplift(
    market: MarketModel, clearing: Clearing, entries: list[Entry], settled: int
) -> tuple[Clearing, list[Entry]]:
    """For the other markets: each producer is made whole over the first `settled` periods, on all
    that these entries pay it."""
    units, revenue = market.units, np.zeros(clearing.unit_cost.shape)
    for entry in entries:
        at = positions(list(zip(entry.et, entry.element.tolist(), strict=True)), units)[0]
        revenue[:settled] += market.hours * sum_by(
            at[at >= 0], entry.per_hour[:, at >= 0], len(units)
        )
    profit, own = (revenue - clearing.unit_cost)[:settled], units.producer
    owed, uplift = -profit.sum(axis=0), np.zeros(revenue.shape)
    uplift[:settled] = _spread(np.where(own & (owed > _ROUNDING), owed, 0.0), profit)
    values = {"cost": clearing.unit_cost, "revenue": revenue, "profit": profit, "uplift": uplift}
    table = by_period(
        {name: labels[own] for name, labels in units.columns.items()},
        {name: money[:settled, own] for name, money in values.items()},
    )
    details = clearing.details
    details = replace(
        details, tables=details.tables | {"profit": table}, run=details.run | {"pays_uplift": True}
    )
    paid = ledger.paid_by_loads("uplift", market, clearing, uplift / market.hours)
    paid = [replace(entry, per_hour=entry.per_hour[:settled]) for entry in paid if uplift.any()]
    return replace(clearing, details=details), [*entries, *paid]


def _spread(owed: Floats, profit: Floats) -> Floats:
    losses = np.nan_to_num(-profit).clip(0)
    return np.asarray(owed * losses / np.where(owed > 0, losses.sum(axis=0), 1.0))


def _entitled(market: MarketModel, clearing: Clearing) -> Floats:
    """The least profit that each unit is left with.

    It is 0, except that nobody is refunded the power that their own limits make them buy.
    """
    units, store = market.units, market.storage
    least = np.clip(0.0, units.p_min, units.p_max)
    alone = ledger.unit_energy(market, clearing, least) - market.costs.per_hour(least)
    entitled = np.where(units.producer, 0.0, (market.hours * alone.sum(axis=0)).clip(max=0))
    must_run = ~store.may_idle | least[:, store.unit].any(axis=0)
    entitled[store.unit[must_run]] = -np.inf
    return entitled
