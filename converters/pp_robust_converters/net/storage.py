"""The energy side of controllable storage."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Costs, MarketModel, Storage, Units
from pp_robust_converters.model.curves import with_kink
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.unit_costs import unit_column
from pp_robust_converters.store.schema import STORAGE_COLUMNS

_RAMPS = [f"{own}_ramp_{way}_mw_per_h" for own in ("charge", "discharge") for way in ("up", "down")]
_LEAST = ("min_charge_mw", "min_discharge_mw")
_COMMITS = (
    "Only the day-ahead and worst-case markets keep a storage's minimum powers and ramps. Clear "
    "one of those, or empty the cells."
)


def read_storage(tables: Tables, elements: Elements, units: Units, hours: float) -> Storage:
    known = _has_level(tables, elements)
    elements.skip(STORAGE_COLUMNS, "The storage has no level. Give soc_percent.", ~known)
    elements = elements.where(known)
    capacity, lowest, highest = _limits(elements)
    initial = _share(elements, "soc_percent", np.nan) * capacity
    advice = "That is less than min_e_mwh. Raise it, or lower min_e_mwh."
    below = (initial < lowest[0] - 1e-9) & ~elements.varies("min_e_mwh")
    elements.require(~below, "soc_percent", advice)
    cyclic = elements.flag("cyclic", False)
    value = elements.used_if(~cyclic).finite("final_value_per_mwh", np.nan, least=0)
    advice = "A cyclic storage ends as it began, so nothing is left. Empty one of the two."
    elements.skip(["final_value_per_mwh"], advice)
    # Over one period there is no cycle to close, and a value takes the place of one.
    returns = (tables.periods > 1) & np.isnan(value) & ~cyclic
    final, most_final = _last_range(elements, capacity, initial * returns, lowest[-1], highest[-1])
    fixed = cyclic & ~np.isnan(initial)
    advice = "A cyclic storage ends at that level, which its limits forbid. Change it, or empty it."
    fits = (final <= initial + 1e-9) & (initial <= most_final + 1e-9)
    elements.require(~fixed | fits, "soc_percent", advice)

    efficiency = []
    for column in ("charge_efficiency_percent", "discharge_efficiency_percent"):
        efficiency.append(_shares(elements, column, 100.0))
        elements.require(efficiency[-1] > 0, column, "Give more than 0.", 100 * efficiency[-1])
    ramps, least, initial_p = _rigid_limits(tables, elements, hours)
    return Storage(
        unit=np.flatnonzero(units.et == "storage")[known],
        capacity=capacity,
        initial=np.nan_to_num(initial),
        final=np.where(fixed, initial, final),
        most_final=np.where(fixed, initial, most_final),
        final_value=np.nan_to_num(value) * ~cyclic,
        cyclic=cyclic & ~fixed,
        initial_p=initial_p,
        charge_ramps=ramps[:2],
        discharge_ramps=ramps[2:],
        lowest=lowest,
        highest=highest,
        charge_efficiency=efficiency[0],
        discharge_efficiency=efficiency[1],
        retention=(1 - _shares(elements, "self_discharge_percent_per_h", 0.0)) ** hours,
        inflow=_amounts(elements, "inflow_mw"),
        min_charge=least[0],
        min_discharge=least[1],
    )


def with_cycling_costs(tables: Tables, units: Units, costs: Costs) -> Costs:
    """A storage never charges and discharges at once, so both costs are a curve of its power."""
    columns = ("charge_cost_per_mwh", "discharge_cost_per_mwh")
    given = [unit_column(tables, units, column, ("storage",)) for column in columns]
    if all(own is None for own in given):
        return costs
    charge, discharge = (np.zeros(units.p_min.shape) if own is None else own for own in given)
    own = units.et == "storage"
    rows = tables.live("storage")
    rows = rows.where(np.isin(rows.index, units.element[own]))
    advice = f"With {columns[1]} it is below 0, so no price supports a schedule. Raise one."
    rows.require((charge + discharge)[:, own] >= 0, columns[0], advice, charge[:, own])
    return with_kink(costs, charge, discharge)


def note_rigid_storage(tables: Tables, market: MarketModel) -> None:
    wanted = len(market.sources) or len(market.requirements.element) or market.products is not None
    stores = market.storage.unit[market.storage.rigid]
    if wanted and len(stores := stores[market.holders[stores]]):
        tables.assumed.append(
            f"storage {listing(market.units.element[stores])} has a minimum power or a ramp, and "
            "so holds no reserve. To confirm, set max_reserve_up_mw and max_reserve_down_mw to 0."
        )


def _has_level(tables: Tables, elements: Elements) -> Flags:
    """pandapower leaves soc_percent empty, and its OPF of one period needs none."""
    known = elements.given("soc_percent") | elements.used_if(False).flag("cyclic", False)
    needed = elements.given("final_soc_percent") | (tables.periods > 1)
    advice = "Give the level at the start, in percent of max_e_mwh."
    elements.require(known | ~needed, "soc_percent", advice)
    if not known.all():
        tables.assumed.append(
            f"net.storage.soc_percent is empty for storage {listing(elements.index[~known])}, so "
            f"as in rundcopp only its power is limited, and not its energy. {advice}"
        )
    return known


def _limits(elements: Elements) -> tuple[Floats, Floats, Floats]:
    """The capacity, and each period's least and greatest level."""
    capacity = elements.number("max_e_mwh", least=0)
    highest, lowest = _amounts(elements, "max_e_mwh"), _amounts(elements, "min_e_mwh")
    advice = "That is above the cell, of which each soc_percent is a share. Raise the cell."
    elements.require(highest <= capacity, "max_e_mwh", advice, highest)
    elements.require(lowest <= highest, "min_e_mwh", "That is above max_e_mwh. Lower it.", lowest)
    return capacity, lowest, highest


