"""What one day leaves to the next: each unit's state and power, and each storage's level."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.outcome import Dispatch
from pp_robust.results.read_back import by_labels
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.storage import carry_levels
from pp_robust_converters.arrays import Flags, Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.store.edits import numbers_of, write_cells
from pp_robust_converters.store.profiles import has_profile, read_profiles, set_profile

_LONG_H = 1e6


def end_of_day(net: pandapowerNet, plan: Plan, dispatch: Dispatch) -> pd.DataFrame:
    """A row for each cell that the next day's net must take: et, element, column, value."""
    market, rows = plan.actual, []
    units, store = market.units, market.storage
    on = dispatch.on > 0
    lasted = steps_in_state(on)
    unchanged = (lasted == market.periods) & (on[0] == market.commitment.initially_on)
    # A hair above its minimum, a unit could not stop in the next day's first period.
    p = np.where(np.abs(dispatch.p[-1] - units.p_min[-1]) < 1e-6, units.p_min[-1], dispatch.p[-1])
    before = {et: numbers_of(net[et], "initial_status_h").abs() for et in set(units.et)}
    for at in np.flatnonzero(units.producer).tolist():
        et, element = units.key(at)
        earlier = np.fmin(before[et][element], _LONG_H) if unchanged[at] else 0.0
        hours = earlier + market.hours * lasted[at]
        rows.append((et, element, "initial_status_h", hours if on[-1, at] else -hours))
        rows.append((et, element, "initial_p_mw", p[at] if on[-1, at] else 0.0))
        if not on[-1, at] and (plan.on[-1, at] or plan.forecast.commitment.must_rest[-1, at]):
            rows.append((et, element, "in_service", 1.0))
    for at, level, highest in zip(store.unit, dispatch.energy[-1], store.capacity, strict=True):
        rows.append((*units.key(at), "soc_percent", 100 * level / highest if highest else 0.0))
    ramped = plan.forecast.storage.ramped
    rows += [(*units.key(at), "initial_p_mw", dispatch.p[-1, at]) for at in store.unit[ramped]]
    return pd.DataFrame(rows, columns=["et", "element", "column", "value"])


def steps_in_state(on: Flags) -> Ints:
    """For how many of the last steps each unit has been as it ends."""
    return np.asarray((on[::-1] == on[-1]).cumprod(axis=0).sum(axis=0))


def carry_over(net: pandapowerNet, history: pd.DataFrame) -> None:
    """Start `net` as the day before it ended."""
    for (et, column), rows in history.groupby(["et", "column"]):
        values = rows.set_index("element")["value"]
        if len(missing := values.index.difference(net[et].index)):
            raise InputError(
                f"The day before had {et} {listing(missing)}, and this one does not. Give all "
                "days the same units."
            )
        if column == "soc_percent":
            carry_levels(net, values)
        elif column == "in_service":
            _mark_outage(net, et, values.index)
        else:
            write_cells(net, et, column, values)


def _mark_outage(net: pandapowerNet, et: str, elements: pd.Index) -> None:
    """A profile of in_service lets a unit finish its rest, even if it must run."""
    plain = elements[~has_profile(net[et], "in_service")[elements]]
    if len(plain):
        set_profile(
            net, et, "in_service", pd.DataFrame(True, range(read_profiles(net).periods), plain)
        )


def within_reach(history: pd.DataFrame, market: MarketModel) -> pd.DataFrame:
    """The history, less any jump to the new day's limits that is larger than a ramp."""
    units, ramps = market.units, market.ramps
    powers = history[history["column"] == "initial_p_mw"]
    p = by_labels(powers.assign(period=0), units, "value", 1)[0]
    reached = p.clip(units.p_min[0] - ramps.up, units.p_max[0] + ramps.down)
    history = history.copy()
    for at in np.flatnonzero(
        market.commitment.initially_on & units.producer & (reached != p)
    ).tolist():
        et, element = units.key(at)
        own = powers.index[(powers["et"] == et) & (powers["element"] == element)]
        history.loc[own, "value"] = reached[at]
    return history
