"""Columns and tables that look like inputs, under names that the market does not read."""

import difflib
import functools
import re

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags
from pp_robust_converters.errors import suggest
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.schema import (
    BOOKKEEPING,
    BRANCH_TABLES,
    MARKET_COLUMNS,
    MARKET_TABLES,
    PRODUCERS,
    PROFILE_COLUMNS,
    TAKEN_BY,
)

_COST_ROW = "a row of net.poly_cost"
_EFFICIENCIES = "charge_efficiency_percent and discharge_efficiency_percent"
_UNITS = (*PRODUCERS, "load", "storage")
# For some tables: what to give, and the names that SimBench, PyPSA and PowerModels have for it.
# The first word is our column. None marks what the market does not model.
_OTHER_TOOLS: tuple[tuple[tuple[str, ...], str | None, str], ...] = (
    (PRODUCERS, "startup_cost", "start_up_cost startup"),
    (PRODUCERS, "shutdown_cost", "shut_down_cost shutdown"),
    (PRODUCERS, "min_up_h, in hours", "min_up_time"),
    (PRODUCERS, "min_down_h, in hours", "min_down_time"),
    (PRODUCERS, "initial_status_h, negative if off", "up_time_before down_time_before"),
    (PRODUCERS, "ramp_up_mw_per_h, in MW per hour", "ramp_limit_up ramp_agc ramp_10 ramp_30"),
    (PRODUCERS, "ramp_down_mw_per_h, in MW per hour", "ramp_limit_down"),
    (PRODUCERS, "startup_ramp_mw, in MW", "ramp_limit_start_up"),
    (PRODUCERS, "shutdown_ramp_mw, in MW", "ramp_limit_shut_down"),
    (PRODUCERS, "co2_t_per_mwh, in tonnes per MWh of output", "co2_emissions"),
    (PRODUCERS, None, "e_sum_min e_sum_max"),
    (_UNITS, "max_p_mw, in MW", "p_nom p_max_pu pmax charge_rating"),
    (_UNITS, "min_p_mw, in MW", "p_min_pu pmin discharge_rating"),
    (_UNITS, _COST_ROW, "marginal_cost marginal_cost_quadratic stand_by_cost cost"),
    (("storage",), f"{_EFFICIENCIES}, from 0 to 100", "efficiency_percent efficiency eta_store"),
    (
        ("storage",),
        "charge_efficiency_percent, from 0 to 100",
        "efficiency_store charge_efficiency",
    ),
    (
        ("storage",),
        "discharge_efficiency_percent, from 0 to 100",
        "efficiency_dispatch discharge_efficiency",
    ),
    (("storage",), "soc_percent, from 0 to 100", "state_of_charge_initial e_initial energy"),
    (("storage",), "cyclic", "cyclic_state_of_charge e_cyclic"),
    (("storage",), "max_e_mwh", "max_hours e_nom energy_rating e_store"),
    (
        ("storage",),
        "self_discharge_percent_per_h, from 0 to 100",
        "self-discharge_percent_per_day sd_store standing_loss standby_loss",
    ),
    (("storage",), "inflow_mw", "inflow"),
    (BRANCH_TABLES, "max_loading_percent and the rating", "s_nom s_max_pu rate_a loading_max"),
    (BRANCH_TABLES, "emergency_limit_mw", "rate_c"),
)  # fmt: skip
# pandapower's own columns that decide a market, and that a net may lack.
_PANDAPOWER = {
    **dict.fromkeys(("min_p_mw", "max_p_mw", "controllable"), (*_UNITS, "dcline")),
    **dict.fromkeys(("soc_percent", "min_e_mwh", "max_e_mwh"), ("storage",)),
    **dict.fromkeys(("max_loading_percent", "max_loading_percent_nminus1"), BRANCH_TABLES),
    **dict.fromkeys(("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"), ("poly_cost",)),
}
_READ_IN = {**TAKEN_BY, **_PANDAPOWER}
_UNIT_ENDING = re.compile(
    r"(_(mw|kw|gw|mwh|kwh|pu|percent|pct|h|hr|hrs|hours?|min|minutes|per|eur|usd))+$"
)
_OWN_TABLES = (*MARKET_TABLES, *BOOKKEEPING, "market_series", "market_options")


