"""The wind and sun that was available and not used."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.outcome import Clearing
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import MarketModel
from pp_robust_converters.store.edits import numbers_of
from pp_robust_converters.store.profiles import has_profile
from pp_robust_converters.store.schema import UNCERTAINTY_COLUMNS


def with_curtailment(net: pandapowerNet, market: MarketModel, clearing: Clearing) -> Clearing:
    """Of the sgens that follow the weather, or whose power costs nothing."""
    units, costs = market.units, market.costs
    if not len(net.sgen):
        return clearing
    free = (costs.slope <= 0).all(axis=(0, 1)) & (costs.quadratic == 0).all(axis=0)
    lost = (units.et == "sgen") & (free | np.isin(units.element, weather_sgens(net)))
    lost &= np.isfinite(units.p_max).all(axis=0)
    column = {"curtailed_mw": np.where(lost, unused_power(market, clearing, lost), np.nan)}
    return replace(clearing, details=replace(clearing.details, unit=clearing.details.unit | column))


def unused_power(market: MarketModel, clearing: Clearing, units: Flags) -> Floats:
    unused = np.where(units, market.units.p_max - clearing.dispatch.p, 0.0) * clearing.dispatch.on
    return np.where(unused < 1e-6, 0.0, unused)


def weather_sgens(net: pandapowerNet) -> pd.Index:
    """Those whose available power varies or is uncertain, so that what is unused is lost."""
    varies = has_profile(net.sgen, "max_p_mw")
    for column in UNCERTAINTY_COLUMNS:
        varies |= has_profile(net.sgen, column) | (numbers_of(net.sgen, column) > 0)
    return net.sgen.index[varies]
