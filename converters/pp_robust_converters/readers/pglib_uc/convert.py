"""Instances of PGLib-UC, the unit commitment benchmark library, as one-bus nets."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import listing, warn_of
from pp_robust_converters.readers.files import garbling_note
from pp_robust_converters.readers.matpower.curves import Curve, curve_through
from pp_robust_converters.readers.matpower.empty import empty_net
from pp_robust_converters.readers.records import Record, read_json
from pp_robust_converters.store.profiles import set_profile
from pp_robust_converters.store.requirements import create_reserve_requirement
from pp_robust_converters.store.rows import create_row

_BUS = 0
_LATER_TIERS = {1: (), 2: ("cold",), 3: ("warm", "cold")}
_ROUNDING = 1e-6


def from_pglib_uc(path: str | os.PathLike[str]) -> pandapowerNet:
    """Read a PGLib-UC instance. See docs/pglib_uc.md.

    Parameters
    ----------
    path : str or Path
        The JSON file.

    Returns
    -------
    pandapowerNet
        One bus, with hourly profiles. Thermal units are in `net.gen` and renewables in `net.sgen`,
        both in the file's order.

    Raises
    ------
    InputError
        If the file is faulty. It names the unit and the field.

    Examples
    --------
    >>> net = pp_robust.from_pglib_uc("ferc/2015-01-01_lw.json")
    """
    instance = Record(read_json(path), os.fspath(path), "PGLib-UC")
    periods = instance.whole("time_periods", least=1)
    demand, reserves = instance.series("demand", periods), instance.series("reserves", periods, 0)
    net = empty_net(Path(path).stem)
    create_row(net, "bus", vn_kv=1.0, name="system", index=_BUS)
    load = create_row(net, "load", _BUS, p_mw=demand[0], name="demand")
    set_profile(net, "load", "p_mw", pd.DataFrame({load: demand}))
    requirement = create_reserve_requirement(net, up_mw=reserves[0], name="spinning")
    set_profile(net, "market_reserve", "up_mw", pd.DataFrame({requirement: reserves}))
    thermal = instance.named("thermal_generators")
    _add_thermal_units(net, thermal)
    _add_renewables(net, instance.named("renewable_generators"), periods)
    notes = _notes(instance, thermal if reserves.any() else {})
    if notes := notes + garbling_note(path, [*net.gen["name"], *net.sgen["name"]]):
        warn_of(f"{os.fspath(path)}: {' '.join(notes)}")
    return net


def _add_thermal_units(net: pandapowerNet, units: dict[str, Record]) -> None:
    if not units:
        return
    table = pd.DataFrame(
        [_limits(unit) | _timing(unit) | _startup_costs(unit) for unit in units.values()]
    )
    index = pp.create_gens(
        net, [_BUS] * len(units), p_mw=table["initial_p_mw"], name=list(units), controllable=True
    )
    # Beside a bool column of ours, pandapower would refuse to create more gens.
    net.gen[list(table)] = table.astype(dict.fromkeys(table.select_dtypes(bool), object))
    curves = [_curve(unit) for unit in units.values()]
    points, offsets = [curve.points() for curve in curves], [curve.offset for curve in curves]
    pp.create_pwl_costs(net, index, "gen", points, cp0_eur=offsets, check=False)


def _limits(unit: Record) -> dict[str, Any]:
    low = unit.number("power_output_minimum", least=0)
    high = unit.number("power_output_maximum", least=low)
    up, down = unit.number("ramp_up_limit", least=0), unit.number("ramp_down_limit", least=0)
    return {
        "min_p_mw": low,
        "max_p_mw": high,
        "ramp_up_mw_per_h": up,
        "ramp_down_mw_per_h": down,
        # PGLib-UC's ramps bind the output above the minimum at a start or a stop too.
        "startup_ramp_mw": min(unit.number("ramp_startup_limit", least=0), low + up),
        "shutdown_ramp_mw": min(unit.number("ramp_shutdown_limit", least=0), low + down),
        # A unit on its way down may hold more than one ramp as reserve.
        "max_reserve_up_mw": high - low,
        "reserve_shares_ramp": True,
    }


def _timing(unit: Record) -> dict[str, Any]:
    on = unit.flag("unit_on_t0")
    up_h, down_h = unit.whole("time_up_t0", int(on)), unit.whole("time_down_t0", int(not on))
    output = unit.number("power_output_t0", least=0)
    return {
        "committable": not unit.flag("must_run"),
        "min_up_h": float(unit.whole("time_up_minimum")),
        "min_down_h": float(unit.whole("time_down_minimum")),
        "initial_status_h": float(up_h if on else -down_h),
        "initial_p_mw": output if on else 0.0,
    }


def _startup_costs(unit: Record) -> dict[str, float]:
    tiers = unit.listed("startup")
    if len(tiers) not in _LATER_TIERS:
        unit.refuse("startup", "Give at most three tiers: hot, warm and cold.")
    lag, cost = tiers[0].whole("lag"), tiers[0].number("cost")
    if len(tiers) > 1 and lag > max(unit.whole("time_down_minimum"), 1):
        tiers[0].refuse("lag", "An earlier start would have no tier. Give time_down_minimum.")
    columns = {"startup_cost": cost}
    for name, tier in zip(_LATER_TIERS[len(tiers)], tiers[1:], strict=True):
        lag, cost = tier.whole("lag", least=lag + 1), tier.number("cost", least=cost)
        columns |= {f"{name}_startup_cost": cost, f"{name}_after_h": float(lag)}
    return columns


def _curve(unit: Record) -> Curve:
    points = unit.listed("piecewise_production")
    mw, cost = (np.array([point.number(key) for point in points]) for key in ("mw", "cost"))
    for at, limit in ((0, "power_output_minimum"), (-1, "power_output_maximum")):
        if not np.isclose(mw[at], unit.number(limit), rtol=_ROUNDING, atol=_ROUNDING):
            points[at].refuse("mw", f"Give {limit}, which is {unit.number(limit):.12g}.")
    for at in np.flatnonzero(np.diff(mw) <= 0).tolist():
        points[at + 1].refuse("mw", "Give more than at the point before.")
    curve = curve_through(mw, cost)
    for at in np.flatnonzero(np.diff(curve.slope) < -_ROUNDING * np.abs(curve.slope[1:])).tolist():
        points[at + 1].refuse("cost", "The curve is not convex: give slopes that never fall.")
    return curve


def _add_renewables(net: pandapowerNet, units: dict[str, Record], periods: int) -> None:
    if not units:
        return
    low, high = (
        np.column_stack([unit.series(key, periods) for unit in units.values()])
        for key in ("power_output_minimum", "power_output_maximum")
    )
    for period, at in np.argwhere(low > high):
        advice = f"In period {period} it is above power_output_maximum. Lower it."
        list(units.values())[at].refuse("power_output_minimum", advice)
    pp.create_sgens(
        net,
        [_BUS] * len(units),
        p_mw=high[0],
        min_p_mw=low[0],
        max_p_mw=high[0],
        name=list(units),
        controllable=True,
        max_reserve_up_mw=0.0,
        max_reserve_down_mw=0.0,
    )
    set_profile(net, "sgen", "min_p_mw", pd.DataFrame(low))
    set_profile(net, "sgen", "max_p_mw", pd.DataFrame(high))


def _notes(instance: Record, reserve_holders: dict[str, Record]) -> list[str]:
    notes = []
    if unread := instance.unread():
        notes.append(f"These keys are not PGLib-UC's, and are left out: {listing(sorted(unread))}.")
    # Before a stop, PGLib-UC lets reserve, but not output, go above the downward ramp.
    tightened = [
        name
        for name, unit in reserve_holders.items()
        if _limits(unit)["shutdown_ramp_mw"]
        < min(unit.number("ramp_shutdown_limit"), unit.number("power_output_maximum"))
    ]
    if tightened:
        notes.append(
            f"For {listing(tightened)}, ramp_shutdown_limit is lowered to the minimum output plus "
            "ramp_down_limit, which allows less reserve before a stop than PGLib-UC does."
        )
    return notes
