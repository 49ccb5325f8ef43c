"""One period of a result, written into the element tables for a power flow."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.element_tables import UNIT_TABLES, bus_column
from pp_robust.results.read_back import STALE
from pp_robust.results.slack import place_slacks
from pp_robust_converters.errors import InputError, listing, warn_of
from pp_robust_converters.model import VIRTUAL
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.units import controllable, runs_backward
from pp_robust_converters.store.applied import overwrite, restored
from pp_robust_converters.store.arguments import whole
from pp_robust_converters.store.profiles import Profiles, read_profiles
from pp_robust_converters.store.results import stored_tables
from pp_robust_converters.store.schema import (
    ERROR_RAMP,
    PRODUCERS,
    STORAGE_COLUMNS,
    UNCERTAINTY_COLUMNS,
    UNIT_COLUMNS,
)


def apply(net: pandapowerNet, period: int = 0) -> None:
    """Write one period's loads, set-points and commitment into the element tables.

    `pp.rundcpp(net)` then gives the market's flows. What is overwritten is remembered beside it, so
    that a later `clear` gives the same result as before.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, changed in place.
    period : int
        Counted from 0.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the net has no results, they no longer fit it, or it has no such period.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> result = pp_robust.clear(net)
    >>> pp_robust.apply(net, period=20)
    >>> pp.rundcpp(net)
    """
    results = stored_tables(net, "bus", "unit", "load")
    period = whole("period", period, 0, results["run"]["periods"].iloc[0] - 1)
    tables, stranded = period_tables(net, results, read_profiles(net), period)
    notes = []
    if stranded:
        notes.append(
            f"There is no gen or ext_grid in the island of bus {listing(stranded)}, so a "
            "power flow will leave it out. Add a gen there, with limits of 0, to be its slack."
        )
    if changed := _changed(tables, results, period):
        notes.append(
            f"The power of {listing(changed)} has changed since the net was cleared, so the slack "
            "will make up the difference. Call pp_robust.clear(net) again for a matching dispatch."
        )
    if (virtual := _rows(results, period, VIRTUAL)["p_mw"]).abs().sum() > 1e-6:
        notes.append(
            f"Virtual bids sell {-virtual.clip(upper=0).sum() + 0.0:,.6g} MW and buy "
            f"{virtual.clip(lower=0).sum():,.6g} MW in this period. They have no physical part, so "
            "the slack will make up for them, and the flows are not the market's. Clear the "
            "real-time market for a physical dispatch."
        )
    warn_of(*notes)
    net.update(tables)


def period_tables(
    net: pandapowerNet, results: dict[str, pd.DataFrame], profiles: Profiles, period: int
) -> tuple[dict[str, pd.DataFrame], list[int]]:
    """New element tables, and a bus of each supplied island that has nothing to be its slack."""
    buses = _buses(results, period)
    same_horizon = profiles.periods == results["run"]["periods"].iloc[0]
    if not same_horizon or set(buses.index) != set(net.bus.index):
        raise InputError(STALE)
    frames = {key: own for key, own in profiles.frames.items() if _for_power_flow(*key)}
    tables = {et: restored(net[et]) for et in (*UNIT_TABLES, "load", *(et for et, _ in frames))}
    for (et, column), frame in frames.items():
        overwrite(tables[et], column, frame.iloc[period])
    for et in (*UNIT_TABLES, "load"):
        rows = _rows(results, period, et)
        if dict(rows["bus"]) != dict(tables[et][bus_column(et)]):
            raise InputError(STALE)
        if len(rows):
            _set_points(Elements(et, tables[et], Profiles({})), rows.loc[tables[et].index])
    return tables, place_slacks(tables, buses)


def _buses(results: dict[str, pd.DataFrame], period: int) -> pd.DataFrame:
    return results["bus"][results["bus"]["period"] == period].set_index("bus")


def _rows(results: dict[str, pd.DataFrame], period: int, et: str) -> pd.DataFrame:
    table = results["load"] if et == "load" else results["unit"][results["unit"]["et"] == et]
    return table[table["period"] == period].set_index("element")


def _changed(
    tables: dict[str, pd.DataFrame], results: dict[str, pd.DataFrame], period: int
) -> list[str]:
    """The supplied elements whose power is now not what the market cleared."""
    names, island = [], _buses(results, period)["island"]
    for et in ("load", "sgen", "gen", "storage"):
        table = tables[et][island.loc[tables[et]["bus"]].to_numpy() >= 0]
        now = table["p_mw"] * table["scaling"] * table["in_service"]
        differs = (now - _rows(results, period, et)["p_mw"].loc[table.index]).abs() > 1e-6
        names += [f"{et} {element}" for element in table.index[differs]]
    return names


def _for_power_flow(et: str, column: str) -> bool:
    market_only = column in (*UNCERTAINTY_COLUMNS, ERROR_RAMP, *UNIT_COLUMNS, "service_security")
    market_only |= column in STORAGE_COLUMNS
    return not et.startswith("market_") and not market_only


def _set_points(elements: Elements, rows: pd.DataFrame) -> None:
    et, table, p = elements.et, elements.table, rows["p_mw"].astype(float)
    # One that is out in this period only may still be kept as a slack, at 0 MW.
    live = elements.flag("in_service", True) | restored(table)["in_service"].eq(True).to_numpy()
    free = controllable(elements) & live
    if et in PRODUCERS:
        off = (free | (et == "gen")) & ~rows["on"].astype(bool)
        overwrite(table, "in_service", pd.Series(False, table.index[off]))
    if et == "dcline":
        # pandapower takes the direction, and so the end that bears the loss, from the sign.
        trickle = np.where(runs_backward(elements), -1e-12, 1e-12)
        idle = trickle * (elements.number("loss_mw", 0.0) != 0)
        overwrite(table, "p_mw", p.where(p.abs() > 1e-9, idle)[free])
    elif et != "ext_grid" and free.any():
        unscalable = free & ~(table["scaling"].abs() > 0)
        overwrite(table, "scaling", pd.Series(1.0, table.index[unscalable]))
        table["p_mw"] = table["p_mw"].astype(float).mask(free, p / table["scaling"])
    if et == "load":
        shed = rows["shed_mw"] > 0
        served = p[shed] / (p + rows["shed_mw"])[shed]
        for column in ("p_mw", "q_mvar"):
            overwrite(table, column, table.loc[shed, column] * served)
        bids = rows.get("bid_mw", 0 * p) > 0
        overwrite(table, "scaling", pd.Series(1.0, table.index[bids & (table["scaling"] == 0)]))
        overwrite(table, "p_mw", (p / table["scaling"])[bids])
