"""A thermal unit's cost curve and fuel curve, cut as Egret cuts them."""

import math
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.instances.builder import Points
from pp_robust_converters.readers.instances.fields import Fields

_KINDS = {"p_cost": "cost_curve", "p_fuel": "fuel_curve"}
_SHAPES = {"piecewise": False, "polynomial": True}
_CHORDS = 2


def cost_curves(unit: Fields, low: Floats, high: Floats) -> list[Points]:
    """By period. A fuel curve wins over a cost curve."""
    no_load = unit.by_period("non_fuel_no_load_cost", 0.0)
    if unit.has("p_fuel"):
        if unit.raw("p_cost") is not None:
            unit.context.note("For {}, p_fuel wins over p_cost, as in Egret.", unit.name)
        curves, price = read_curves(unit, "p_fuel", low, high), unit.by_period("fuel_cost", least=0)
    else:
        unit.ignore("fuel_cost")
        if not unit.has("p_cost"):
            unit.context.note(
                "There is no p_cost or p_fuel for {}, so it runs for free.", unit.name
            )
        curves, price = read_curves(unit, "p_cost", low, high), np.ones(len(low))
    return [
        Points(own.mw, tuple(factor * value + fixed for value in own.value))
        for own, factor, fixed in zip(curves, price.tolist(), no_load.tolist(), strict=True)
    ]


def read_curves(unit: Fields, key: str, low: Floats, high: Floats) -> list[Points]:
    made: dict[tuple[int, float, float], Points] = {}
    given = unit.periods_of(unit.raw(key), key)
    cells = list(zip(map(id, given), low.tolist(), high.tolist(), strict=True))
    for curve, cell in zip(given, cells, strict=True):
        if cell not in made:
            made[cell] = _points(unit, key, curve, *cell[1:])
    return [made[cell] for cell in cells]


def _points(unit: Fields, key: str, given: Any, low: float, high: float) -> Points:
    mw = np.unique([low, high])
    if given is None:
        return _as_points(mw, 0 * mw)
    curve, kind = unit.within(given, key), _KINDS[key]
    curve.choice("data_type", {kind: None})
    if curve.choice(f"{kind}_type", _SHAPES, "piecewise"):
        return _chords(curve, mw)
    pairs = curve.pairs(curve.raw("values", []), "values")
    return _between(curve, pairs, mw) if len(pairs) else _as_points(mw, 0 * mw)


def _chords(curve: Fields, ends: Floats) -> Points:
    terms = curve.section("values")
    if higher := {power for power in terms.unread() - {"0", "1", "2"} if terms.raw(power)}:
        terms.refuse(min(higher), "Egret takes the powers 0, 1 and 2 only.")
    constant, linear = terms.scalar("0", 0.0), terms.scalar("1", 0.0)
    square = terms.scalar("2", 0.0, least=0)
    mw = np.linspace(ends[0], ends[-1], _CHORDS + 1) if square and len(ends) > 1 else ends
    return _as_points(mw, constant + linear * mw + square * mw**2)


def _between(curve: Fields, pairs: Floats, ends: Floats) -> Points:
    """The curve from one end to the other. Its outer segments go on as far as is needed."""
    x, y = pairs[np.r_[True, (np.diff(pairs, axis=0) != 0).any(axis=1)]].T
    if (np.diff(x) <= 0).any():
        curve.refuse("values", "Give points whose MW rise.")
    if len(x) == 1:
        if not all(math.isclose(own, x[0]) for own in ends):
            curve.refuse("values", "One point will do only if it is both p_min and p_max.")
        return _as_points(ends[:1], y)
    margin = 1e-9 * abs(ends[-1])
    mw = np.unique(np.r_[ends, x[(x > ends[0] + margin) & (x < ends[-1] - margin)]])
    slope = np.diff(y) / np.diff(x)
    value = np.interp(mw, x, y) + slope[0] * (mw - x[0]).clip(max=0)
    value += slope[-1] * (mw - x[-1]).clip(0)
    inside = np.diff(value) / np.diff(mw)
    bend = np.diff(inside) / np.abs(inside).max(initial=1e-300)
    if (bend < -1e-8).any():
        curve.refuse("values", "The curve is not convex: give slopes that never fall.")
    kept = np.r_[True, bend > 1e-9, True][: len(mw)]
    return _as_points(mw[kept], value[kept])


def _as_points(mw: Floats, value: Floats) -> Points:
    return Points(tuple(mw.tolist()), tuple(value.tolist()))
