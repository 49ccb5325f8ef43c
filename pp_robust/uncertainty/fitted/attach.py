"""Putting a fitted set on a net."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.uncertainty.fitted.fitted_set import FittedSet, ellipsoids_of
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.units import controllable
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.edits import all_or_nothing, write_cells
from pp_robust_converters.store.ellipsoids import write_ellipsoids
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.profiles import Profiles, has_profile, read_profiles, set_profile
from pp_robust_converters.store.schema import ERROR_RAMP, UNCERTAINTY_COLUMNS
from pp_robust_converters.store.settings import check_net


def set_uncertainty(net: pandapowerNet, et: str, element: object, fitted: FittedSet | None) -> None:
    """Give elements the forecast and the uncertainty set of `fitted`, in place of their own.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    et : {"sgen", "load"}
        The elements' table.
    element : int, str, list or dict
        An index or a name; for several farms, a list in the order of their columns or a dict by
        farm.
    fitted : FittedSet or None
        From `UncertaintyModel.set_for`. None makes the elements certain, and keeps their forecasts.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If an element is unknown, or the set does not fit the elements or the net's periods.

    Examples
    --------
    >>> pp_robust.set_uncertainty(net, "sgen", "Hill", model.set_for(tomorrow))
    """
    check_net(net)
    if not isinstance(et, str) or et not in ("sgen", "load"):
        raise InputError(f"et is {et!r}. Only an 'sgen' or a 'load' can be uncertain.")
    if fitted is not None and not isinstance(fitted, FittedSet):
        raise InputError(
            f"fitted is a {type(fitted).__name__}. Give model.set_for(forecast), or None to detach."
        )
    farms = None if fitted is None else pd.DataFrame(fitted.forecast).columns
    elements = _elements(net, et, element, farms)
    with all_or_nothing(net):
        _make_certain(net, et, elements)
        if fitted is not None:
            _write_profiles(net, et, elements, fitted)
        write_ellipsoids(net, et, elements, [] if fitted is None else list(ellipsoids_of(fitted)))


def _elements(net: pandapowerNet, et: str, given: object, farms: pd.Index | None) -> list[int]:
    if isinstance(given, Mapping):
        if farms is not None and set(given) != set(farms):
            raise InputError(f"element has the keys {listing(given)}. Give {listing(farms)}.")
        labels = [given[farm] for farm in (given if farms is None else farms)]
    else:
        labels = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
    finder = ElementFinder(net[et], et)
    elements = [finder.find(label, "element") for label in labels]
    if len(set(elements)) < len(elements) or (farms is not None and len(elements) != len(farms)):
        raise InputError(f"element is {given!r}. Give each farm of the set one {et} of its own.")
    return elements


def _make_certain(net: pandapowerNet, et: str, elements: list[int]) -> None:
    for column in (*UNCERTAINTY_COLUMNS, ERROR_RAMP):
        if column in net[et]:
            write_cells(net, et, column, pd.Series(np.nan, elements))
        if has_profile(net[et], column).any():
            net[et].loc[elements, f"{column}_series"] = None
    for column in (*UNCERTAINTY_COLUMNS, ERROR_RAMP):
        if not has_profile(net[et], column).any():
            set_profile(net, et, column, None)  # drops the series that nothing names any more


def _write_profiles(net: pandapowerNet, et: str, elements: list[int], fitted: FittedSet) -> None:
    forecast, lower, upper = (
        pd.DataFrame(own).set_axis(elements, axis=1)
        for own in (fitted.forecast, fitted.lower, fitted.upper)
    )
    set_profile(net, et, "uncertainty_up_mw", (upper - forecast).clip(lower=0))
    set_profile(net, et, "uncertainty_down_mw", (forecast - lower).clip(lower=0))
    if (ramp := fitted.ramp_mw_per_h) is not None:
        write_cells(net, et, ERROR_RAMP, pd.Series(np.atleast_1d(ramp), elements))
    table = restored(net[et]).loc[elements]
    rows = Elements(et, table, Profiles({}))
    free = controllable(rows)
    if et == "load":
        advice = "A controllable load cannot be uncertain. Split it into a fixed load and a bid."
        rows.require(~free, "controllable", advice)
    # The old forecast goes first, since it may be another day's.
    for column, own in (("max_p_mw", free), ("p_mw", ~free)):
        if own.any():
            set_profile(net, et, column, forecast.loc[:, own])
    profiles = read_profiles(net)
    if profiles.minutes not in (None, fitted.period_minutes):
        raise InputError(
            f"The set has periods of {fitted.period_minutes:g} minutes, and the net's profiles of "
            f"{profiles.minutes:g}. Fit with period_minutes={profiles.minutes:g}."
        )
    fixed = Elements(et, table[~free], profiles)
    scaling = fixed.series("scaling", 1.0)
    fixed.require(np.isfinite(scaling) & (scaling > 0), "scaling", "Give more than 0.", scaling)
    if len(fixed):
        set_profile(net, et, "p_mw", forecast.loc[:, ~free] / scaling)
