"""The limits that a solved power flow passes."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.store.edits import numbers_of

COLUMNS = ("kind", "et", "element", "value", "limit")
Violation = tuple[str, str | None, int, float, float]

_TOLERANCE = 1e-6


def loadings(work: pandapowerNet, branch: pd.DataFrame) -> pd.DataFrame:
    """Each branch's loading and its limit in percent. `branch` is the market's, for this period."""
    parts = []
    for et in ("line", "trafo", "trafo3w"):
        limit = numbers_of(work[et], "max_loading_percent").fillna(100.0)
        value = work[f"res_{et}"]["loading_percent"].astype(float)
        parts.append(pd.DataFrame({"et": et, "value": value, "limit": limit.where(limit > 0)}))
    # pandapower gives an impedance no loading.
    own, rating = work.res_impedance, branch[branch["et"] == "impedance"].set_index("element")
    ends = (np.hypot(own[f"p_{end}_mw"], own[f"q_{end}_mvar"]) for end in ("from", "to"))
    value = 100 * np.maximum(*ends) / rating["limit_mw"]
    parts.append(pd.DataFrame({"et": "impedance", "value": value, "limit": 100.0}))
    return pd.concat([part for part in parts if len(part)] or parts[:1])


def violations(
    work: pandapowerNet, loading: pd.DataFrame, supplied: pd.Series, band: tuple[float, float]
) -> list[Violation]:
    over = loading[loading["value"] > loading["limit"] + _TOLERANCE]
    found: list[Violation] = [
        ("overload", et, int(element), value, limit)
        for element, et, value, limit in over.itertuples()
    ]
    volts = work.res_bus["vm_pu"]
    low, high = (
        numbers_of(work.bus, f"{side}_vm_pu").fillna(usual).loc[volts.index]
        for side, usual in zip(("min", "max"), band, strict=True)
    )
    for kind, passed, limit in (
        ("undervoltage", volts < low - _TOLERANCE, low),
        ("overvoltage", volts > high + _TOLERANCE, high),
        # The market serves an island with no gen or ext_grid, which a power flow leaves out.
        ("not_solved", volts.isna() & volts.index.isin(supplied), np.nan * low),
    ):
        found += [(kind, "bus", int(bus), volts[bus], limit[bus]) for bus in volts.index[passed]]
    return found
