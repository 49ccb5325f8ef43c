"""The inflow that a storage lets go, as its levels show it."""

from dataclasses import replace

import numpy as np

from pp_robust.outcome import Clearing
from pp_robust_converters.model import MarketModel


def with_spill(market: MarketModel, clearing: Clearing) -> Clearing:
    store, dispatch = market.storage, clearing.dispatch
    if not store.inflow.any():
        return clearing
    gained = (dispatch.energy - store.retention * store.before(dispatch.energy)) / market.hours
    lost = store.inflow + store.added(dispatch.p[:, store.unit]) - gained
    spill = np.full(dispatch.p.shape, np.nan)
    spill[:, store.unit] = np.where(lost > 1e-9 * store.inflow, np.minimum(lost, store.inflow), 0.0)
    details = replace(clearing.details, unit=clearing.details.unit | {"spill_mw": spill})
    return replace(clearing, details=details)