def other_names(tables: Tables) -> list[str]:
    """A sentence for each."""
    notes: list[str] = []
    for et in (*_UNITS, "dcline", *BRANCH_TABLES, "poly_cost", "market_bid", "market_ftr"):
        if len(tables.net.get(et, ())):
            rows = tables.live(et)
            notes += filter(None, (_note(tables, rows, column) for column in rows.table))
    for name, table in tables.net.items():
        known = name in _OWN_TABLES
        if name.startswith("market_") and not known and isinstance(table, pd.DataFrame):
            notes.append(f"net.{name} is not read. {suggest(name, MARKET_TABLES)}")
    series = tables.net.get("profiles")
    if (
        isinstance(series, dict)
        and any(map(np.size, series.values()))
        and not tables.profiles.frames
    ):
        notes.append("net.profiles is not read. Call import_profiles to clear its periods.")
    return notes


def _note(tables: Tables, rows: Elements, column: object) -> str | None:
    et = rows.et
    if not isinstance(column, str) or column in MARKET_COLUMNS or column in _PANDAPOWER:
        return None
    start = f"net.{et}.{column} is not read."
    if (varied := column.removesuffix("_series")) != column:
        if varied in _READ_IN and varied not in PROFILE_COLUMNS.get(et, ()):
            stated = _stated(rows, column).any()
            return f"{start} net.{et}.{varied} cannot vary in time." if stated else None
        return None
    others = _other_tools(et)
    if _letters(column) in others:
        instead = others[_letters(column)]
        if not (_stated(rows, column) & ~_translated(tables, rows, instead)).any():
            return None
        if instead is None:
            return f"{start} The market does not model that. Drop the column to confirm."
        return f"{start} Give {instead}."
    meant = _meant(et, column)
    if meant and rows.table[column].notna().any():
        return f"{start} Did you mean '{meant}'?"
    return None


def _stated(rows: Elements, column: str) -> Flags:
    """Other tools write 0 or False where they have no value."""
    cells = rows.table[column].astype(object)
    return np.array([bool(np.any(cell)) for cell in cells.where(cells.notna(), 0)], bool)


def _translated(tables: Tables, rows: Elements, instead: str | None) -> Flags:
    """The rows that also have the input under its own name."""
    if instead is None:
        return np.zeros(len(rows), bool)
    if instead != _COST_ROW:
        return rows.given(re.split("[, ]", instead)[0])
    costs = (tables.net[name] for name in ("poly_cost", "pwl_cost"))
    costed = [element for own in costs for element in own["element"][own["et"] == rows.et]]
    return np.isin(rows.index, costed)


@functools.cache
def _other_tools(et: str) -> dict[str, str | None]:
    return {
        _letters(name): instead
        for ets, instead, names in _OTHER_TOOLS
        for name in names.split()
        if et in ets
    }


@functools.lru_cache(maxsize=4096)
def _meant(et: str, column: str) -> str | None:
    """The input that this name narrowly misses, in its spelling or in its unit."""
    names = [name for name, ets in _READ_IN.items() if et in ets]
    spelt = {_letters(name): name for name in names}
    if _letters(column) in spelt:
        return spelt[_letters(column)]
    stem = _stem(column)
    same = [name for name in names if _stem(name) in (stem, f"{stem}up")]
    close = difflib.get_close_matches(column.lower(), same or names, 1, 0 if same else 0.88)
    return close[0] if close else None


@functools.lru_cache(maxsize=4096)
def _stem(name: str) -> str:
    return _letters(_UNIT_ENDING.sub("", name.lower()))


def _letters(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())
