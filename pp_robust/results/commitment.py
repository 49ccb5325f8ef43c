"""A day-ahead commitment, handed to the real-time market."""

import numbers

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import resolve
from pp_robust.results.result import Result
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.net.convert import period_length
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.units import controllable
from pp_robust_converters.store.confirmed import COMMITMENT, confirm
from pp_robust_converters.store.edits import all_or_nothing, write_cells
from pp_robust_converters.store.frames import instants
from pp_robust_converters.store.profiles import Profiles, read_profiles, set_profile
from pp_robust_converters.store.results import short_names, stored_tables
from pp_robust_converters.store.schema import PRODUCERS
from pp_robust_converters.store.settings import check_net


def set_commitment(
    net: pandapowerNet, day_ahead: Result | pandapowerNet, start: float | None = None
) -> None:
    """Give the real-time or security market the commitment of a day-ahead result.

    Set the net's real-time profiles and period length first.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    day_ahead : Result or pandapowerNet
        The result, or the net that holds it.
    start : float, optional
        The day-ahead period in which the net's periods begin. The default is what the timestamps
        say, or else 0. After 0, the initial state and power become the day-ahead ones just before
        it.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the result lacks a unit of the net, or does not cover its periods.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.set_commitment(net, pp_robust.clear(net))
    """
    check_net(net)
    if isinstance(day_ahead, Result):
        tables = short_names(day_ahead.tables)
    else:
        tables = stored_tables(day_ahead, "unit", "period")
    with all_or_nothing(net):
        for et in PRODUCERS:
            set_profile(net, et, "committed", None)
        profiles = read_profiles(net)
        begins = _begins(net, profiles, tables, start)
        for et in (et for et in PRODUCERS if len(net[et])):
            units = net[et].index[controllable(Elements(et, net[et], Profiles({}))) | (et == "gen")]
            rows = tables["unit"][tables["unit"]["et"] == et]
            if len(missing := units.difference(rows["element"])):
                raise InputError(
                    f"The day-ahead result has no {et} {listing(missing)}. Clear it again."
                )
            if len(units):
                _hand_over(net, et, rows[rows["element"].isin(units)], begins, tables["run"])


def _begins(
    net: pandapowerNet, profiles: Profiles, tables: dict[str, pd.DataFrame], start: float | None
) -> Floats:
    """When each real-time period begins, counted in day-ahead periods."""
    periods, minutes = tables["run"][["periods", "period_minutes"]].iloc[0]
    if start is None and profiles.times and "time" in tables["period"]:
        apart = instants(profiles.times[:1]) - instants([tables["period"]["time"].iloc[0]])
        start = float(apart[0] / np.timedelta64(1, "m") / minutes)
    if not isinstance(start, numbers.Real | None) or isinstance(start, bool):
        raise InputError(f"start is {start!r}. Give the number of a day-ahead period.")
    step = period_length(profiles, resolve(net, {}).period_minutes) / minutes
    edges = (start or 0.0) + step * np.arange(profiles.periods + 1)
    if not (edges[0] >= 0 and edges[-1] <= periods + 1e-9):
        raise InputError(
            f"The real-time periods run from day-ahead period {edges[0]:g} to {edges[-1]:g}, but "
            f"the result covers 0 to {periods:g}. Check start, the profiles and period_minutes."
        )
    if (np.floor(edges[:-1] + 1e-9) < np.ceil(edges[1:] - 1e-9) - 1).any():
        raise InputError(
            "A real-time period would span two day-ahead periods. Set period_minutes to a "
            f"divisor of {minutes:g}, and start on such a step."
        )
    return edges[:-1]


def _hand_over(
    net: pandapowerNet, et: str, rows: pd.DataFrame, begins: Floats, run: pd.DataFrame
) -> None:
    on, p = (rows.pivot(index="period", columns="element", values=name) for name in ("on", "p_mw"))
    on = on.astype(float)
    set_profile(
        net, et, "committed", on.iloc[np.floor(begins + 1e-9).astype(int)].reset_index(drop=True)
    )
    confirm(net[et], COMMITMENT, on.columns)
    if begins[0] > 1e-9:
        last = int(np.ceil(begins[0] - 1e-9)) - 1
        same = (on.iloc[last::-1] == on.iloc[last]).cumprod().sum()
        hours = (same - (last + 1 - begins[0])) * run["period_minutes"].iloc[0] / 60
        write_cells(net, et, "initial_status_h", hours * (2 * on.iloc[last] - 1))
        write_cells(net, et, "initial_p_mw", p.iloc[last].astype(float))
