"""Arrays as short JSON."""

from typing import Any

import numpy as np
import pandas as pd

_DIGITS = 9
_NOISE = 1e-11  # of an array's largest value


def numbers(values: Any, decimals: int | None = None) -> Any:
    """Nested lists, with nine digits of each number or so many decimals, and None for NaN."""
    array = np.asarray(values, float)
    known = np.isfinite(array)
    own = np.where(known, array, 0.0)
    if decimals is None:
        own = np.where(np.abs(own) > _NOISE * np.abs(own).max(initial=0.0), own, 0.0)
        size = np.floor(np.log10(np.where(own == 0, 1.0, np.abs(own))))
        scale = 10.0 ** np.clip(_DIGITS - 1 - size, 0, 22)
        own = np.round(own * scale) / scale
    else:
        own = own.round(decimals)
    cells = (own + 0.0).astype(object)
    cells[~known] = None
    return cells.tolist()


def grid(periods: int, count: int, period: Any, place: Any, values: pd.Series) -> np.ndarray:
    """Periods by places, from the rows of a long table. A place of -1 is left out."""
    found, place = np.full((periods, count), np.nan), np.asarray(place, np.int64)
    found[np.asarray(period, np.int64)[place >= 0], place[place >= 0]] = values.to_numpy(float)[
        place >= 0
    ]
    return found
