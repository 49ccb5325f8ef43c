"""Long tables from arrays of periods by elements."""

from typing import Any

import numpy as np
import pandas as pd

from pp_robust.outcome import by_period


def long(periods: int, labels: dict[str, Any], values: dict[str, Any]) -> pd.DataFrame:
    """A row for each period and element. Infinity, which some formats lose, becomes NaN."""
    shape = periods, len(next(iter(labels.values())))
    columns = by_period(labels, {name: np.broadcast_to(own, shape) for name, own in values.items()})
    for name in (name for name in values if columns[name].dtype.kind == "f"):
        columns[name] = np.where(np.isinf(columns[name]), np.nan, columns[name] + 0.0)
    return pd.DataFrame(columns)


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The frames as one, by period."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(filled).sort_values("period", kind="stable", ignore_index=True)


def spread(values: Any, found: Any, missing: Any) -> Any:
    """The columns at `found`, and `missing` where that is -1."""
    filler = np.full((len(values), 1), missing, np.result_type(values, missing))
    return np.hstack([values, filler])[:, found]
