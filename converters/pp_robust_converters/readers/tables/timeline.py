"""From one series' clock readings to the time that each of its rows covers."""

import datetime

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables.readings import Readings
from pp_robust_converters.readers.tables.time_headers import END
from pp_robust_converters.store.clock import in_zone, uneven_at
from pp_robust_converters.store.resampling import (
    DAY,
    HOUR,
    Intervals,
    epoch_seconds,
    row_lengths,
)

_SUNDAY = 6


class Timeline:
    """Orders the rows of one series and places them in time.

    `timezone` is the user's. `guessed_zone` is tried if the readings show a change of clocks.
    """

    def __init__(
        self, readings: Readings, timezone: str | None, guessed_zone: str | None, place: str
    ) -> None:
        self._readings = readings
        self._timezone = timezone
        self._guessed_zone = guessed_zone
        self._place = place

    @property
    def states_lengths(self) -> bool:
        return bool(self._readings.rows["length"].notna().any())

    def intervals(self, positions: Ints, blank: Flags, notes: list[str]) -> tuple[Intervals, Ints]:
        """The intervals of the rows at `positions`, and those positions in the order of time."""
        rows = self._readings.rows.iloc[positions].assign(blank=blank)
        if not self._readings.dated:
            rows["midnight"] += DAY * (rows["clock"].diff() < -DAY / 2).cumsum()
        rows["reading"] = rows["midnight"] + rows["clock"]
        steps = np.diff(rows["reading"])
        if len(steps) > 1 and (steps < 0).mean() > 0.9:  # newest first
            rows = rows.iloc[::-1]
        ending = self._readings.side == END or self._ends_unmarked(rows, notes)
        zone = self._readings.zone or self._timezone
        if rows["offset"].notna().all() or zone == "UTC" == self._readings.zone:
            rows = self._absolute(rows, ending)
        elif self._readings.counted:
            rows = self._counted(rows, zone)
        else:
            rows = self._started(rows, ending)
            rows = self._local(rows, self._fitting_zone(rows, zone), ending)
        starts, labels = rows["start"].to_numpy(), pd.Index(rows["label"]).rename(None)
        if self._timezone is not None:
            labels = in_zone(labels, self._timezone, self._place)
        lengths = self._lengths(rows["length"].to_numpy(), np.diff(starts))
        return Intervals(labels, starts, lengths), rows.index.to_numpy()

    def _ends_unmarked(self, rows: pd.DataFrame, notes: list[str]) -> bool:
        """Whether stamps with a plain header run from one step after midnight to 24:00."""
        if self._readings.side is not None or len(rows) < 3:
            return False
        clock = rows["clock"].to_numpy()
        first, second = rows["reading"].iloc[:2]
        whole_days = clock[0] == second - first and clock[-1] in (0, DAY)
        if whole_days and clock[-1] == DAY and clock.all():
            return True
        if whole_days or DAY in clock:
            notes.append(
                f"The times of {self._place} are read as the starts of their periods, though the "
                "way they close a day suggests ends. Give stamps='end' or stamps='start'."
            )
        return False

    def _absolute(self, rows: pd.DataFrame, ending: bool) -> pd.DataFrame:
        """Rows whose readings are in UTC or have an offset from it."""
        rows = rows.assign(start=rows["reading"] - rows["offset"].fillna(0))
        rows = rows.sort_values("start", kind="stable")
        if ending:
            rows["length"] = self._lengths_before(rows, rows["start"].to_numpy())
            rows["start"] -= rows["length"]
        offsets = rows["local"].fillna(rows["offset"]).fillna(0).to_numpy()
        utc = _stamps(rows["start"]).tz_localize("UTC")
        zones = {own: datetime.timezone(datetime.timedelta(seconds=own)) for own in set(offsets)}
        if len(zones) == 1 or self._timezone is not None:
            return rows.assign(label=utc.tz_convert(zones[offsets[0]]))
        labels = [stamp.tz_convert(zones[own]) for stamp, own in zip(utc, offsets, strict=True)]
        return rows.assign(label=pd.Series(labels, rows.index, object))

    def _counted(self, rows: pd.DataFrame, zone: str | None) -> pd.DataFrame:
        """Rows that are numbered from each local midnight, however long the day."""
        rows = rows.sort_values(["midnight", "clock"], kind="stable")
        if zone is not None:
            midnights = _stamps(rows["midnight"]).tz_localize(
                zone, ambiguous=np.ones(len(rows), bool), nonexistent="shift_forward"
            )
            labels = midnights + pd.to_timedelta(rows["clock"].to_numpy(), unit="s")
            beyond = labels.tz_localize(None).normalize() != _stamps(rows["midnight"])
            if beyond.any():
                raise InputError(
                    f"{self._place} has more periods on {midnights[beyond][0].date()} than that "
                    f"day has in {zone}. If the data ignores daylight saving, leave timezone out."
                )
            return rows.assign(label=labels, start=epoch_seconds(labels))
        spans = (rows["clock"] + rows["length"]).groupby(rows["midnight"]).max()
        # Clocks change on a Sunday. On another day, an hour too few is missing from the file.
        short = (spans == DAY - HOUR) & np.isin(spans.index + DAY, spans.index)
        short &= _stamps(spans.index).dayofweek == _SUNDAY
        extra = HOUR * ((spans == DAY + HOUR).astype(int) - short.astype(int))
        own, earlier = (rows["midnight"].map(part) for part in (extra, extra.cumsum() - extra))
        changed = rows["clock"] >= np.where(own > 0, 2 * HOUR, HOUR)
        labels = _stamps(rows["reading"] - own * changed)
        return rows.assign(label=labels, start=rows["reading"] + earlier)

    def _started(self, rows: pd.DataFrame, ending: bool) -> pd.DataFrame:
        """With `start`, the clock's reading at the start of each row."""
        if not ending:
            return rows.assign(start=rows["reading"])
        # The 00:00 that closes a day may carry that day's date.
        closing = (rows["clock"] == 0) & (rows["reading"].diff() < -DAY / 2)
        rows = rows.assign(reading=rows["reading"] + DAY * closing)
        rows["length"] = self._lengths_before(rows, rows["reading"].to_numpy())
        return rows.assign(start=rows["reading"] - rows["length"])

    def _fitting_zone(self, rows: pd.DataFrame, zone: str | None) -> str | None:
        """A header's zone is not that of plain starts which run evenly through its skipped hour."""
        filled = _stamps(rows["start"][~rows["blank"]])
        if zone is None:
            if self._guessed_zone is None or uneven_at(filled) is None:
                return None
            return None if _skipped(filled, self._guessed_zone).any() else self._guessed_zone
        plain = self._timezone is None and self._readings.side is None
        return None if plain and _skipped(filled, zone).any() else zone

    def _local(self, rows: pd.DataFrame, zone: str | None, ending: bool) -> pd.DataFrame:
        """Rows that read a local clock, which may skip an hour and repeat one."""
        flagged = rows["start"][rows["flagged"]]
        # A flag that stands for more than an hour says that it is summer.
        of_repeat = (flagged // HOUR).groupby(flagged // DAY).nunique().max() == 1
        rows["second"] = rows["flagged"] if of_repeat else rows["start"].duplicated()
        if zone is None:
            hour = rows["start"] // HOUR
            repeated = np.intersect1d(hour[rows["marked"]], hour[rows["start"].duplicated()])
            passed = np.searchsorted(repeated, hour) + (hour.isin(repeated) & rows["second"])
            rows = rows.assign(label=_stamps(rows["start"]), start=rows["start"] + HOUR * passed)
            return rows.sort_values("start", kind="stable") if len(repeated) else rows
        # ENTSO-E keeps empty rows for the hour that clocks skip.
        rows = rows[~(rows["blank"] & _skipped(_stamps(rows["start"]), zone))]
        if rows.empty:
            raise InputError(f"{self._place} has no values. Give a row for each period.")
        labels = self._in_zone(rows, zone, ending, of_repeat)
        stated = rows["start"] - rows["offset"]
        starts = stated.fillna(pd.Series(epoch_seconds(labels), rows.index))
        rows = rows.assign(label=_stamps(starts).tz_localize("UTC").tz_convert(zone), start=starts)
        return rows.sort_values("start", kind="stable") if rows["marked"].any() else rows

    def _in_zone(self, rows: pd.DataFrame, zone: str, ending: bool, flagged: bool) -> pd.Index:
        starts = _stamps(rows["start"])
        if ending:  # in spring, the hour before the jump may end at 02:00 or at 03:00
            starts -= pd.to_timedelta(HOUR * _skipped(starts, zone), unit="s")
        labels = in_zone(starts, zone, self._place)
        if flagged:
            labels = starts.tz_localize(zone, ambiguous=~rows["second"].to_numpy())
        if ending and labels.has_duplicates:
            # In autumn it may end at the 01:00 to which the clocks went back.
            ends = in_zone(_stamps(rows["reading"]), zone, self._place)
            if not ends.has_duplicates:
                return ends - pd.to_timedelta(rows["length"].to_numpy(), unit="s")
        return labels

    def _lengths_before(self, rows: pd.DataFrame, ends: Floats) -> Floats:
        lengths = rows["length"].fillna(
            pd.Series(row_lengths(np.diff(ends)[::-1])[::-1], rows.index)
        )
        lengths = lengths.fillna(self._readings.usual).to_numpy()
        if np.isnan(lengths).any():
            raise InputError(
                f"{self._place} gives the end of a single period, and not its length. "
                "Give row_minutes."
            )
        return lengths

    def _lengths(self, given: Floats, gaps: Floats) -> Floats:
        inferred = row_lengths(gaps)
        inferred = np.where(np.isnan(inferred), self._readings.usual, inferred)
        # An end may be the period's last minute or second, or come after a change of clocks.
        given = np.where(
            np.isin(given % 300, (240, 299)) & (given > inferred - 61), inferred, given
        )
        changed = (given <= 0) | (abs(given - inferred) == HOUR)
        return np.where(np.isnan(given) | changed, inferred, given)


def _stamps(seconds: pd.Series | pd.Index) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds).astype("int64").astype("M8[s]")).as_unit("ns")


def _skipped(stamps: pd.DatetimeIndex, zone: str) -> Flags:
    summer = np.ones(len(stamps), bool)
    return stamps.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna()
