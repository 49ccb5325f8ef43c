"""The energy side of controllable storage."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Storage, Units
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.schema import STORAGE_COLUMNS


def read_storage(tables: Tables, elements: Elements, units: Units) -> Storage:
    known = _has_level(tables, elements)
    elements.skip(STORAGE_COLUMNS, "The storage has no level. Give soc_percent.", ~known)
    elements = elements.where(known)
    highest = elements.number("max_e_mwh", least=0)
    lowest = elements.finite("min_e_mwh", 0.0, least=0)
    elements.require(lowest <= highest, "min_e_mwh", "That is above max_e_mwh. Lower it.")
    initial = _share(elements, "soc_percent", None) * highest
    advice = "That is less than min_e_mwh. Raise it, or lower min_e_mwh."
    elements.require(initial >= lowest - 1e-9, "soc_percent", advice)
    final = _share(elements, "final_soc_percent", np.nan) * highest
    # Over one period there is no cycle to close.
    usual = initial if len(units.p_min) > 1 else lowest
    efficiency = []
    for column in ("charge_efficiency_percent", "discharge_efficiency_percent"):
        efficiency.append(_share(elements, column, 100.0))
        elements.require(efficiency[-1] > 0, column, "Give more than 0.")
    return Storage(
        unit=np.flatnonzero(units.et == "storage")[known],
        initial=initial,
        lowest=lowest,
        highest=highest,
        final=np.maximum(np.where(np.isnan(final), usual, final), lowest),
        charge_efficiency=efficiency[0],
        discharge_efficiency=efficiency[1],
    )


def _has_level(tables: Tables, elements: Elements) -> Flags:
    """pandapower leaves soc_percent empty, and its OPF of one period needs none."""
    known = elements.given("soc_percent")
    needed = elements.given("final_soc_percent") | (tables.periods > 1)
    advice = "Give the level at the start, in percent of max_e_mwh."
    elements.require(known | ~needed, "soc_percent", advice)
    if not known.all():
        tables.assumed.append(
            f"net.storage.soc_percent is empty for storage {listing(elements.index[~known])}, so "
            f"as in rundcopp only its power is limited, and not its energy. {advice}"
        )
    return known


def _share(elements: Elements, column: str, default: float | None) -> Floats:
    percent = elements.number(column, default, least=0)
    elements.require(~(percent > 100), column, "Give 100 or less.")
    return percent / 100
