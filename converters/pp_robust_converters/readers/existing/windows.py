"""The same periods from each of a net's series."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.existing.series import Series
from pp_robust_converters.store.clock import Start
from pp_robust_converters.store.profiles import check_profile_size
from pp_robust_converters.store.resampling import Intervals, Window, option_seconds, uneven_note


class Windows:
    """The first series with timestamps leads. `index` and `length` are those of its periods."""

    def __init__(
        self,
        all_series: list[Series],
        start: Start,
        periods: int | None,
        minutes: float | None,
        row_minutes: float | None,
    ) -> None:
        self._series, self._periods, self._minutes = all_series, periods, minutes
        self._leader = leader = next(filter(_is_timed, all_series), all_series[0])
        self._row_seconds = math.nan
        if row_minutes is not None:
            self._row_seconds = option_seconds(row_minutes, "row_minutes")
            if _is_timed(leader) and len(leader.steps) > 1:
                raise InputError(
                    f"{leader.source} has timestamps, which show how long its rows last. Leave "
                    "row_minutes out; period_minutes resamples."
                )
        self.notes: list[str] = []
        self._window = self._open(leader, start, periods)
        self._others: dict[int, Window] = {}
        self.index, self.length = self._window.index, self._window.length
        if minutes is None:
            self.index = leader.steps[self._window.rows]

    def frames(self) -> dict[tuple[str, str], pd.DataFrame]:
        cells = {(own.et, own.column, element) for own in self._series for element in own.elements}
        check_profile_size(len(self.index) * len(cells))
        columns: dict[tuple[str, str], dict[int, Floats]] = defaultdict(dict)
        for series in self._series:
            values = self._values(series)
            columns[series.et, series.column].update(zip(series.elements, values.T, strict=True))
        return {key: pd.DataFrame(values, self.index) for key, values in columns.items()}

    def _values(self, series: Series) -> Floats:
        leader, window = self._leader, self._window
        if (
            self._minutes is not None
            and _is_timed(series)
            and not series.steps.equals(leader.steps)
        ):
            window = self._own_window(series)
            rows: slice | np.ndarray = window.rows
        else:
            chosen = slice(window.rows[0], window.rows[-1] + 1)
            rows = _rows(series, leader, chosen, to_end=self._periods is None)
        return window.values(series.values(rows), series.column, self.notes)

    def _own_window(self, series: Series) -> Window:
        """The leader's periods, over a series with other timestamps."""
        if id(series.steps) not in self._others:
            window = self._open(series, self.index[0], self._periods)
            if len(window.index) != len(self.index):
                raise InputError(
                    f"{series.source} has {len(window.index)} periods from {self.index[0]}, and "
                    f"{self._leader.source} has {len(self.index)}. Choose a window that both cover "
                    "with start and periods."
                )
            self._others[id(series.steps)] = window
        return self._others[id(series.steps)]

    def _open(self, series: Series, start: Start, periods: int | None) -> Window:
        steps = series.steps
        intervals = Intervals.counted(len(steps), self._row_seconds)
        if _is_timed(series):
            intervals = Intervals.stamped(steps, self._row_seconds)
        window = Window(intervals, start, periods, self._minutes, series.source)
        if self._minutes is not None:
            if (row := window.misplaced()) is not None:
                raise InputError(
                    f"In {series.source}, {steps[row]} does not follow {steps[row - 1]}. Sort the "
                    "rows and fill gaps; on a daylight-saving day give timezone."
                )
            self.notes += window.notes()
            self.notes += uneven_note(intervals.lengths[window.rows], series.source)
        return window


def _rows(series: Series, leader: Series, chosen: slice, to_end: bool) -> slice | np.ndarray:
    """The rows of a series that have the leader's chosen time steps, as DFData finds them."""
    own, wanted = series.steps, leader.steps
    if own.equals(wanted):
        return chosen
    if _is_timed(leader) and not _is_timed(series):
        wanted = pd.RangeIndex(len(wanted))  # numbered steps count the timestamps from 0
    if own.is_unique and not (to_end and len(own) != len(wanted)):
        rows = own.get_indexer(wanted[chosen])
        if (rows >= 0).all():
            return rows
    raise InputError(
        f"{series.source} has {len(own)} time steps from {own[0]}, and {leader.source} has "
        f"{len(wanted)} from {leader.steps[0]}. Give them one index, or choose a window that both "
        "cover with start and periods."
    )


def _is_timed(series: Series) -> bool:
    return isinstance(series.steps[0], pd.Timestamp)
