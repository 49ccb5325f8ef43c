"""One period of a result, written into the element tables for a power flow."""

import numbers
import warnings

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.element_tables import UNIT_TABLES, bus_column
from pp_robust.results.slack import place_slacks
from pp_robust.results.tables import stored_tables
from pp_robust_converters.errors import InputError, MarketWarning, listing
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.units import controllable, runs_backward
from pp_robust_converters.schema import PRODUCERS, UNCERTAINTY_COLUMNS
from pp_robust_converters.store.applied import overwrite, restored
from pp_robust_converters.store.profiles import Profiles, read_profiles

_STALE = "The net has changed since it was cleared. Call pp_robust.clear(net) again."


def apply(net: pandapowerNet, period: int = 0) -> None:
    """Write one period's loads, set-points and on/off state into the element tables.

    `pp.rundcpp(net)` then gives the market's flows. What is overwritten is remembered beside it,
    so that a later `clear` gives the same answer as before.
    """
    results = stored_tables(net, "bus", "unit", "load")
    periods = int(results["run"]["periods"].iloc[0])
    if (
        isinstance(period, bool)
        or not isinstance(period, numbers.Integral)
        or not 0 <= period < periods
    ):
        raise InputError(f"period is {period!r}. Give a whole number from 0 to {periods - 1}.")
    tables, stranded = period_tables(net, results, read_profiles(net), int(period))
    if stranded:
        warnings.warn(
            f"No gen or ext_grid runs in the island of bus {listing(stranded)}, so pandapower's "
            "power flow will leave it out. Add a gen there, with limits of 0, to be its slack.",
            MarketWarning,
            stacklevel=2,
        )
    net.update(tables)


def period_tables(
    net: pandapowerNet, results: dict[str, pd.DataFrame], profiles: Profiles, period: int
) -> tuple[dict[str, pd.DataFrame], list[int]]:
    """New element tables, and a bus of each supplied island that has nothing to be its slack."""
    now = {
        name: results[name][results[name]["period"] == period] for name in ("bus", "unit", "load")
    }
    if profiles.periods != results["run"]["periods"].iloc[0] or set(now["bus"]["bus"]) != set(
        net.bus.index
    ):
        raise InputError(_STALE)
    frames = {key: own for key, own in profiles.frames.items() if _for_power_flow(*key)}
    tables = {et: restored(net[et]) for et in (*UNIT_TABLES, "load", *(et for et, _ in frames))}
    for (et, column), frame in frames.items():
        overwrite(tables[et], column, frame.iloc[period])
    for et in (*UNIT_TABLES, "load"):
        rows = now["load"] if et == "load" else now["unit"][now["unit"]["et"] == et]
        rows = (
            rows.set_index("element").reindex(tables[et].index)
            if len(rows) == len(tables[et])
            else None
        )
        if rows is None or (rows["bus"] != tables[et][bus_column(et)]).any():
            raise InputError(_STALE)
        if len(rows):
            _set_points(Elements(et, tables[et], Profiles({})), rows)
    return tables, place_slacks(tables, now["bus"].set_index("bus"))


def _for_power_flow(et: str, column: str) -> bool:
    market_only = column in UNCERTAINTY_COLUMNS or column.startswith("max_reserve")
    return et != "market_reserve" and not market_only


def _set_points(elements: Elements, rows: pd.DataFrame) -> None:
    et, table, p = elements.et, elements.table, rows["p_mw"].astype(float)
    live = elements.flag("in_service", True)
    free = controllable(elements) & live
    if et in PRODUCERS:
        overwrite(
            table, "in_service", pd.Series(False, table.index[free & ~rows["on"].astype(bool)])
        )
    if et == "dcline":
        # pandapower takes the direction, and so the end that bears the loss, from the sign.
        idle = np.where(runs_backward(elements), -1e-12, 1e-12) * (
            elements.number("loss_mw", 0.0) != 0
        )
        overwrite(table, "p_mw", p.where(p.abs() > 1e-12, idle)[free])
    elif et != "ext_grid" and free.any():
        overwrite(
            table, "scaling", pd.Series(1.0, table.index[free & ~(table["scaling"].abs() > 0)])
        )
        table["p_mw"] = table["p_mw"].astype(float).mask(free, p / table["scaling"])
    if et == "load":
        shed = rows["shed_mw"] > 0
        served = p[shed] / (p + rows["shed_mw"])[shed]
        for column in ("p_mw", "q_mvar"):
            overwrite(table, column, table.loc[shed, column] * served)
