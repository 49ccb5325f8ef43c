"""Typical commitment data, a daily load and its uncertainty, for cases that have none."""

import json
import numbers
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.edits import (
    all_or_nothing,
    flags_of,
    is_dispatched,
    numbers_of,
    write_cells,
)
from pp_robust_converters.store.frames import frame_values
from pp_robust_converters.store.profiles import has_profile, set_profile, stored_profiles
from pp_robust_converters.store.schema import PRODUCERS, UNCERTAINTY_COLUMNS
from pp_robust_converters.store.settings import check_net, read_options

# Round figures chosen for this package, not measured: larger units are slower and stay on longer.
UNIT_CLASSES = pd.DataFrame(
    [
        (50.0, 0.25, 1.0, 1.0, 1.0, 20.0),
        (150.0, 0.30, 0.8, 3.0, 2.0, 40.0),
        (400.0, 0.35, 0.6, 5.0, 4.0, 60.0),
        # Beyond this, max_p_mw stands for "no limit" and says nothing of a machine.
        (50_000.0, 0.40, 0.4, 8.0, 8.0, 80.0),
    ],
    columns=["up_to_mw", "minimum", "ramp_per_h", "min_up_h", "min_down_h", "startup_per_mw"],
)
# A working day from midnight, as shares of the evening peak.
LOAD_SHAPE = (
    *(0.68, 0.64, 0.62, 0.61, 0.62, 0.66, 0.74, 0.83, 0.89, 0.92, 0.93, 0.94),
    *(0.93, 0.92, 0.91, 0.91, 0.93, 0.97, 1.00, 0.98, 0.94, 0.88, 0.80, 0.73),
)

# The price of reserve, as a share of a unit's mean cost of a MWh at full output.
RESERVE_SHARES = {"reserve_up_cost": 0.2, "reserve_down_cost": 0.1}

Added = list[tuple[str, int, str, object, bool]]


def add_typical_data(
    net: pandapowerNet,
    *,
    uncertainty_percent: float = 5.0,
    uncertain_loads: int | None = 10,
    load_shape: Sequence[float] | None = None,
    replace_zero_minimum: bool = False,
    reserve_offers: bool = False,
) -> pd.DataFrame:
    """Make a plain case a 24-hour market with uncertain load.

    Only empty cells are filled, with the values of docs/typical_data.md.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    uncertainty_percent : float
        Half-width of each uncertain load's interval, as a share of its forecast.
    uncertain_loads : int or None
        How many of the largest loads are uncertain; None for all.
    load_shape : sequence of float, optional
        A factor on the loads for each period, in place of the daily shape.
    replace_zero_minimum : bool
        Whether a `min_p_mw` of 0 counts as empty too.
    reserve_offers : bool
        Whether thermal units ask a price for reserve, as a share of their cost of energy.

    Returns
    -------
    DataFrame
        What was added.

    Raises
    ------
    InputError
        If an argument or a cell that is needed is faulty. The net is then as it was.

    Examples
    --------
    >>> import pandapower.networks
    >>> net = pandapower.networks.case9()
    >>> added = pp_robust.add_typical_data(net, uncertainty_percent=3)
    """
    check_net(net)
    if (
        not isinstance(uncertainty_percent, numbers.Real)
        or not 0 <= float(uncertainty_percent) <= 100
    ):
        raise InputError(f"uncertainty_percent is {uncertainty_percent!r}. Give 0 to 100.")
    count = len(net.load) if uncertain_loads is None else uncertain_loads
    if not isinstance(count, numbers.Integral) or count < 0:
        raise InputError(f"uncertain_loads is {count!r}. Give a count, or None for all loads.")
    added: Added = []
    with all_or_nothing(net):
        for et in PRODUCERS:
            added += _add_unit_data(net, et, replace_zero_minimum)
            if reserve_offers:
                added += _add_reserve_offers(net, et)
        loads = restored(net.load)
        loads = loads[~is_dispatched(loads, "load")]
        added += _add_load_shape(net, loads, load_shape)
        if uncertainty_percent:
            added += _add_uncertainty(net, loads, float(uncertainty_percent), int(count))
    return pd.DataFrame(added, columns=["et", "element", "column", "value", "profile"])