def _last_range(
    elements: Elements, capacity: Floats, usual: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, Floats]:
    most = np.fmin(_share(elements, "max_final_soc_percent", np.nan) * capacity, highest)
    advice = "That is less than min_e_mwh. Raise it."
    elements.require(most >= lowest - 1e-9, "max_final_soc_percent", advice)
    least = _share(elements, "final_soc_percent", np.nan) * capacity
    advice = "That is above max_final_soc_percent, or the last max_e_mwh. Lower it."
    elements.require(~(least > most + 1e-9), "final_soc_percent", advice)
    least = np.fmax(np.where(np.isnan(least), np.minimum(usual, most), least), lowest)
    return least, np.maximum(most, least)


def _rigid_limits(
    tables: Tables, elements: Elements, hours: float
) -> tuple[Floats, Floats, Floats]:
    """The ramps, the minimum powers and the initial power."""
    own = elements.used_if(tables.commits)
    ramps = np.array([own.number(column, np.inf, least=0) * hours for column in _RAMPS])
    least = np.array([_amounts(own, column) for column in _LEAST])
    if not tables.commits:
        elements.skip((*_RAMPS, *_LEAST, "initial_p_mw"), _COMMITS)
        ramps, least = ramps + np.inf, 0 * least
    ramped = np.isfinite(ramps).any(axis=0)
    initial_p = elements.used_if(ramped).finite("initial_p_mw", np.nan)
    elements.skip(["initial_p_mw"], "The storage has no ramp that starts from it. Empty the cell.")
    return ramps, least, np.where(ramped, initial_p, np.nan)


def _amounts(elements: Elements, column: str) -> Floats:
    values = elements.series(column, 0.0, least=0)
    elements.require(np.isfinite(values), column, "Give a finite number.", values)
    return values


def _share(elements: Elements, column: str, default: float) -> Floats:
    percent = elements.number(column, default, least=0)
    elements.require(~(percent > 100), column, "Give 100 or less.")
    return percent / 100


def _shares(elements: Elements, column: str, default: float) -> Floats:
    percent = elements.series(column, default, least=0)
    elements.require(percent <= 100, column, "Give 100 or less.", percent)
    return percent / 100
