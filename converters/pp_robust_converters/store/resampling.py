"""A window of periods over rows that have a step of their own."""

import math
import numbers
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.store.clock import Start, clock_readings, window
from pp_robust_converters.store.frames import first_uneven, instants
from pp_robust_converters.store.schema import FLAG_COLUMNS

HOUR, DAY = 3600, 86_400
_MOST_PERIODS = 20_000_000


@dataclass(frozen=True)
class Intervals:
    """The time that each row covers.

    `labels` are the timestamps of the starts, or positions. `starts` and `lengths` are seconds on
    a clock that never changes, and NaN where they are not known.
    """

    labels: pd.Index
    starts: Floats
    lengths: Floats

    @classmethod
    def stamped(cls, stamps: pd.Index, usual: float = math.nan) -> "Intervals":
        """`usual` is the length of a lone row."""
        starts = epoch_seconds(stamps)
        return cls(stamps, starts, np.nan_to_num(row_lengths(np.diff(starts)), nan=usual))

    @classmethod
    def counted(cls, count: int, length: float) -> "Intervals":
        return cls(
            pd.RangeIndex(count), np.arange(count, dtype=float) * length, np.full(count, length)
        )

    @property
    def timed(self) -> bool:
        return isinstance(self.labels[0], pd.Timestamp)


class Window:
    """The periods that `start` and `periods` choose: the rows, or periods of `minutes` over them.

    `rows` are the positions of the rows that it needs, and `length` is a period's, in seconds.
    """

    def __init__(
        self, own: Intervals, start: Start, periods: int | None, minutes: float | None, place: str
    ) -> None:
        self._own, self._place, self._resampled = own, place, minutes is not None
        row, starts = np.arange(len(own.labels)), own.starts
        period, labels, seconds = row, own.labels, np.ones(len(row))
        self.length = math.nan
        if minutes is not None:
            self.length = option_seconds(minutes, "period_minutes")
            row, starts, seconds = _pieces(own, self.length, place)
            opens = np.r_[True, np.diff(starts) != 0]
            period, starts = np.cumsum(opens) - 1, starts[opens]
            labels = pd.RangeIndex(len(starts))
            if own.timed:
                labels = shifted(own.labels[row[opens]], starts - own.starts[row[opens]])
        chosen = window(labels, start, periods, place)
        inside = (period >= chosen.start) & (period < chosen.stop)
        self.rows, self._row = np.unique(row[inside], return_inverse=True)
        self._seconds, self._starts = seconds[inside], starts[chosen]
        self._first = np.flatnonzero(np.r_[True, np.diff(period[inside]) != 0])
        self._labels = labels[chosen]
        if minutes is None:
            single = len(self.rows) == 1
            self.length = own.lengths[self.rows[0]] if single else np.diff(self._starts)[0]

    @property
    def index(self) -> pd.Index:
        """Without a time zone, the first period's clock runs on through a change of the clocks."""
        if not self._own.timed:
            return pd.RangeIndex(len(self._labels))
        if self._labels[0].tzinfo is not None:
            return self._labels
        return self._labels[0] + pd.to_timedelta(self._starts - self._starts[0], unit="s")

    def backwards(self) -> int | None:
        """The first row that does not begin after the one before."""
        found = np.flatnonzero(np.diff(self._own.starts[self.rows]) <= 0)
        return int(self.rows[found[0] + 1]) if len(found) else None

    def misplaced(self) -> int | None:
        """The first row that does not follow the one before, as the periods need it to."""
        if not self._own.timed:
            return None
        if (row := self.backwards()) is not None:
            return row
        steps = np.diff(self._starts)
        before = first_uneven(steps)
        if self._resampled:
            before = next(iter(np.flatnonzero(steps != self.length).tolist()), None)
        return None if before is None else int(self.rows[self._row[self._first[before + 1]]])

    def values(self, rows: Floats, column: str, notes: list[str]) -> Floats:
        """Each period's value of `column`, from a row of values for each of `self.rows`.

        It is the mean over time. A flag is set if it is set in any part of the period.
        """
        if not self._resampled:
            return rows
        pieces, weights = rows[self._row], self._seconds[:, None]
        if column in FLAG_COLUMNS:
            highest = np.maximum.reduceat(pieces, self._first)
            mixed = (highest != np.minimum.reduceat(pieces, self._first)).any(axis=1)
            if mixed.any():
                notes.append(
                    f"In {self._place}, {column} changes within the periods at "
                    f"{listing(self.index[mixed])}. Each takes its highest value."
                )
            return highest
        # Measured from the first piece, so that a constant comes back to the last digit.
        first = pieces[self._first]
        change = pieces - np.repeat(first, np.diff(np.r_[self._first, len(pieces)]), axis=0)
        covered = np.add.reduceat(weights, self._first)
        return first + np.add.reduceat(change * weights, self._first) / covered

    def whole(self) -> np.ndarray:
        """Whether the rows cover all of each period."""
        if not self._resampled:
            return np.ones(len(self._labels), bool)
        return np.add.reduceat(self._seconds, self._first) > self.length - 1e-3

    def notes(self, partial: bool = True) -> list[str]:
        """On a change of clocks in no known zone, and with `partial` on periods not covered."""
        notes, index = [], self.index
        if partial and not self.whole().all():
            notes.append(
                f"The rows of {self._place} cover only a part of the periods at "
                f"{listing(index[~self.whole()])}. Each takes the mean of that part; start and "
                "periods can leave them out."
            )
        if self._own.timed and (moved := index != self._labels).any():
            notes.append(
                f"The clocks change in {self._place}, and their time zone is not known. From "
                f"{index[moved][0]} on, the timestamps keep the earlier clock. For local times "
                "give timezone, such as 'America/Chicago' or 'Europe/London'."
            )
        return notes


