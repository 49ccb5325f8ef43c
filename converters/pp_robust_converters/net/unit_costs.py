"""What the units' own columns add to their curves: the no-load cost, and CO2."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Costs, Units
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.schema import PRODUCERS


def unit_column(
    tables: Tables, units: Units, column: str, of: tuple[str, ...] = PRODUCERS
) -> Floats | None:
    """Periods by units, with 0 for an empty cell; None if no unit has a value."""
    values = np.full(units.p_min.shape, np.nan)
    for et in of:
        rows, own = tables.live(et), units.et == et
        if column in rows.table or (et, column) in tables.profiles.frames:
            rows = rows.where(np.isin(rows.index, units.element[own]))
            cells = rows.series(column, np.nan)
            rows.require(~np.isinf(cells), column, "Give a finite number.", cells)
            values[:, own] = cells[:, pd.Index(rows.index).get_indexer(units.element[own])]
    return None if np.isnan(values).all() else np.nan_to_num(values)


def with_no_load_costs(tables: Tables, units: Units, costs: Costs) -> Costs:
    per_hour = unit_column(tables, units, "no_load_cost")
    if per_hour is None:
        return costs
    return Costs(costs.slope, costs.intercept + per_hour, costs.quadratic)


def read_co2(tables: Tables, units: Units) -> Floats | None:
    rates = unit_column(tables, units, "co2_t_per_mwh")
    if rates is not None and (consumes := ((rates != 0) & (units.p_min < 0)).any(axis=0)).any():
        names = listing("{} {}".format(*units.key(at)) for at in np.flatnonzero(consumes).tolist())
        tables.assumed.append(
            f"{names} has a co2_t_per_mwh and may consume, which counts as emissions avoided. To "
            "count its output alone, set min_p_mw to 0, and add a controllable load for the rest."
        )
    return rates
