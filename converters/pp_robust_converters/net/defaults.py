"""Inputs that are read, but that do not do what they seem to say."""

import numpy as np

from pp_robust_converters.arrays import Flags
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable, unit_elements
from pp_robust_converters.store.schema import PRODUCERS


def default_notes(tables: Tables, market: MarketModel) -> dict[str, str]:
    """Sentences by subject."""
    notes = {}
    timing = market.commitment
    forced = ~timing.initially_on & ~timing.committable & ~timing.must_rest[0] & tables.commits
    paused = _paused(tables, market)
    for et in PRODUCERS:
        own = market.units.et == et
        if not (forced | paused)[own].any():
            continue
        elements = unit_elements(tables, et)
        returns = elements.varies("in_service")
        if len(rows := elements.index[forced[own] & ~elements.given("committable") & ~returns]):
            notes[f"{et} marked off"] = (
                f"{et} {listing(rows)} is marked off, but must start and run: by default only a "
                "controllable gen with both limits is committable, and only over several periods. "
                f"Set net.{et}.committable to True, or to False to confirm."
            )
        if len(rows := elements.index[paused[own] & controllable(elements)]):
            notes[f"{et} limits of 0"] = (
                f"min_p_mw and max_p_mw of {et} {listing(rows)} are both 0 in some periods. "
                "That is no outage: the unit may stay on, with its ramps and no-load cost and "
                "without a stop or a start. For an outage, call create_outage, or give in_service "
                "a profile."
            )
    return notes


def _paused(tables: Tables, market: MarketModel) -> Flags:
    """The units whose limits are 0 for a while, where an outage would give another result."""
    units, timing, ramps = market.units, market.commitment, market.ramps
    closed = (units.p_min == 0) & (units.p_max == 0)
    running = closed & timing.committed
    differs = (running & (market.costs.intercept.max(axis=0) != 0)).any(axis=0)
    if tables.market != "security":
        differs |= np.minimum(ramps.up, ramps.down) < (units.p_max - units.p_min.clip(max=0)).max(0)
    switching = (timing.startup_cost != 0) | (timing.shutdown_cost != 0) | timing.tier_cost.any(0)
    differs |= timing.committable & (switching | (timing.min_up > 1) | (timing.min_down > 1))
    return running.any(axis=0) & ~closed.all(axis=0) & differs
