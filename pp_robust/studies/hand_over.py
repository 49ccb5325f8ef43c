"""`hand_over`: from a cleared day-ahead net to one for the real-time or security market."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import OWN_OPTIONS, set_options
from pp_robust.results.commitment import set_commitment
from pp_robust.results.ranges import has_ranges, ranges_at
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.bids import without_virtual_bids
from pp_robust_converters.store.copies import Frames, actual_net, inputs_of, with_profiles
from pp_robust_converters.store.edits import write_cells
from pp_robust_converters.store.limits import create_power_limit
from pp_robust_converters.store.profiles import read_profiles, set_profile
from pp_robust_converters.store.results import day_ahead_run, stored_tables
from pp_robust_converters.store.settings import read_options

_MARKETS = ("real_time", "security")
_CARRIED = ("shortage_price", "reserve_shortage_price", "co2_price", "solver")


def hand_over(
    net: pandapowerNet,
    market: str = "real_time",
    actual: Frames | None = None,
    *,
    start: int = 0,
    end: int | None = None,
) -> pandapowerNet:
    """Make a net for the next market from a cleared day-ahead net. See docs/paths.md.

    It has the day-ahead commitment and that run's options. After a multistage day, each range is
    one of its power limits. It is deterministic until you give `clear` an `uncertainty_scale`.

    Parameters
    ----------
    net : pandapowerNet
        With a day-ahead result. It is not changed.
    market : {"real_time", "security"}
        The market that `clear` will run on the new net.
    actual : dict, optional
        Frames in place of the forecast's profiles, as for `simulate`. They cover the whole day, and
        may be finer.
    start, end : int, optional
        The day-ahead periods to take; `end` is excluded. After 0, units and storage begin where
        the day-ahead schedule has them.

    Returns
    -------
    pandapowerNet
        A new net, without results.

    Raises
    ------
    InputError
        If the net has no day-ahead result, or the periods lie outside it.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> day_ahead = pp_robust.clear(net)
    >>> evening = pp_robust.clear(pp_robust.hand_over(net, start=18, end=22))
    """
    tables = stored_tables(net, "unit", "period", "uncertainty")
    run = day_ahead_run(tables)
    periods = int(run["periods"])
    end = _checked_end(run, market, start, end)
    physical = inputs_of(without_virtual_bids(net))
    whole = physical if actual is None else inputs_of(actual_net(physical, actual))
    profiles = read_profiles(whole)
    steps = profiles.periods // periods
    if profiles.periods != steps * periods:
        raise InputError(f"The net no longer has {periods} periods. Clear it again.")
    _check_limits(whole, steps > 1, end - start < periods)
    _set_options(whole, run, market, steps)
    if has_ranges(tables):
        _add_ranges(whole, physical, tables, steps)
        profiles = read_profiles(whole)
    rows = slice(start * steps, end * steps)
    frames = {key: own.iloc[rows] for key, own in profiles.frames.items()}
    own = with_profiles(whole, frames, profiles.times and profiles.times[rows])
    set_commitment(own, net, start)
    _set_levels(own, tables["unit"], start, end if end < periods else None)
    return own


def _checked_end(run: pd.Series, market: str, start: int, end: int | None) -> int:
    if not isinstance(market, str) or market not in _MARKETS:
        raise InputError(
            f"A commitment cannot go to market {market!r}. {suggest(market, _MARKETS)}"
        )
    last = int(run["periods"]) if end is None else end
    whole = all(isinstance(own, int | np.integer) for own in (start, last))
    if not whole or not 0 <= start < last <= run["periods"]:
        raise InputError(
            f"start is {start!r} and end is {end!r}. Give whole day-ahead periods from 0 to "
            f"{run['periods']}, with start first."
        )
    return int(last)


def _check_limits(net: pandapowerNet, finer: bool, part: bool) -> None:
    for name in ("market_energy_limit", "market_power_limit"):
        table = net.get(name, pd.DataFrame())
        numbered = table.filter(["start", "end", "every"]).notna().any(axis=None)
        if (numbered and (finer or part)) or (part and len(table) and "energy" in name):
            raise InputError(
                f"The windows of net.{name} belong to the whole day-ahead horizon. Hand over all "
                "of it in its own periods, drop those limits, or call simulate."
            )


def _set_options(net: pandapowerNet, run: pd.Series, market: str, steps: int) -> None:
    options = dict.fromkeys((*OWN_OPTIONS["day_ahead"], "budget", "mip_gap"))
    options |= {name: run[name] for name in _CARRIED if pd.notna(run.get(name))}
    options |= {name: bool(run.get(name, False)) or None for name in ("losses", "angle_limits")}
    if market == "real_time" and len(net.get("market_contingency", ())):
        options["line_security"] = bool(run["line_security"])
    if market == "security":
        options["period_ramps"] = read_options(net).get("period_ramps", True)
    minutes = run["period_minutes"] / steps
    set_options(net, market=market, uncertainty_scale=0, period_minutes=minutes, **options)


def _add_ranges(
    net: pandapowerNet, forecast: pandapowerNet, tables: dict[str, pd.DataFrame], steps: int
) -> None:
    """A range gives way before load is shed."""
    run = tables["run"].iloc[0]
    planned, actual = (
        to_market_model(own, run["period_minutes"] / count, 1, 0.0, line_security=False)[0]
        for own, count in ((forecast, 1), (net, steps))
    )
    ranges, units = ranges_at(tables, planned, actual), actual.units
    ranges[:, (np.arange(actual.periods) + 1) % steps > 0] = np.nan
    ranges = np.where(np.isfinite(ranges), ranges.clip(units.p_min, units.p_max), np.nan)
    # A profile needs a number in the steps without a range too: one that never binds.
    far = 10 * (
        np.nanmax(np.abs(ranges), initial=1.0) + np.abs(actual.demands.mw).sum(axis=1).max()
    )
    price = None if pd.isna(run["shortage_price"]) else run["shortage_price"] / 2
    for at in np.flatnonzero(np.isfinite(ranges).any(axis=(0, 1))).tolist():
        et, element = units.key(at)
        name = f"day-ahead range of {et} {element}"
        row = create_power_limit(net, {et: [element]}, 0.0, 0.0, violation_price=price, name=name)
        least = units.p_min[:, at].clip(-far) - 1
        most = units.p_max[:, at].clip(max=far) + 1
        for column, own, none in zip(
            ("min_mw", "max_mw"), ranges[:, :, at], (least, most), strict=True
        ):
            frame = pd.DataFrame({row: np.where(np.isnan(own), none, own)}, actual.times)
            set_profile(net, "market_power_limit", column, frame)


def _set_levels(net: pandapowerNet, unit: pd.DataFrame, start: int, end: int | None) -> None:
    """A part of the day begins and ends at the scheduled levels."""
    rows = unit[unit["et"] == "storage"].dropna(subset="energy_mwh")
    if not len(rows) or (not start and end is None):
        return
    level = rows.pivot(index="period", columns="element", values="energy_mwh")
    percent = (100 * level / net.storage["max_e_mwh"][level.columns]).clip(0, 100)
    first = net.storage["soc_percent"][level.columns].fillna(percent.iloc[-1])
    write_cells(net, "storage", "soc_percent", percent.loc[start - 1] if start else first)
    write_cells(net, "storage", "final_soc_percent", percent.iloc[-1 if end is None else end - 1])
    for column in {"cyclic", "max_final_soc_percent"} & set(net.storage):
        write_cells(net, "storage", column, pd.Series(np.nan, level.columns))
