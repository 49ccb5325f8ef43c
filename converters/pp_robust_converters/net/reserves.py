"""Reserve requirements and their zones, and the reserve that storages and loads offer."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Ints
from pp_robust_converters.model import Flexible, Requirements, Units
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.requirements import zone_names
from pp_robust_converters.store.schema import RESERVE_COLUMNS


def read_requirements(tables: Tables, market: str) -> Requirements:
    rows = tables.live("market_reserve")
    rows.use()
    wanted, of_bus = zone_names(rows.table), zone_names(tables.net.bus)
    advice = "Only the day-ahead market has zones. Empty the cell, or set in_service to False."
    rows.require((wanted == "") | (market == "day_ahead"), "zone", advice)
    advice = "No bus has that in net.bus.zone. Correct one of the two."
    rows.require((wanted == "") | np.isin(wanted, of_bus), "zone", advice)
    buses: Ints = tables.all("bus").index
    zones = {at: buses[of_bus == zone] for at, zone in enumerate(wanted) if zone}
    up, down = (rows.series(f"{way}_mw", least=0) for way in ("up", "down"))
    return Requirements(rows.index, up, down, zones)


def read_flexible(tables: Tables, units: Units) -> Flexible:
    """A storage offers all that it can unless told otherwise, and a load nothing."""
    limits = np.zeros((2, *units.p_min.shape))
    for et, default in (("storage", np.inf), ("load", 0.0)):
        rows, own = tables.live(et), units.et == et
        found = pd.Index(rows.index).get_indexer(units.element[own])
        rows = rows.used_if(np.isin(rows.index, units.element[own]))
        for limit, column in zip(limits, RESERVE_COLUMNS, strict=True):
            limit[:, own] = rows.series(column, default, least=0)[:, found]
            rows.skip([column], None, ~(rows.peek(column) > 0).any(axis=0))
    return Flexible(limits[0], limits[1])
