"""The uncertain elements and their intervals."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import Sources
from pp_robust_converters.net.elements import Elements, joined
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable, labels
from pp_robust_converters.network import Network
from pp_robust_converters.schema import UNCERTAINTY_COLUMNS

_SLOWING = ("ramp_up_mw_per_h", "ramp_down_mw_per_h", "max_reserve_up_mw", "max_reserve_down_mw")


def read_sources(tables: Tables, network: Network, powered: Flags, scale: float) -> Sources:
    parts = []
    for et in ("load", "sgen"):
        live = tables.live(et)
        uncertain = np.zeros(len(live), bool)
        for column in UNCERTAINTY_COLUMNS:
            uncertain |= (live.series(column, 0.0, least=0) > 0).any(axis=0)
        uncertain &= powered[network.island[labels(tables, network, live)["node"]]]
        free = controllable(live)
        fixed, curtailable = live.where(uncertain & ~free), live.where(uncertain & free)
        more, less = (scale * side for side in _interval(fixed, fixed.power()))
        parts.append(_sources(tables, network, fixed, more, less))
        shortfall = _shortfall(curtailable, scale)
        parts.append(_sources(tables, network, curtailable, 0 * shortfall, shortfall))
    return joined(parts)


def _sources(
    tables: Tables, network: Network, elements: Elements, more: Floats, less: Floats
) -> Sources:
    consumes = elements.et == "load"
    return Sources(
        **labels(tables, network, elements),
        sign=np.full(len(elements), 1.0 if consumes else -1.0),
        above=more if consumes else less,
        below=less if consumes else more,
    )


def _interval(elements: Elements, forecast: Floats) -> tuple[Floats, Floats]:
    """How much more, and how much less, than the forecast."""
    both = _width(elements, "", forecast, np.zeros_like(forecast))
    return _width(elements, "_up", forecast, both), _width(elements, "_down", forecast, both)


def _width(elements: Elements, side: str, forecast: Floats, default: Floats) -> Floats:
    columns = f"uncertainty{side}_mw", f"uncertainty{side}_percent"
    mw, percent = (elements.series(column, np.nan) for column in columns)
    for column, values in zip(columns, (mw, percent), strict=True):
        elements.require(~np.isinf(values), column, "Give a finite number.", values)
    mend = f"{columns[1]} is given too. Keep one of the two."
    elements.require(~((mw > 0) & (percent > 0)), columns[0], mend, mw)
    width = np.fmax(mw, np.abs(forecast) * percent / 100)
    return np.where(np.isnan(width), default, width)


def _shortfall(elements: Elements, scale: float) -> Floats:
    """How much of a curtailable unit's power may fail to be available.

    A unit that can move over its whole range answers a shortfall exactly as a fixed infeed
    beside it would, so the markets need no case for it. A slower one does not, and is refused.
    """
    if elements.et == "load":
        mend = "A controllable load cannot be uncertain. Split it into a fixed load and a bid."
        elements.require(np.zeros(len(elements), bool), "controllable", mend)
    mend = "An uncertain controllable sgen must be free to move. Empty this cell."
    for column in _SLOWING:
        elements.require(np.isinf(elements.series(column, np.inf)), column, mend)
    elements.require(~elements.flag("committable", False), "committable", mend)
    elements.require(~(elements.number("initial_status_h", 1.0) < 0), "initial_status_h", mend)
    available = elements.series("max_p_mw")
    floor = elements.series("min_p_mw")
    return np.minimum(scale * _interval(elements, available)[1], available - floor)
