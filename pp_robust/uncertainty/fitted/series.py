"""A user's measured series, with its gaps and its own resolution, as means over periods."""

import datetime

import numpy as np
import pandas as pd

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.clock import in_zone
from pp_robust_converters.store.frames import instants, timestamps

Zone = str | datetime.tzinfo | None

DAY_MINUTES = 1440
_MINUTE = pd.Timedelta(minutes=1)


def as_frame(data: object, place: str) -> pd.DataFrame:
    """The values as floats, with NaN in the gaps."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        raise InputError(
            f"{place} is a {type(data).__name__}. Give a pandas Series, or a DataFrame with a "
            "column for each farm."
        )
    frame = pd.DataFrame(data)
    if frame.empty:
        raise InputError(f"{place} is empty. Give a row for each period.")
    if not frame.columns.is_unique:
        raise InputError(f"{place} repeats a column's name. Give each farm its own.")
    plain = all(dtype.kind in "fiu" for dtype in frame.dtypes)
    numbers = frame if plain else frame.astype(str).apply(pd.to_numeric, errors="coerce")
    values = numbers.to_numpy(float, na_value=np.nan)
    bad = ~np.isfinite(values) & frame.notna().to_numpy()
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{place} has '{frame.iat[row, column]}' at {frame.index[row]}. Give a finite number, "
            "or NaN for a gap."
        )
    return pd.DataFrame(values, frame.index, frame.columns)


def on_clock(frame: pd.DataFrame, zone: Zone, place: str) -> pd.DataFrame:
    """The frame in order of time, in `zone`. Timestamps without one are readings of its clocks."""
    stamps = timestamps(frame.index, place)
    if stamps is None:
        raise InputError(f"{place} has no timestamps. Give it a DatetimeIndex.")
    if stamps[0].tzinfo is not None:
        if zone is None:
            raise InputError(
                f"{place} has a time zone or offsets, and the history's clock is not known. Give "
                "fit_uncertainty the market's timezone, such as 'Europe/Berlin'."
            )
        stamps = pd.to_datetime(stamps, utc=True).tz_convert(zone)
    elif isinstance(zone, str):
        stamps = in_zone(stamps, zone, place)
    elif zone is not None:
        raise InputError(f"{place} has no time zone, and the history has. Give it its own.")
    if stamps.has_duplicates:
        raise InputError(
            f"{place} has the timestamp {stamps[stamps.duplicated()][0]} twice. Drop one; if "
            "clocks went back then, give the timezone, such as 'Europe/Berlin'."
        )
    return frame.set_axis(stamps.as_unit("ns")).sort_index()


def usual_step(stamps: pd.DatetimeIndex) -> pd.Timedelta | None:
    steps, counts = np.unique(np.diff(instants(stamps)), return_counts=True)
    return pd.Timedelta(steps[counts.argmax()]) if len(steps) else None


def since_midnight(stamps: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """What the clock reads."""
    clock = stamps.tz_localize(None)
    return clock - clock.normalize()


def period_means(frame: pd.DataFrame, minutes: float, place: str, whole: bool) -> pd.DataFrame:
    """Means over periods, each under its start, as each value is.

    A period is a gap unless it has more than half of its values, or with `whole` all of them.
    """
    stamps, period = frame.index, minutes * _MINUTE
    step = usual_step(stamps) or period
    if period % step:
        raise InputError(
            f"{place} has a value each {step / _MINUTE:g} minutes, which do not make up periods "
            f"of {minutes:g}. Resample it, or fit with another period_minutes."
        )
    # The resolution may change within a history, so each day has its own.
    days = stamps.tz_localize(None).normalize()
    steps = stamps.to_series(index=days).groupby(level=0).diff()
    steps = pd.TimedeltaIndex(steps.groupby(level=0).transform("min").fillna(step))
    grid = np.gcd(steps.asi8, step.value)
    astray = (since_midnight(stamps).asi8 % grid != 0) | (period.value % grid != 0)
    if astray.any():
        raise InputError(
            f"The timestamp {stamps[astray][0]} of {place} is not a whole number of its steps "
            "after midnight. Label each value with the start of its interval, or resample."
        )
    starts = stamps - since_midnight(stamps) % period
    share = pd.Series(np.where(steps > period, 0.0, steps / period), stamps)
    filled = frame.notna().mul(share, axis=0).groupby(starts).sum()
    return frame.groupby(starts).mean().where(filled > (1 - 1e-9 if whole else 0.5 + 1e-9))
