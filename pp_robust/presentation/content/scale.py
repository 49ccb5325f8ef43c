"""The range of a colour scale, which a few extreme prices must not take for themselves."""

import numpy as np

from pp_robust_converters.arrays import Floats

_FENCE = 8.0  # times the usual spread
_LEAST_SPREAD = 0.5  # of the median, since many buses often have one price
_FLAT = 0.01  # a narrower range, as a share of the price, shows nothing
_FAR = 20.0  # times the usual price: beyond it, none is taken in to widen a flat range
_TAIL = 0.01
_WORTH = 3.0  # no value is left out to narrow the range by less than this factor


def colour_range(values: Floats) -> tuple[float, float]:
    """The lowest and highest of the usual values. They are equal if all those are."""
    known = np.asarray(values, float).ravel()
    known = np.sort(known[np.isfinite(known)])
    if not len(known):
        return 0.0, 0.0
    known[np.abs(known) < 1e-9 * np.abs(known).max()] = 0.0
    cut = int(_TAIL * len(known))
    low, high = _usual(known[cut : len(known) - cut])
    rest = known[(known < low) | (known > high)]
    if size := max(abs(low), abs(high)):
        rest = rest[np.abs(rest) <= _FAR * size]
    while len(rest) and high - low <= _FLAT * max(abs(low), abs(high)):
        distance = np.maximum(low - rest, rest - high)
        nearest = rest[distance <= _FENCE * distance[np.argsort(distance)[(len(rest) - 1) // 2]]]
        low, high = min(low, nearest[0]), max(high, nearest[-1])
        rest = rest[(rest < low) | (rest > high)]
    if known[-1] - known[0] <= _WORTH * (high - low):
        low, high = known[0], known[-1]
    return (float(low), float(high)) if high - low > 1e-7 * abs(high) else (float(low),) * 2


def _usual(ordered: Floats) -> tuple[float, float]:
    """Those near the median. That survives any extreme values short of half of all."""
    middle = ordered[(len(ordered) - 1) // 2]
    distance = np.abs(ordered - middle)
    spread = max(np.sort(distance)[(len(ordered) - 1) // 2], _LEAST_SPREAD * abs(middle))
    near = ordered[distance <= _FENCE * spread]
    return near[0], near[-1]
