"""Time series found on a net, whatever holds them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.store.frames import frame_values
from pp_robust_converters.store.schema import FLAG_COLUMNS, PROFILE_COLUMNS


@dataclass(frozen=True)
class Series:
    """Each element's values are the column `labels` of `frame`, times its `factor`.

    `steps` labels the frame's rows, with timestamps if there are any.
    """

    source: str
    et: str
    column: str
    elements: list[int]
    frame: pd.DataFrame
    steps: pd.Index
    labels: list[object]
    factor: Floats

    def values(self, rows: slice | np.ndarray) -> Floats:
        columns = self.frame.columns
        if not columns.is_unique:
            raise InputError(f"The data of {self.source} repeats a column's name. Rename one.")
        found = columns.get_indexer(self.labels)
        if (found < 0).any():
            missing = (repr(self.labels[at]) for at in np.flatnonzero(found < 0))
            raise InputError(
                f"The data of {self.source} has no column {listing(dict.fromkeys(missing))}. "
                f"Name one of {listing(map(repr, columns))}."
            )
        cells = self.frame.iloc[rows].iloc[:, found]
        if self.column in FLAG_COLUMNS:
            cells = cells * 1
        return frame_values(cells, self.source) * self.factor


@dataclass
class Found:
    """The series that can become profiles, and each other source with the reason why not."""

    series: list[Series] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)


def cannot_vary(et: str, column: str) -> str | None:
    if column in PROFILE_COLUMNS.get(et, ()):
        return None
    return f"net.{et}.{column} cannot vary in a market"
