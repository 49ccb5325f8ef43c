"""Virtual bids in a simulation: cleared day ahead, and closed at the real-time price."""

import numpy as np
import pandas as pd

from pp_robust.outcome import Clearing
from pp_robust.results.result import Result
from pp_robust.settlement.ledger import Entry, worth
from pp_robust.studies.simulation.plan import Plan
from pp_robust_converters.model import VIRTUAL


def virtual_rows(plan: Plan, day_ahead: Result) -> pd.DataFrame:
    """For the table of units: in each step, a virtual bid has no power and no cost."""
    rows = day_ahead.unit[day_ahead.unit["et"] == VIRTUAL]
    rows = rows.loc[rows.index.repeat(plan.steps), ["period", "et", "element", "bus"]]
    step = rows["period"] * plan.steps + np.arange(len(rows)) % plan.steps
    return rows.assign(period=step, on=False, p_mw=0.0, cost=0.0, curtailed_mw=0.0)


def closed_positions(plan: Plan, day_ahead: Result, clearing: Clearing) -> list[Entry]:
    """What was bought day ahead is sold back, and what was sold is bought back."""
    rows, network = day_ahead.unit[day_ahead.unit["et"] == VIRTUAL], plan.actual.network
    if not len(rows):
        return []
    bought = rows.pivot(index="period", columns="element", values="p_mw")
    buses = rows.groupby("element")["bus"].first()
    nodes = network.bus_node[pd.Index(network.buses).get_indexer(buses)]
    lmp = clearing.prices.known(clearing.prices.lmp)[:, nodes]
    accounts = np.full(len(buses), VIRTUAL, object), buses.index.to_numpy(np.int64)
    return [Entry("energy", *accounts, worth(lmp, plan.held(bought.to_numpy())))]