def uneven_note(lengths: Floats, place: str) -> list[str]:
    """A note if rows that do not state their ends got different lengths, which may hide a gap."""
    if np.isnan(lengths).any() or lengths.min() == lengths.max():
        return []
    return [
        f"The rows of {place} are {lengths.min() / 60:g} to {lengths.max() / 60:g} minutes apart, "
        "and each is taken to last until the next. Check that none is missing."
    ]


def option_seconds(minutes: object, option: str) -> float:
    if isinstance(minutes, numbers.Real) and not isinstance(minutes, bool):
        seconds = float(minutes) * 60
        if (
            1 <= seconds <= DAY
            and DAY % round(seconds) == 0
            and math.isclose(seconds, round(seconds))
        ):
            return float(round(seconds))
    raise InputError(f"{option} is {minutes!r}. Give minutes that divide a day, such as 15 or 60.")


def row_lengths(gaps: Floats) -> Floats:
    """How long each row lasts, from the gaps to the next. The last lasts as its neighbours do.

    The step may change within a series, so a lone long gap is a hole, and a run of them a step.
    """
    rising = gaps > 0
    if not rising.any():
        return np.full(len(gaps) + 1, np.nan)
    same = gaps[1:] == gaps[:-1]
    run = rising & (np.r_[same, False] | np.r_[False, same])
    sizes, counts = np.unique(gaps[rising], return_counts=True)
    steps = pd.Series(gaps).where(run).ffill().bfill().fillna(sizes[counts.argmax()]).to_numpy()
    return np.r_[np.where(rising, np.minimum(gaps, steps), steps), steps[-1]]


def epoch_seconds(stamps: pd.Index) -> Floats:
    return (instants(stamps) - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")


def shifted(stamps: pd.Index, seconds: Floats) -> pd.Index:
    spans = pd.to_timedelta(seconds, unit="s")
    if isinstance(stamps, pd.DatetimeIndex):
        return stamps + spans
    return pd.Index([stamp + span for stamp, span in zip(stamps, spans, strict=True)])


def _pieces(own: Intervals, length: float, place: str) -> tuple[Ints, Floats, Floats]:
    """For each overlap of a row and a period: the row, the period's start, and the seconds."""
    if np.isnan(own.lengths).any():
        raise InputError(
            f"The rows of {place} do not show how long they last, so they cannot be resampled. "
            "Give row_minutes, or give them timestamps."
        )
    # Periods begin at local midnight, which may lie half an hour off UTC's hours.
    late = (epoch_seconds(clock_readings(own.labels)) if own.timed else own.starts) % length
    counts = np.ceil((late + own.lengths) / length - 1e-9).astype(np.int64)
    if counts.sum() > _MOST_PERIODS:
        raise InputError(f"{place} has too many periods of that length. Give longer ones.")
    row = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = (own.starts - late)[row] + rank * length
    ends = np.minimum(starts + length, (own.starts + own.lengths)[row])
    return row, starts, ends - np.maximum(starts, own.starts[row])