def _add_unit_data(net: pandapowerNet, et: str, replace_zero_minimum: bool) -> Added:
    units = _thermal_units(net, et)
    size, given = numbers_of(units, "max_p_mw"), numbers_of(units, "min_p_mw")
    classes = UNIT_CLASSES.iloc[UNIT_CLASSES["up_to_mw"].searchsorted(size)].set_axis(units.index)
    ramp = size * classes["ramp_per_h"]
    added = _fill(net, et, units, {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp})
    # An ext_grid is the slack and may be a whole grid, so it is not switched unless the user asks.
    switched = flags_of(units, "committable", et != "ext_grid")
    unset = switched & (given.isna() | ((given == 0) & replace_zero_minimum))
    minimum = given.mask(unset, size * classes["minimum"])
    added += _write(net, et, "min_p_mw", minimum[unset])
    rate = {way: numbers_of(units, f"ramp_{way}_mw_per_h").fillna(ramp) for way in ("up", "down")}
    tiered = _given(units, "warm_startup_cost") | _given(units, "cold_startup_cost")
    values = {
        "min_up_h": classes["min_up_h"],
        "min_down_h": classes["min_down_h"],
        "startup_cost": (size * classes["startup_per_mw"])[~tiered],
        "startup_ramp_mw": np.maximum(minimum, np.minimum(rate["up"], size)),
        "shutdown_ramp_mw": np.maximum(minimum, np.minimum(rate["down"], size)),
    }
    if et == "sgen":
        values["committable"] = switched
    return added + _fill(net, et, units[switched], values)


def _add_reserve_offers(net: pandapowerNet, et: str) -> Added:
    units = _thermal_units(net, et)
    size = numbers_of(units, "max_p_mw")
    # A net without any cost is cleared at 1 per MWh.
    price = pd.Series(float(net.poly_cost.empty and net.pwl_cost.empty), units.index)
    poly, pieces = (
        own[(own["et"] == et) & own["element"].isin(units.index)]
        .drop_duplicates("element")
        .set_index("element")
        for own in (restored(net.poly_cost), net.pwl_cost)
    )
    linear, square = (
        numbers_of(poly, own).fillna(0.0) for own in ("cp1_eur_per_mw", "cp2_eur_per_mw2")
    )
    price[poly.index] = linear + square * size[poly.index]
    for element, cell in pieces["points"].items():
        try:
            start, end, slope = np.array(
                json.loads(cell) if isinstance(cell, str) else cell, float
            ).T
        except (TypeError, ValueError):
            raise InputError(
                f"net.pwl_cost.points of {et} {element} is faulty. Give [start, end, price] rows."
            ) from None
        width = np.minimum(end, size[element]) - np.minimum(start, size[element])
        price[element] = width @ slope / width.sum() if width.sum() > 0 else slope[0]
    return _fill(
        net, et, units, {name: share * price.clip(0) for name, share in RESERVE_SHARES.items()}
    )


def _thermal_units(net: pandapowerNet, et: str) -> pd.DataFrame:
    """The units with a fixed, real capacity. An sgen without a running cost is wind or sun."""
    table = restored(net[et])
    size = numbers_of(table, "max_p_mw")
    keep = is_dispatched(table, et) & (size > 0) & (size <= UNIT_CLASSES["up_to_mw"].max())
    keep &= ~(numbers_of(table, "min_p_mw") < 0)
    keep &= ~has_profile(table, "max_p_mw") & ~has_profile(table, "min_p_mw")
    if et == "sgen":
        poly = net.poly_cost
        poly = poly[
            (numbers_of(poly, "cp1_eur_per_mw") > 0) | (numbers_of(poly, "cp2_eur_per_mw2") > 0)
        ]
        costed = [e for rows in (poly, net.pwl_cost) for e in rows["element"][rows["et"] == et]]
        keep &= table.index.isin(costed) & ~_is_uncertain(table)
    return table[keep]


