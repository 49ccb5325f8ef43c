"""The tables of energy limits and power limits, and the terms of both."""

import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.model.limits import ENERGY_LIMITS, POWER_LIMITS
from pp_robust_converters.store.arguments import new_name, number, optional, whole
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.outages import Moment, span_cells
from pp_robust_converters.store.settings import check_net

TERMS = "market_limit_term"
_UNIT_TABLES = ("gen", "sgen", "ext_grid", "storage", "load", "dcline")
_NO_TERM = dict.fromkeys(("weight", "no_load_mw", "startup_mwh", "after_h"), math.nan)


def create_energy_limit(
    net: pandapowerNet,
    units: Mapping[str, Any],
    max_mwh: float | None = None,
    min_mwh: float | None = None,
    *,
    start: Moment = None,
    end: Moment = None,
    every: int | None = None,
    weights: str | float | None = None,
    violation_price: float | None = None,
    robust: bool | None = None,
    name: str | None = None,
) -> int:
    """Limit the energy, fuel or emissions of some units, over the horizon or a window.

    See docs/unit_limits.md.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    units : dict
        By table: indices or names, as in `{"gen": [0, 3]}`, or a weight for each, as in
        `{"gen": {0: 9.5, 3: 7.1}}`. A weight applies to `p_mw`. In its place, a fuel curve is
        `{"points": [(mw, fuel per hour), ...], "startup": fuel}`, where `startup` may be left out,
        or be a list of (hours off, fuel).
    max_mwh, min_mwh : float, optional
        Bounds on the weighted sum: in MWh, or in tonnes if the weights are in tonnes per MWh.
    start, end : int or timestamp, optional
        The window, with `end` excluded. The default is the whole horizon.
    every : int, optional
        Cuts the window into parts of so many periods, each with these bounds.
    weights : str or float, optional
        A factor on each unit's weight, or the units' column that holds it, as "co2_t_per_mwh" does.
    violation_price : float, optional
        Makes the limit soft, at this price for each unit of the bounds.
    robust : bool, optional
        Whether it holds for every deviation too. By default it does in real time, and binds only
        the schedule in the day-ahead market, which covers each period on its own.
    name : str, optional
        It must be new.

    Returns
    -------
    int
        The new row's index in `net.market_energy_limit`.

    Raises
    ------
    InputError
        If a unit is unknown, there is no bound, or the bounds or the window's ends cross.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_energy_limit(net, {"gen": [2]}, max_mwh=240.0)
    0
    """
    row = _bounds("mwh", min_mwh, max_mwh) | span_cells(start, end)
    row["every"] = math.nan if every is None else float(whole("every", every, 1))
    return _create(net, ENERGY_LIMITS, row, units, weights, violation_price, robust, name)


def create_power_limit(
    net: pandapowerNet,
    units: Mapping[str, Any],
    max_mw: float | None = None,
    min_mw: float | None = None,
    *,
    start: Moment = None,
    end: Moment = None,
    weights: str | float | None = None,
    violation_price: float | None = None,
    robust: bool | None = None,
    name: str | None = None,
) -> int:
    """Limit a weighted sum of the units' power in each period: a nomogram, or a fuel rate.

    The bounds and the price take profiles, in the table "market_power_limit". See
    docs/unit_limits.md.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    units : dict
        As for `create_energy_limit`, such as `{"gen": {0: 1.0, 1: -0.5}}`.
    max_mw, min_mw : float, optional
        Bounds on the weighted sum.
    start, end : int or timestamp, optional
        When it holds, with `end` excluded. The default is always.
    weights : str or float, optional
        A factor on each unit's weight, or the units' column that holds it.
    violation_price : float, optional
        Makes the limit soft, at this price per MWh.
    robust : bool, default True
        Whether it holds for every deviation too.
    name : str, optional
        It must be new.

    Returns
    -------
    int
        The new row's index in `net.market_power_limit`.

    Raises
    ------
    InputError
        If a unit is unknown, there is no bound, or the bounds cross.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_power_limit(net, {"gen": {0: 1.0, 1: -2.0}}, max_mw=200.0)
    0
    """
    row = _bounds("mw", min_mw, max_mw) | span_cells(start, end)
    return _create(net, POWER_LIMITS, row, units, weights, violation_price, robust, name)


def _bounds(unit: str, least: float | None, most: float | None) -> dict[str, Any]:
    """An infinite bound is none."""
    lower, upper = (
        math.nan if isinstance(own, float) and own == endless else optional(f"{side}_{unit}", own)
        for side, own, endless in (("min", least, -math.inf), ("max", most, math.inf))
    )
    if least is None and most is None:
        raise InputError(f"The limit has no bound. Give max_{unit}, min_{unit} or both.")
    if lower > upper:
        raise InputError(f"min_{unit} is {lower:g}, above max_{unit} of {upper:g}. Swap them.")
    return {f"min_{unit}": lower, f"max_{unit}": upper}


