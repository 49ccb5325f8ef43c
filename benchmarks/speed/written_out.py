"""All single outages of the 118-bus system, as one LP with every contingency written out."""

import time
from pathlib import Path
from types import SimpleNamespace as Record

import numpy as np
import pandas as pd

from benchmarks.security_lp import bid, written_out
from benchmarks.speed.job import Outcome


def clear(folder: str) -> Outcome:
    bids, began = market(folder), time.perf_counter()
    cost = written_out(bids)
    return Outcome(time.perf_counter() - began, cost, cost)


def market(folder: str) -> Record:
    """6,000 MW bid at 100 with a service security of 0.9; five offers a unit; exact outages."""
    lines, loads, units = (
        pd.read_csv(Path(folder) / f"{own}.csv") for own in ("lines", "load_shares", "units")
    )
    bids = [
        bid("load", 6000 * row.p_mw / loads["p_mw"].sum(), 100.0, None, row.bus - 1, 0.9)
        for row in loads.itertuples()
    ]
    for at, unit in enumerate(units.itertuples()):
        prices = unit.cost_linear + unit.cost_quadratic * unit.p_max_mw * np.arange(1, 10, 2) / 5
        bids += [bid("generation", unit.p_max_mw / 5, price, at) for price in prices]
        bids.append(
            bid("reserve", unit.ramp_mw_per_h / 6, prices[-1] / 10, at, reserve_type="spinning")
        )
    return Record(
        buses=118,
        lines=[
            Record(
                ends=(row.from_bus - 1, row.to_bus - 1),
                x=100 * row.x_pu,
                limit=row.limit_mw,
                emergency=row.limit_mw,
            )
            for row in lines.itertuples()
        ],
        units=[
            Record(bus=row.bus - 1, low=0.0, high=row.p_max_mw, share=0.0)
            for row in units.itertuples()
        ],
        fixed=np.zeros(118),
        fixed_security=np.ones(118),
        bids=bids,
        outages=[([at], []) for at in lines.index] + [([], [at]) for at in units.index],
        exact=True,
        conventional=False,
    )
