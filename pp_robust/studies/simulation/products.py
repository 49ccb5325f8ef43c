"""Reserve products and hubs in a simulated day."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.outcome import Clearing
from pp_robust.results.hub_tables import hub_tables
from pp_robust.results.product_tables import product_tables
from pp_robust.results.result import Result
from pp_robust.settlement.ledger import Entry
from pp_robust.settlement.products import product_entries
from pp_robust.studies.simulation.plan import Plan
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import positions


def changed_awards(plan: Plan, day_ahead: Result, clearing: Clearing) -> list[Entry]:
    """Real-time less day-ahead awards, at the real-time prices."""
    awards = clearing.dispatch.awards
    if awards is None:
        return []
    more = replace(awards, running=awards.running - _planned_awards(plan, day_ahead))
    return product_entries(
        plan.actual, replace(clearing, dispatch=replace(clearing.dispatch, awards=more))
    )


def price_tables(
    net: pandapowerNet,
    plan: Plan,
    day_ahead: Result,
    clearing: Clearing,
    bus: pd.DataFrame,
    load: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    """The real-time tables, each with the day-ahead value of its main column."""
    found = product_tables(plan.actual, clearing)
    if plan.actual.hubs:
        found |= hub_tables(net, plan.actual, bus, load)
    tables = {}
    for name, keys, column in (
        ("product", ["element"], "price"),
        ("award", ["et", "element", "product"], "mw"),
        ("hub", ["name"], "lmp"),
    ):
        if name in found:
            table = found[name].drop(columns="revenue", errors="ignore")
            planned = getattr(day_ahead, name, table.iloc[:0]).set_index(["period", *keys])[column]
            rows = pd.MultiIndex.from_frame(
                table[["period", *keys]].assign(period=table["period"] // plan.steps)
            )
            tables[name] = table.assign(**{f"day_ahead_{column}": planned.reindex(rows).to_numpy()})
    return tables


def _planned_awards(plan: Plan, day_ahead: Result) -> Floats:
    """Products by steps by the actual model's units."""
    market = plan.actual
    assert market.products is not None
    names = market.products.kinds.name
    mw = np.zeros((len(names), plan.forecast.periods, len(market.units)))
    if hasattr(day_ahead, "award"):
        rows = day_ahead.award
        k = pd.Index(names).get_indexer(rows["product"])
        unit = positions(
            list(zip(rows["et"], rows["element"].tolist(), strict=True)), market.units
        )[0]
        own = (k >= 0) & (unit >= 0)
        mw[k[own], rows["period"][own], unit[own]] = rows["mw"][own]
    return mw.repeat(plan.steps, axis=1)
