"""Commitments that a run passes over, and default ramps that hold its schedule back."""

from collections.abc import Callable
from operator import methodcaller

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.commitment import read_given_commitment
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import unit_elements
from pp_robust_converters.store.confirmed import SWITCHING_RAMPS, is_confirmed
from pp_robust_converters.store.schema import PRODUCERS

_SMALL = 1e-6  # of a unit's range, or of a price


def schedule_notes(
    tables: Tables, market: MarketModel, clearing: Clearing, options: Options
) -> dict[str, str]:
    """Sentences by subject."""
    notes: dict[str, str] = {}
    if tables.commits:
        notes |= _committed(tables, market, clearing)
    no_ramps = options.market == "worst_case" and options.ramp_limits == "none"
    if (options.market != "security" or options.period_ramps) and not no_ramps:
        notes |= _default_ramps(tables, market, clearing)
    return notes


def day_ahead_notes(tables: Tables) -> list[str]:
    """For a market that is given its commitment, on a net that holds another one's."""
    run, rows = (tables.net.get(f"res_market_{name}", pd.DataFrame()) for name in ("run", "unit"))
    if tables.commits or not len(run) or not len(rows):
        return []
    if not run["market"].isin(["day_ahead", "worst_case"]).any():
        return []
    names = []
    for et in PRODUCERS:
        elements, own = unit_elements(tables, et), rows[rows["et"] == et]
        on = own["on"].astype(float).groupby(own["element"]).mean().reindex(elements.index)
        given = read_given_commitment(elements, elements.peek("min_p_mw")).committed
        differs = (np.abs(on.to_numpy() - given.mean(axis=0)) > 1e-9) & ~elements.given("committed")
        names += [f"{et} {element}" for element in elements.index[differs]]
    if not names:
        return []
    return [
        f"The day-ahead commitment on the net is not read, and differs for {listing(names)}. Call "
        "set_commitment(net, day_ahead) with that result first, or give the column committed."
    ]


def _committed(tables: Tables, market: MarketModel, clearing: Clearing) -> dict[str, str]:
    given = _of_units(tables, market, lambda own: own.peek("committed", strict=False))
    differs = (np.abs(given - clearing.dispatch.on) > 0.5).any(axis=0)
    if not differs.any():
        return {}
    return {
        "committed": "This market chooses the commitment, so the column committed is not read, and "
        f"the schedule of {_names(market, differs)} departs from it. Clear the real-time market, "
        "set committable to False for a unit that must run, or remove the column and its profile."
    }


def _default_ramps(tables: Tables, market: MarketModel, clearing: Clearing) -> dict[str, str]:
    """A default counts if it allows less than one period's ramp, and the unit would use more."""
    units = market.units
    ramps = market.ramps
    timing = market.commitment
    dispatch = clearing.dispatch
    if np.isinf([ramps.up, ramps.down]).all():
        return {}
    p, on = dispatch.p, dispatch.on > 0.5
    small = _SMALL * np.nan_to_num(units.p_max - units.p_min, posinf=0.0)
    lmp, costs = clearing.prices.lmp[:, units.node], market.costs
    confirmed = _of_units(tables, market, lambda own: is_confirmed(own.table, SWITCHING_RAMPS)) > 0
    notes = {}
    for event, at_event in (
        ("startup", dispatch.start > 0.5),
        ("shutdown", shifted(dispatch.stop > 0.5, -1, False)),
    ):
        column, held = f"{event}_ramp_mw", np.zeros(p.shape, bool)
        away = (ramps.up, ramps.down) if event == "startup" else (ramps.down, ramps.up)
        for sign, limit, ramp, most in (
            (1.0, getattr(ramps, event), away[0], units.p_max),
            (-1.0, getattr(ramps, f"{event}_intake"), away[1], -units.p_min),
        ):
            tight = limit < np.minimum(ramp, most) - small
            at = sign * np.where(tight, limit, 0.0)
            step = sign * small
            gains = (lmp * step - costs.per_hour(at + step) + costs.per_hour(at)) > (
                _SMALL * np.abs(lmp * step)
            )
            binds = at_event & (gains | (sign * p > limit + small).any(axis=0))
            if event == "startup":  # not worth a start that yields next to nothing
                barred = (limit == 0) | (market.periods == 1)
                binds |= timing.committable & ~on.any(axis=0) & gains & barred
            else:  # idling at a loss, on the way to a stop
                idles = on & (np.abs(p - at) <= small) & (costs.per_hour(at) > lmp * at)
                first = (np.arange(len(p))[:, None] == 0) & (sign * ramps.initial_p > limit)
                binds |= timing.committable & idles & (first | (limit == 0))
            held |= tight & binds
        empty = np.isnan(_of_units(tables, market, methodcaller("peek", column)))
        if (found := (held & empty & ~confirmed).any(axis=0)).any():
            when = "in the period of a start" if event == "startup" else "before a stop"
            notes[column] = (
                f"{column} is empty for {_names(market, found)}, and a unit with a ramp then stays "
                f"at its minimum output, even if that is 0, {when}. That holds this schedule back. "
                f"Give {column}: max_p_mw for no limit, or the minimum to confirm."
            )
    return notes


def _of_units(
    tables: Tables, market: MarketModel, read: Callable[[Elements], Floats | Flags]
) -> Floats:
    """Periods by units; NaN for those that are no producers."""
    units = market.units
    values = np.full((market.periods, len(units)), np.nan)
    for et in PRODUCERS:
        if (own := units.et == et).any():
            rows = tables.live(et)
            values[:, own] = read(rows)[..., pd.Index(rows.index).get_indexer(units.element[own])]
    return values


def _names(market: MarketModel, chosen: ArrayLike) -> str:
    return listing("{} {}".format(*market.units.key(at)) for at in np.flatnonzero(chosen).tolist())
