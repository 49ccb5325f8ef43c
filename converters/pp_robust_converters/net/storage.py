"""The energy side of controllable storage."""

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import Storage, Units
from pp_robust_converters.net.elements import Elements


def read_storage(elements: Elements, units: Units) -> Storage:
    highest = elements.number("max_e_mwh", least=0)
    lowest = elements.finite("min_e_mwh", 0.0, least=0)
    elements.require(lowest <= highest, "min_e_mwh", "That is above max_e_mwh. Lower it.")
    initial = _share(elements, "soc_percent", None) * highest
    mend = "That is less than min_e_mwh. Raise it, or lower min_e_mwh."
    elements.require(initial >= lowest - 1e-9, "soc_percent", mend)
    final = _share(elements, "final_soc_percent", np.nan) * highest
    # Over one period there is no cycle to close.
    usual = initial if len(units.p_min) > 1 else lowest
    efficiency = []
    for column in ("charge_efficiency_percent", "discharge_efficiency_percent"):
        efficiency.append(_share(elements, column, 100.0))
        elements.require(efficiency[-1] > 0, column, "Give more than 0.")
    return Storage(
        unit=np.flatnonzero(units.et == "storage"),
        initial=initial,
        lowest=lowest,
        highest=highest,
        final=np.maximum(np.where(np.isnan(final), usual, final), lowest),
        charge_efficiency=efficiency[0],
        discharge_efficiency=efficiency[1],
    )


def _share(elements: Elements, column: str, default: float | None) -> Floats:
    percent = elements.number(column, default, least=0)
    elements.require(~(percent > 100), column, "Give 100 or less.")
    return percent / 100
