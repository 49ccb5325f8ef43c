"""What the outages of branches cut off from every unit for some periods."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.errors import listing
from pp_robust_converters.model import VIRTUAL, MarketModel
from pp_robust_converters.net.demands import CONSUMERS
from pp_robust_converters.net.tables import Tables


def with_cut_offs(tables: Tables, market: MarketModel) -> MarketModel:
    """As in an island that never has supply: nothing runs, and only the wish to consume remains."""
    if market.network.branches.in_service is None:
        return market
    _note_ftrs(tables, market)
    dead, demands, units = ~market.supplied, market.demands, market.units
    off = dead[:, demands.node]
    mw = np.where(off, demands.mw.clip(0) * np.isin(demands.et, CONSUMERS), demands.mw)
    idle = np.flatnonzero((mw != demands.mw).any(axis=0) & (demands.et != "shunt")).tolist()
    if idle:
        names = listing("{} {}".format(*demands.key(at)) for at in idle)
        tables.assumed.append(
            f"Outages cut {names} off from every unit in some periods, in which it stands still."
        )
    rests = dead[:, units.node] & (units.p_min <= 0) & (units.p_max >= 0)
    p_min, p_max = (np.where(rests, 0.0, own) for own in (units.p_min, units.p_max))
    timing, void = market.commitment, rests & (units.et == VIRTUAL)
    return replace(
        market,
        commitment=replace(
            timing,
            committed=timing.committed & ~void,
            out=timing.out | void,
            must_rest=timing.must_rest | void,
        ),
        demands=replace(demands, mw=mw, sheddable=np.where(off, mw, demands.sheddable)),
        units=replace(units, p_min=p_min, p_max=p_max),
    )


def _note_ftrs(tables: Tables, market: MarketModel) -> None:
    island, ftrs = market.network.island_by_period(market.periods), market.ftrs
    parted = (island[:, ftrs.source] != island[:, ftrs.sink]).any(axis=0)
    if parted.any():
        tables.assumed.append(
            f"Outages part the two ends of the FTR {listing(ftrs.element[parted])} in some "
            "periods, in which no congestion rent funds it."
        )
