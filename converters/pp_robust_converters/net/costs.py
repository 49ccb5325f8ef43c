"""pandapower's cost tables as convex curves."""

import json

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.model import Costs, Units
from pp_robust_converters.model.chords import padded
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import UNIT_TABLES

_POLYNOMIAL = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
# Printed curves are rounded, so a slope may fall by this share without being a real dent.
_ROUNDING = 1e-6


def read_costs(tables: Tables, units: Units, by_bids: bool) -> Costs:
    """Quadratics stay exact. A market `by_bids` needs no cost rows."""
    poly, pwl = tables.all("poly_cost"), tables.all("pwl_cost")
    if "power_type" in pwl.table:
        pwl = pwl.where((pwl.table["power_type"] != "q").to_numpy())
    _check_references(tables, units, poly, pwl)
    terms = np.zeros((3, *units.p_min.shape))
    if not len(poly) + len(pwl) and not by_bids:
        terms[1] = units.producer
        tables.assumed.append("The net has no costs, so every producer costs 1 per MWh.")
    poly, at = _of_units(poly, units)
    for term, column in zip(terms, _POLYNOMIAL, strict=True):
        values = poly.series(column, None if column in poly.table else 0.0)
        term[:, at] = values
    varies = units.p_max[:, at] > units.p_min[:, at]
    advice = "The cost curve is not convex, so no price supports it. Give 0 or more."
    poly.require((terms[2][:, at] >= 0) | ~varies, _POLYNOMIAL[2], advice, terms[2][:, at])
    slope, intercept, quadratic = _polynomials(terms, units)
    pwl, at = _of_units(pwl, units)
    offset = pwl.finite("cp0_eur", 0.0)
    curves = [_lines(pwl, row, points) for row, points in enumerate(pwl.table["points"])]
    count = max([len(slope), *(len(slopes) for slopes, _ in curves)])
    slope, intercept = padded(slope, count), padded(intercept, count)
    for unit, constant, (slopes, intercepts) in zip(at, offset, curves, strict=True):
        slope[:, :, unit] = padded(slopes, count)[:, None]
        intercept[:, :, unit] = padded(intercepts, count)[:, None] + constant
    return Costs(slope, intercept, quadratic)


def _check_references(tables: Tables, units: Units, poly: Elements, pwl: Elements) -> None:
    seen: dict[tuple[str, float], str] = {}
    known = {et: set(tables.all(et).index.tolist()) for et in UNIT_TABLES}
    stale = []
    for rows in (poly, pwl):
        keys = zip(rows.table["et"], rows.number("element").tolist(), strict=True)
        for position, (et, element) in enumerate(keys):
            if et not in known:
                rows.refuse(position, "et", f"That table has no costs. {suggest(et, known)}")
            place = f"row {rows.index[position]} of net.{rows.et}"
            if seen.setdefault((et, element), place) != place:
                raise InputError(
                    f"{et} {element:.0f} has duplicate cost rows: {seen[et, element]} and "
                    f"{place}. Drop one."
                )
            if element not in known[et]:
                stale.append((rows, position, et, f"{place} ({et} {element:.0f})"))
    # pandapower's drop_elements leaves such rows. They are harmless, unless one has lost its unit.
    for rows, position, et, _ in stale:
        if free := [unit for unit in units.element[units.et == et] if (et, unit) not in seen]:
            advice = f"net.{et} has no such row, and {et} {listing(free)} has no cost."
            rows.refuse(position, "element", f"{advice} Correct the cost row, or drop it.")
    if stale:
        places = listing(place for *_, place in stale)
        tables.assumed.append(f"Cost rows whose element is gone are not read: {places}.")


def _of_units(rows: Elements, units: Units) -> tuple[Elements, Ints]:
    """The rows that belong to a unit, and each one's unit."""
    keys = pd.MultiIndex.from_arrays([rows.table["et"], rows.number("element").astype(np.int64)])
    at = pd.MultiIndex.from_arrays([units.et, units.element]).get_indexer(keys)
    return rows.where(at >= 0), at[at >= 0]


def _polynomials(terms: Floats, units: Units) -> tuple[Floats, Floats, Floats]:
    """One line for each, and the squares. Where the power is fixed, the line is a tangent."""
    constant, linear, square = terms
    fixed = units.p_max == units.p_min
    p = np.where(fixed, units.p_min, 0.0)
    slope, intercept = linear + 2 * square * p, constant - square * p * p
    return slope[None], intercept[None], np.where(fixed, 0.0, square)


def _lines(pwl: Elements, row: int, cell: object) -> tuple[Floats, Floats]:
    """Slope and intercept of each segment; the first passes through the origin."""
    try:
        points = np.array(json.loads(cell) if isinstance(cell, str) else cell, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 3 or not points.size or np.isnan(points).any():
        pwl.refuse(row, "points", "Give a list of [from, to, slope], all numbers.")
    start, end, slope = points.T
    joins = np.isfinite(start[1:]).all() and np.allclose(start[1:], end[:-1], rtol=1e-9, atol=1e-9)
    if not joins or (end < start).any() or np.isinf(slope).any():
        pwl.refuse(row, "points", "Let the segments rise, each from where the last one ends.")
    if (end > start).any():
        start, slope = start[end > start], slope[end > start]
    if (np.diff(slope) < -_ROUNDING * np.abs(slope[1:])).any():
        pwl.refuse(row, "points", "The cost curve is not convex: give slopes that never fall.")
    slope = np.maximum.accumulate(slope)
    return slope, np.r_[0.0, np.cumsum(-np.diff(slope) * start[1:])]
