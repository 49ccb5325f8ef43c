"""Piecewise linear costs, from points on the curve to pandapower's segments."""

from dataclasses import dataclass

import numpy as np

from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """A line for each segment, and the MW at which the segments begin and end."""

    breaks: Floats
    slope: Floats
    intercept: Floats

    @property
    def offset(self) -> float:
        """The value for `pwl_cost.cp0_eur`."""
        return float(self.intercept[0])

    def points(self) -> list[list[float]]:
        """The value for `pwl_cost.points`."""
        return np.column_stack([self.breaks[:-1], self.breaks[1:], self.slope]).tolist()

    def at(self, mw: Floats) -> Floats:
        """The highest of the lines, which is the cost if the curve is convex."""
        return (mw[:, None] * self.slope + self.intercept).max(axis=1)


def curve_through(mw: Floats, cost: Floats) -> Curve:
    """`mw` must rise. A single point is a constant cost."""
    if len(mw) == 1:
        return Curve(np.r_[mw, mw + 1], np.zeros(1), cost)
    slope = np.diff(cost) / np.diff(mw)
    return Curve(mw, slope, cost[:-1] - slope * mw[:-1])


def upper_envelope(curve: Curve, low: float, high: float) -> Curve:
    """The highest of the curve's lines, over its own range and from `low` to `high`."""
    slope, intercept = curve.slope, curve.intercept
    if (np.diff(slope) >= 0).all():
        return curve
    breaks, end = [np.fmin(curve.breaks[0], low)], np.fmax(curve.breaks[-1], high)
    lines = [int(np.argmax(slope * breaks[0] + intercept))]
    while len(steeper := np.flatnonzero(slope > slope[lines[-1]])):
        crossing = (intercept[lines[-1]] - intercept[steeper]) / (slope[steeper] - slope[lines[-1]])
        if crossing.min() >= end:
            break
        if crossing.min() > breaks[-1]:
            breaks.append(crossing.min())
        else:  # the steeper line is already as high
            lines.pop()
        lines.append(int(steeper[np.argmin(crossing)]))
    return Curve(np.array([*breaks, end]), slope[lines], intercept[lines])
