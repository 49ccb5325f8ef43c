"""The energy limits of the controllable storages."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.elements import TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust_converters.arrays import Floats, Ints


@dataclass(frozen=True)
class Storage:
    """`charging` and `discharging` are MWh in store for each MWh at the bus.

    `least` is `lowest`, except after the last period.
    """

    columns: Ints
    initial: Floats
    least: Floats
    most: Floats
    charging: Floats
    discharging: Floats
    lowest: Floats


def read_storage(inputs: Inputs, elements: Elements) -> Storage:
    stores = elements.labels.among("storage") & elements.chosen & elements.live
    # One period may be cleared with no level, and then no energy limit holds.
    columns = np.flatnonzero(stores & ~np.isnan(inputs.static(TABLES, "soc_percent")))

    def cells(column: str, default: float = np.nan) -> Floats:
        return inputs.static(TABLES, column, default)[columns]

    most = cells("max_e_mwh")
    initial = most * cells("soc_percent") / 100
    final = most * cells("final_soc_percent") / 100
    if inputs.periods > 1:
        final = np.where(np.isnan(final), initial, final)
    least = np.tile(cells("min_e_mwh", 0), (inputs.periods, 1))
    least[-1] = np.fmax(least[-1], final)
    charging = cells("charge_efficiency_percent", 100) / 100
    discharging = 100 / cells("discharge_efficiency_percent", 100)
    return Storage(columns, initial, least, most, charging, discharging, cells("min_e_mwh", 0))
