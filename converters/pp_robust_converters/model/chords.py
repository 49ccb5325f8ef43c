"""Quadratic costs as chords through equally spaced points."""

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import Costs, Units


def chord_widths(costs: Costs, units: Units, segments: int) -> Floats:
    """Periods by units; 0 where there is no quadratic, no limit to cut it at, or also a kink."""
    span, smooth = units.p_max - units.p_min, costs.slope[-1] == costs.slope[0]
    return np.where((costs.quadratic > 0) & np.isfinite(span) & smooth, span, 0.0) / segments


def as_chords(costs: Costs, units: Units, segments: int) -> Costs:
    """A curve that is cut has only one line, to which its chords are added."""
    cut = chord_widths(costs, units, segments) > 0
    if not cut.any():
        return costs
    count, square = max(segments, len(costs.slope)), costs.quadratic * cut
    steps = np.linspace(0, 1, segments + 1)[:, None, None]
    points = np.where(cut, units.p_min, 0) + steps * np.where(cut, units.p_max - units.p_min, 0)
    left, right = padded(points[:-1], count), padded(points[1:], count)
    return Costs(
        padded(costs.slope, count) + square * (left + right),
        padded(costs.intercept, count) - square * left * right,
        costs.quadratic - square,
    )


def padded(lines: Floats, count: int) -> Floats:
    return lines[np.minimum(np.arange(count), len(lines) - 1)]
