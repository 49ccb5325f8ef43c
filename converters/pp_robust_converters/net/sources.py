"""The uncertain elements and their intervals."""

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats, joined
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Sources
from pp_robust_converters.model.network import Network
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.set_rows import named_in
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable, labels
from pp_robust_converters.store.schema import ERROR_RAMP, UNCERTAINTY_COLUMNS

_SLOWING = ("ramp_up_mw_per_h", "ramp_down_mw_per_h", "max_reserve_up_mw", "max_reserve_down_mw")


def read_sources(
    tables: Tables,
    network: Network,
    powered: Flags,
    scale: float,
    terms: pd.DataFrame,
    market: str,
    hours: float,
) -> Sources:
    """`terms` are those of the set's rows, which can make a source without an interval."""
    parts, two_sided = [], market != "day_ahead"
    for et in ("load", "sgen"):
        live = tables.live(et).used_if(False)
        uncertain = named_in(terms, live, tables.periods).any(axis=0)
        for column in UNCERTAINTY_COLUMNS:
            uncertain |= (live.series(column, 0.0, least=0) > 0).any(axis=0)
        uncertain &= powered[network.island[labels(tables, network, live)["node"]]]
        free = controllable(live)
        _record_use(live, market, scale)
        fixed, curtailable = live.where(uncertain & ~free), live.where(uncertain & free)
        widths = _interval(fixed, fixed.power(), scale, terms)
        parts.append(_sources(tables, network, fixed, *widths, scale * hours))
        _check_curtailable(curtailable, free=market in ("day_ahead", "worst_case"))
        available = curtailable.series("max_p_mw")
        more, less = _interval(curtailable, available, scale, terms)
        less = np.minimum(less, available - curtailable.series("min_p_mw"))
        # Within intervals and a budget, more available power is never the worst case.
        more = more if two_sided else 0 * less
        parts.append(_sources(tables, network, curtailable, more, less, scale * hours))
    sources = joined(parts)
    if market == "real_time":
        use_error_ramps(tables, sources)
    return sources


def use_error_ramps(tables: Tables, sources: Sources) -> None:
    """One ramp for a whole table asks nothing of its certain rows."""
    for et in set(sources.et):
        tables.live(et).use(ERROR_RAMP)


def with_free_wind(tables: Tables) -> None:
    """For the markets that commit: an uncertain controllable sgen follows what is available, so
    its ramps and its limits on reserve are passed over. Call this before the sgens are read."""
    rows = tables.live("sgen").used_if(False)
    if not {*_SLOWING, *(f"{own}_series" for own in _SLOWING)} & set(rows.table):
        return
    uncertain = np.any([rows.peek(column) > 0 for column in UNCERTAINTY_COLUMNS], axis=(0, 1))
    free = uncertain & controllable(rows)
    stated = [own for own in _SLOWING if np.isfinite(rows.peek(own)[:, free]).any()]
    if stated:
        tables.assumed.append(
            f"{listing(f'net.sgen.{own}' for own in stated)} is not read for sgen "
            f"{listing(rows.index[free])}. An uncertain controllable sgen is free to move in this "
            "market. Clear the real-time market, or empty the cells."
        )
        tables.forget("sgen", stated, rows.index[free])


def _record_use(elements: Elements, market: str, scale: float) -> None:
    advice = (
        "It limits an uncertain element's paths, which only the real-time market and "
        "recourse='multistage' look at. Clear one of these, or empty the cells."
    )
    elements.skip([ERROR_RAMP], advice if scale else None)
    if not scale:
        elements.skip(UNCERTAINTY_COLUMNS, None)
    elif market == "security":
        advice = (
            "The security market clears the forecast, and does not read uncertainty. Clear another "
            "market, or give uncertainty_scale=0."
        )
        elements.skip(UNCERTAINTY_COLUMNS, advice)
    else:
        up, down = (
            elements.given(f"uncertainty_{side}_mw") | elements.given(f"uncertainty_{side}_percent")
            for side in ("up", "down")
        )
        for column in UNCERTAINTY_COLUMNS:
            both_ways = column in ("uncertainty_mw", "uncertainty_percent")
            elements.used_if(~(both_ways & up & down)).use(column)
        elements.skip(UNCERTAINTY_COLUMNS, "Both sides have a width of their own. Empty the cells.")


def _sources(
    tables: Tables, network: Network, elements: Elements, more: Floats, less: Floats, factor: float
) -> Sources:
    consumes, ramp = elements.et == "load", elements.series(ERROR_RAMP, np.inf, least=0)
    return Sources(
        **labels(tables, network, elements),
        sign=np.full(len(elements), 1.0 if consumes else -1.0),
        above=more if consumes else less,
        below=less if consumes else more,
        ramp=ramp * (factor or 1.0),
    )


def _interval(
    elements: Elements, forecast: Floats, scale: float, terms: pd.DataFrame
) -> tuple[Floats, Floats]:
    """How much more, and how much less, than the forecast."""
    both = _width(elements, "", forecast, np.zeros_like(forecast))
    stated = np.any([elements.given(column) for column in UNCERTAINTY_COLUMNS], axis=0)
    rows_only = named_in(terms, elements, len(forecast)) & ~stated & (scale > 0)
    more, less = (scale * _width(elements, side, forecast, both) for side in ("_up", "_down"))
    return np.where(rows_only, np.inf, more), np.where(rows_only, np.inf, less)


def _width(elements: Elements, side: str, forecast: Floats, default: Floats) -> Floats:
    columns = f"uncertainty{side}_mw", f"uncertainty{side}_percent"
    mw, percent = (elements.series(column, np.nan) for column in columns)
    for column, values in zip(columns, (mw, percent), strict=True):
        elements.require(~np.isinf(values), column, "Give a finite number.", values)
    advice = f"{columns[1]} is given too. Keep one of the two."
    elements.require(~((mw > 0) & (percent > 0)), columns[0], advice, mw)
    width = np.fmax(mw, np.abs(forecast) * percent / 100)
    return np.where(np.isnan(width), default, width)


def _check_curtailable(elements: Elements, free: bool) -> None:
    """A unit that can move over its whole range covers a shortfall exactly as a fixed infeed
    beside it would, so the day-ahead market needs no case for it. A slower one does not."""
    if elements.et == "load":
        advice = "A controllable load cannot be uncertain. Split it into a fixed load and a bid."
        elements.require(np.zeros(len(elements), bool), "controllable", advice)
    if not free:
        return
    advice = "An uncertain controllable sgen must be free to move. Empty this cell."
    elements.require(~elements.flag("committable", False), "committable", advice)
    returns = elements.varies("in_service")
    off = elements.number("initial_status_h", 1.0) < 0
    elements.require(~off | returns, "initial_status_h", advice)
    elements.require(~elements.flags_over_time("must_not_run"), "must_not_run", advice)
    returns |= (elements.peek("max_p_mw") < elements.peek("min_p_mw")).any(axis=0)
    slow = np.isfinite(elements.peek("startup_ramp_mw")).any(axis=0)
    elements.require(~(returns & slow), "startup_ramp_mw", advice)
    elements.require(~(returns & (elements.peek("min_down_h")[0] > 0)), "min_down_h", advice)
