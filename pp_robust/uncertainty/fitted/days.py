"""Series laid out as days by periods of the local clock by farms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pp_robust.uncertainty.fitted.series import (
    DAY_MINUTES,
    Zone,
    as_frame,
    on_clock,
    period_means,
    since_midnight,
)
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.store.clock import uneven_at
from pp_robust_converters.store.frames import frame_times, timestamps

# Meters read a little below zero in a calm, and a little above the nameplate in a gale.
_OVERSHOOT = 0.05


@dataclass(frozen=True)
class History:
    """Arrays of days by periods by farms, with NaN in the gaps."""

    forecast: Floats
    actual: Floats
    capacity: Floats

    def __len__(self) -> int:
        return len(self.forecast)

    def days(self, keep: Ints) -> "History":
        return History(self.forecast[keep], self.actual[keep], self.capacity)

    def farms(self, keep: list[int]) -> "History":
        """These farms, on the days on which they can be compared with their forecasts."""
        own = History(self.forecast[..., keep], self.actual[..., keep], self.capacity[keep])
        return own.days(np.flatnonzero(own.known.any(axis=1)))

    def step(self, share: float) -> Floats:
        """By farm: the change of error between two periods that this share of them kept within."""
        steps = np.abs(np.diff(self.actual - self.forecast, axis=1)).reshape(-1, len(self.capacity))
        # A time of day without power, such as a solar farm's night, says nothing of the others.
        lit = np.asarray((self.actual + self.forecast > 0).any(axis=0))
        counts = np.tile(lit[1:] | lit[:-1], (len(self), 1)) & ~np.isnan(steps)
        pairs = zip(steps.T, counts.T, strict=True)
        return np.array(
            [
                np.quantile(own[kept], share, method="higher") if kept.any() else np.nan
                for own, kept in pairs
            ]
        )

    @property
    def known(self) -> Flags:
        """The periods in which every farm has both values."""
        return np.asarray(~np.isnan(self.actual - self.forecast).any(axis=2))


@dataclass(frozen=True)
class Day:
    """One day's forecast. `slots` are its places on the clock, which may skip or repeat."""

    slots: Ints
    forecast: Floats


@dataclass(frozen=True)
class Layout:
    """The farms and the clock of a model. `single` is True where it was fitted to Series."""

    farms: pd.Index
    single: bool
    capacity: Floats
    minutes: float
    zone: Zone

    @property
    def periods(self) -> int:
        return round(DAY_MINUTES / self.minutes)

    def history(self, forecast: object, actual: object) -> History:
        parts = {}
        for place, data in (("forecast", forecast), ("actual", actual)):
            frame = on_clock(self._columns(data, place), self.zone, place)
            means = period_means(frame, self.minutes, place, whole=False)
            self._check_range(means, place, _OVERSHOOT)
            means = means.tz_localize(None)
            parts[place] = means[~means.index.duplicated()]
        dates = [part.index.normalize().unique() for part in parts.values()]
        shared = dates[0].intersection(dates[1]).sort_values()
        if shared.empty:
            spans = [f"{own.min().date()} to {own.max().date()}" for own in dates]
            raise InputError(
                f"forecast covers {spans[0]}, and actual {spans[1]}. Give both for the same days."
            )
        offsets = pd.to_timedelta(np.arange(self.periods) * self.minutes, unit="min")
        grid = np.add.outer(shared.to_numpy(), offsets.to_numpy()).ravel()
        first, second = (
            part.reindex(grid).to_numpy().reshape(len(shared), self.periods, -1)
            for part in parts.values()
        )
        return History(first.clip(0, self.capacity), second.clip(0, self.capacity), self.capacity)

    def one_day(self, data: object, place: str) -> tuple[pd.DataFrame, Ints]:
        """Values without gaps for a day or a part of one, and their places on the clock."""
        given = self._columns(data, place)
        stamps = timestamps(given.index, place)
        if stamps is None:
            frame_times(given.index, place)
            frame, slots = given, np.arange(len(given))
        else:
            local = on_clock(given, self.zone, place)
            frame = period_means(local, self.minutes, place, whole=True)
            if frame.index[0].date() != frame.index[-1].date():
                raise InputError(
                    f"{place} runs from {frame.index[0]} to {frame.index[-1]}. Give one day at a "
                    "time; if that is one market day, fit with the market's timezone."
                )
            frame_times(frame.index, place)
            slots = since_midnight(frame.index) // pd.Timedelta(minutes=self.minutes)
            if stamps[0].tzinfo is None:
                # The net's other profiles will be on the user's clock too.
                naive = frame.index.tz_localize(None)
                frame = frame.set_axis(naive) if uneven_at(naive) is None else frame
        if frame.isna().any(axis=None):
            at = frame.index[frame.isna().any(axis=1)][0]
            raise InputError(f"{place} has a gap at {at}. Give a number for every period.")
        return frame, np.asarray(slots, np.int64)

    def tomorrow(self, data: object) -> tuple[pd.Index, Day]:
        frame, slots = self.one_day(data, "The forecast")
        if not isinstance(frame.index, pd.DatetimeIndex) and len(frame) != self.periods:
            raise InputError(
                f"The forecast has {len(frame)} values and no timestamps. Give it a DatetimeIndex, "
                f"or the {self.periods} values of a whole day."
            )
        self._check_range(frame, "The forecast", 1e-9)
        return frame.index, Day(slots, frame.to_numpy().clip(0, self.capacity))

    def labelled(self, values: Floats, index: pd.Index) -> pd.Series | pd.DataFrame:
        frame = pd.DataFrame(values, index, self.farms, copy=True)
        return frame.iloc[:, 0] if self.single else frame

    def _columns(self, data: object, place: str) -> pd.DataFrame:
        frame = as_frame(data, place)
        if len(self.farms) == frame.shape[1] == 1 and (self.single or isinstance(data, pd.Series)):
            return frame.set_axis(self.farms, axis=1)
        missing = self.farms.difference(frame.columns, sort=False)
        if len(missing):
            wanted = "a Series" if self.single else "a DataFrame with a column for each farm"
            raise InputError(f"{place} has no column for {listing(missing)}. Give {wanted}.")
        return frame[self.farms]

    def _check_range(self, frame: pd.DataFrame, place: str, slack: float) -> None:
        shares = frame.to_numpy() / self.capacity
        outside = (shares < -slack) | (shares > 1 + slack)
        if outside.any():
            row, farm = np.argwhere(outside)[0]
            whose = "" if self.single else f" of {self.farms[farm]}"
            raise InputError(
                f"{place}{whose} is {frame.iat[row, farm]:g} at {frame.index[row]}, outside 0 to "
                f"capacity_mw, {self.capacity[farm]:g}. Give MW, and NaN for a missing value."
            )