def _create(
    net: pandapowerNet,
    table: str,
    row: dict[str, Any],
    units: Mapping[str, Any],
    weights: str | float | None,
    violation_price: float | None,
    robust: bool | None,
    name: str | None,
) -> int:
    check_net(net)
    if not isinstance(robust, bool | np.bool_ | None):
        raise InputError(f"robust is {robust!r}. Give True or False.")
    column = weights if isinstance(weights, str) else None
    if isinstance(weights, Mapping | pd.Series | list | tuple):
        raise InputError(
            "weights takes a column's name or one number. Give each unit's own weight beside it, "
            "as in {'gen': {0: 9.5, 3: 7.1}}."
        )
    factor = 1.0 if weights is None or column is not None else number("weights", weights)
    taken = [net[own][["name"]] for own in (ENERGY_LIMITS, POWER_LIMITS) if len(net.get(own, ()))]
    stem = table.removeprefix("market_").replace("_", " ")
    row = {
        "name": new_name(name, pd.concat(taken) if taken else None, stem),
        **row,
        "weights": column,
        "violation_price": optional("violation_price", violation_price, 0),
        "robust": math.nan if robust is None else float(robust),
        "in_service": True,
    }
    with all_or_nothing(net):
        terms = list(_terms(net, units, factor, column))
        if not terms:
            raise InputError("The limit needs a unit. Give one, as in {'gen': [0]}.")
        index = append_rows(net, table, [row])[0]
        if len(net.get(TERMS, ())):  # those of a dropped limit must not pass to this one
            old = net[TERMS]
            net[TERMS] = old[(old["table"] != table) | (old["limit"] != index)]
        append_rows(net, TERMS, [{"table": table, "limit": index, **own} for own in terms])
    return index


def _terms(
    net: pandapowerNet, units: Mapping[str, Any], factor: float, column: str | None
) -> Iterator[dict[str, Any]]:
    if not isinstance(units, Mapping):
        raise InputError("Give the units as a dict of tables and indices, as in {'gen': [0, 3]}.")
    for et, given in units.items():
        if et not in _UNIT_TABLES:
            raise InputError(f"The table '{et}' holds no units. {suggest(et, _UNIT_TABLES)}")
        if isinstance(given, Mapping | pd.Series):
            pairs = list(given.items())
        else:
            several = np.iterable(given) and not isinstance(given, str)
            pairs = [(label, 1.0) for label in (given if several else [given])]
        finder = ElementFinder(net[et], et)
        elements = [finder.find(label, "The limit's unit") for label, _ in pairs]
        if len(set(elements)) < len(elements):
            raise InputError(f"The limit names a {et} twice. Name each once, with its weight.")
        if not elements:
            continue
        if column is not None and not any(column in net[own] for own in units if own in net):
            columns = map(str, net[et].columns)
            raise InputError(f"net.{et} has no column '{column}'. {suggest(column, columns)}")
        keys = keys_for(net, et, elements, "The limit's unit")
        for element, key, (_, weight) in zip(elements, keys, pairs, strict=True):
            for part in _parts(weight, f"{et} {element}"):
                scaled = {own: factor * part[own] for own in part if own != "after_h"}
                yield {"unit": key, **_NO_TERM, **part, **scaled}


def _parts(weight: object, unit: str) -> Iterator[dict[str, float]]:
    """The lines of a unit's curve, and then its start-up tiers."""
    if not isinstance(weight, Mapping):
        yield {"weight": number(f"The weight of {unit}", weight)}
        return
    if "points" not in weight or set(weight) - {"points", "startup"}:
        raise InputError(
            f"The curve of {unit} has the keys {list(weight)}. Give 'points', and 'startup' or not."
        )
    mw, use = _pairs(weight["points"], f"'points' of {unit}").T
    slopes = np.diff(use) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
    if (np.diff(slopes) < -1e-9 * np.abs(slopes).max()).any():
        raise InputError(f"The curve of {unit} is not convex. Give slopes that do not fall.")
    for slope, at, value in zip(slopes.tolist(), mw.tolist(), use.tolist(), strict=False):
        yield {"weight": slope, "no_load_mw": value - slope * at}
    startup = weight.get("startup")
    if startup is not None:
        tiers = [(0.0, startup)] if isinstance(startup, numbers.Real) else startup
        for hours, amount in _pairs(tiers, f"'startup' of {unit}").tolist():
            yield {"startup_mwh": amount, "after_h": hours}


def _pairs(given: Any, place: str) -> np.ndarray:
    try:
        pairs = np.array(given, float)
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    shaped = pairs.ndim == 2 and pairs.shape[1] == 2 and len(pairs) and np.isfinite(pairs).all()
    if not shaped or (np.diff(pairs[:, 0]) <= 0).any():
        raise InputError(f"{place} is {given!r}. Give pairs of numbers, whose first ones rise.")
    return pairs
