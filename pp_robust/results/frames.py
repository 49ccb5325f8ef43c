"""Long tables from arrays of periods by elements."""

from typing import Any

import numpy as np
import pandas as pd


def long(periods: int, labels: dict[str, Any], values: dict[str, Any]) -> pd.DataFrame:
    """A row for each period and element. Infinity, which some formats lose, becomes NaN."""
    count = len(next(iter(labels.values())))
    columns = {"period": np.repeat(np.arange(periods), count)}
    columns |= {name: np.tile(label, periods) for name, label in labels.items()}
    for name, value in values.items():
        cells = np.broadcast_to(value, (periods, count)).ravel()
        columns[name] = (
            np.where(np.isinf(cells), np.nan, cells + 0.0) if cells.dtype.kind == "f" else cells
        )
    return pd.DataFrame(columns)


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The frames as one, by period."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(filled).sort_values("period", kind="stable", ignore_index=True)


def spread(values: Any, found: Any, missing: Any) -> Any:
    """The columns at `found`, and `missing` where that is -1."""
    filler = np.full((len(values), 1), missing, np.result_type(values, missing))
    return np.hstack([values, filler])[:, found]