def _add_load_shape(
    net: pandapowerNet, loads: pd.DataFrame, shape: Sequence[float] | None
) -> Added:
    flat = loads[~has_profile(loads, "p_mw") & ~has_profile(loads, "scaling")]
    added: Added = []
    for column in ("p_mw", "q_mvar"):
        base = numbers_of(flat, column)[~has_profile(flat, column)]
        base = base[base.abs() > 0]
        if len(base):
            frame = pd.DataFrame(np.outer(_factors(net, shape), base), columns=base.index)
            set_profile(net, "load", column, frame)
            added += [("load", element, column, value, True) for element, value in base.items()]
    return added


def _factors(net: pandapowerNet, shape: Sequence[float] | None) -> Floats:
    """The load shape, checked to fit the periods that the net already has."""
    if shape is not None and np.ndim(np.asarray(shape, object)) != 1:
        raise InputError("load_shape is not a flat list. Give one factor for each period.")
    factors = frame_values(
        pd.DataFrame({0: list(LOAD_SHAPE if shape is None else shape)}), "load_shape"
    )
    profiles = stored_profiles(net)
    minutes = profiles.minutes or read_options(net).get("period_minutes") or 60
    advice = "Give load_shape a factor for each of the net's periods."
    if profiles.frames and profiles.periods != len(factors):
        raise InputError(
            f"The net's profiles have {profiles.periods} periods, and the load shape has "
            f"{len(factors)}. {advice}"
        )
    if shape is None and minutes != 60:
        raise InputError(f"The typical load is hourly, but periods last {minutes:g} min. {advice}")
    if shape is None and profiles.times and pd.Timestamp(profiles.times[0]).hour:
        return np.roll(factors[:, 0], -pd.Timestamp(profiles.times[0]).hour)
    return factors[:, 0]


def _add_uncertainty(net: pandapowerNet, loads: pd.DataFrame, percent: float, count: int) -> Added:
    frames = stored_profiles(net).frames
    peak = pd.Series(1.0, loads.index)
    for column, default in (("p_mw", 0.0), ("scaling", 1.0)):
        varying = frames.get(("load", column), pd.DataFrame()).max().astype(float)
        peak *= varying.reindex(loads.index).fillna(numbers_of(loads, column)).fillna(default)
    live = flags_of(loads, "in_service", True)
    live &= loads["bus"].isin(net.bus.index[flags_of(restored(net.bus), "in_service", True)])
    largest = loads.loc[peak[live & (peak > 0)].nlargest(count).index].sort_index()
    certain = largest.index[~_is_uncertain(largest)]
    return _write(net, "load", "uncertainty_percent", pd.Series(percent, certain))


def _is_uncertain(table: pd.DataFrame) -> pd.Series:
    return pd.concat([_given(table, column) for column in UNCERTAINTY_COLUMNS], axis=1).any(axis=1)


def _given(table: pd.DataFrame, column: str) -> pd.Series:
    cells = table.reindex(columns=[column])[column]
    return (cells.notna() & (cells.astype(str).str.strip() != "")) | has_profile(table, column)


def _fill(net: pandapowerNet, et: str, table: pd.DataFrame, values: dict[str, pd.Series]) -> Added:
    added: Added = []
    for column, typical in values.items():
        empty = table.index[~_given(table, column)].intersection(typical.index)
        added += _write(net, et, column, typical[empty])
    return added


def _write(net: pandapowerNet, et: str, column: str, values: pd.Series) -> Added:
    if len(values):
        write_cells(net, et, column, values)
    return [(et, element, column, value, False) for element, value in values.items()]
