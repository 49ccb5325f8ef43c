"""Storage in a simulation: its limits in a real-time window, and its level from day to day."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel, Storage, Units
from pp_robust_converters.store.edits import flags_of, numbers_of, write_cells
from pp_robust_converters.store.profiles import has_profile


def in_window(
    market: MarketModel, units: Units, rows: slice, energy: Floats, planned: Floats
) -> Storage:
    """The window ends with the `planned` level or more. Each limit yields if the power cannot
    reach it."""
    store, hours = market.storage.of_periods(rows), market.hours
    least = hours * store.added(units.p_min[:, store.unit])
    most = hours * (store.added(units.p_max[:, store.unit]) + store.inflow)
    lowest, highest, low, high = store.lowest.copy(), store.highest.copy(), energy, energy
    for t, kept in enumerate(store.retention):
        low, high = kept * low + least[t], kept * high + most[t]
        lowest[t] = np.minimum(lowest[t], high.clip(0))
        highest[t] = np.maximum(highest[t], np.minimum(low, store.capacity))
        low, high = np.maximum(low, lowest[t]), np.minimum(high, highest[t])
    most_final = highest[-1]
    if rows.stop == market.periods:
        most_final = np.minimum(np.maximum(store.most_final, low), most_final)
    final = np.minimum(planned, high).clip(lowest[-1], most_final)
    return replace(
        store, initial=energy, final=final, most_final=most_final, lowest=lowest, highest=highest
    )


def carry_levels(net: pandapowerNet, percent: pd.Series) -> None:
    """Start these storages at these levels. The level to end with stays the net's own, or else it
    would drift with the level at the start."""
    table = net.storage.loc[percent.index]
    usual, final, most = (
        numbers_of(table, f"{name}soc_percent") for name in ("", "final_", "max_final_")
    )
    lowest = 100 * numbers_of(table, "min_e_mwh") / numbers_of(table, "max_e_mwh")
    percent = percent.clip(lowest.mask(has_profile(table, "min_e_mwh")).fillna(0.0), 100.0)
    cyclic = flags_of(table, "cyclic", False)
    returns = numbers_of(table, "final_value_per_mwh").isna()
    target = usual.fillna(percent).clip(final, most)
    write_cells(
        net, "storage", "final_soc_percent", target.where(cyclic | final.isna() & returns, final)
    )
    if cyclic.any():
        write_cells(net, "storage", "max_final_soc_percent", target[cyclic])
        write_cells(net, "storage", "cyclic", ~cyclic[cyclic])
    write_cells(net, "storage", "soc_percent", percent)
