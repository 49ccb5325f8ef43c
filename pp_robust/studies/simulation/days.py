"""The forecast and what happened, as a pair of nets for each day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import set_options
from pp_robust.studies.simulation.limit_days import Place, limit_notes
from pp_robust.studies.simulation.settings import Settings
from pp_robust_converters.errors import InputError
from pp_robust_converters.net.convert import period_length
from pp_robust_converters.net.toolbox import toolbox_notes
from pp_robust_converters.net.unread import outage_notes
from pp_robust_converters.store.copies import Frames, actual_net, with_profiles
from pp_robust_converters.store.frames import instants
from pp_robust_converters.store.outage_table import Outage, with_outages
from pp_robust_converters.store.products import texts
from pp_robust_converters.store.profiles import Profiles, read_profiles, stored_profiles
from pp_robust_converters.store.settings import check_net, read_options

Nets: TypeAlias = pandapowerNet | Sequence[pandapowerNet]
Actual: TypeAlias = pandapowerNet | Frames | Sequence[pandapowerNet | Frames]

# A step is out if any part of it is.
_MERGED_BY = {"in_service": "min", "must_run": "max"}


@dataclass(frozen=True)
class Day:
    """`steps` real-time steps make one day-ahead period of `minutes`."""

    forecast: pandapowerNet
    actual: pandapowerNet
    minutes: float
    steps: int
    place: Place | None = None


@dataclass(frozen=True)
class _Span:
    """Nets that cover the same time, of which each day takes `length` day-ahead periods."""

    whole: Day
    planned: Profiles
    observed: Profiles
    length: int

    def days(self) -> list[tuple[int, int]]:
        """One period left over joins the last day, since alone it would commit no unit."""
        periods = self.planned.periods
        starts = range(0, max(periods - (self.length > 1), 1), self.length)
        return list(zip(starts, [*starts[1:], periods], strict=True))


class Days:
    """All checks are made at once; the nets of a day are built when it is reached."""

    def __init__(self, forecast: Nets, actual: Actual, settings: Settings) -> None:
        cut = isinstance(forecast, pandapowerNet)
        self._spans = [_span(*pair, settings, cut) for pair in paired(forecast, actual)]
        for before, after in zip(self._spans, self._spans[1:], strict=False):
            _check_sequence(before, after)
        self._days = [(span, rows) for span in self._spans for rows in span.days()]
        self.notes = [note for span in self._spans for note in _set_aside(span, settings)]
        for span in self._spans:
            whole = self._place(span, 0, span.planned.periods)
            self.notes += limit_notes(span.whole.forecast, span.whole.actual, whole)
        for net in (
            own for span in self._spans for own in (span.whole.forecast, span.whole.actual)
        ):
            # An outage in timestamps may well be another day's.
            notes = outage_notes(net)
            self.notes += notes if cut else []

    def __len__(self) -> int:
        return len(self._days)

    def after(self, done: int) -> Iterator[Day]:
        for span, (first, last) in self._days[done:]:
            day = span.whole
            yield replace(
                day,
                place=self._place(span, first, last),
                forecast=_part(day.forecast, span.planned, slice(first, last)),
                actual=_part(day.actual, span.observed, slice(first * day.steps, last * day.steps)),
            )

    def _place(self, span: _Span, first: int, last: int) -> Place:
        lengths = [own.planned.periods for own in self._spans]
        start = sum(lengths[: [id(own) for own in self._spans].index(id(span))])
        net, day = range(start, start + span.planned.periods), range(start + first, start + last)
        whole = span.whole
        return Place(day, net, range(sum(lengths)), span.planned.times, whole.minutes, whole.steps)


def paired(forecast: Nets, actual: Actual) -> list[tuple[pandapowerNet, pandapowerNet]]:
    """Each forecast with a net of what happened."""
    nets = list(forecast) if isinstance(forecast, list | tuple) else [forecast]
    seen = list(actual) if isinstance(actual, list | tuple) else [actual]
    if len(nets) != len(seen) or not nets:
        raise InputError(
            f"There are {len(nets)} forecasts and {len(seen)} actuals. Give one of each for the "
            "whole time, or two lists with one for each day."
        )
    for net in nets:
        check_net(net)
    return [(net, actual_net(net, own)) for net, own in zip(nets, seen, strict=True)]


def _span(forecast: pandapowerNet, actual: pandapowerNet, settings: Settings, cut: bool) -> _Span:
    planned, observed = read_profiles(forecast), read_profiles(actual)
    options = settings.day_ahead(forecast)
    minutes = period_length(planned, options.period_minutes)
    stored = None if observed.minutes else read_options(actual).get("period_minutes")
    settings.rolling(actual, options)
    stated = settings.real_time.get("period_minutes") or stored
    fine = period_length(observed, stated or observed.minutes or minutes)
    if not np.isclose(observed.periods * fine, planned.periods * minutes):
        raise InputError(
            f"The forecast has {planned.periods} periods of {minutes:g} minutes, and the actuals "
            f"{observed.periods} of {fine:g}. Let both cover the same time. Actuals without "
            "timestamps take their step from real_time={'period_minutes': ...}."
        )
    if planned.times and observed.times and _apart(planned.times[0], observed.times[0]):
        raise InputError(
            f"The forecast begins at {planned.times[0]}, and the actuals at {observed.times[0]}. "
            "Give both the same start and time zone."
        )
    step = settings.step_minutes or fine
    advice = "Give step_minutes that is a multiple of the first and a divisor of the second."
    both = f"The actuals' periods have {fine:g} minutes, and the forecast's {minutes:g}. {advice}"
    merged, steps = _whole(step / fine, both), _whole(minutes / step, both)
    length = planned.periods
    if cut and length * minutes > 60 * settings.day_hours:
        advice = f"day_hours is {settings.day_hours:g}. Give a multiple of {minutes:g} minutes."
        length = _whole(60 * settings.day_hours / minutes, advice)
    # The commitment is the day-ahead market's to give.
    frames = {
        key: frame.groupby(np.arange(len(frame)) // merged).agg(_MERGED_BY.get(key[1], "mean"))
        for key, frame in _with_planned_outages(forecast, actual, planned, observed).items()
        if key[1] != "committed"
    }
    if not frames:  # constant, but still as long as the forecast
        et = "gen" if len(actual.gen) else "load"
        scaling = actual[et]["scaling"].iloc[:1].to_dict()
        frames[et, "scaling"] = pd.DataFrame(scaling, range(planned.periods * steps))
    times = observed.times[::merged] if observed.times else _finer(planned.times, step, steps)
    observed = Profiles(frames, planned.periods * steps, times)
    return _Span(Day(forecast, actual, minutes, steps), planned, observed, length)


def _with_planned_outages(
    forecast: pandapowerNet, actual: pandapowerNet, planned: Profiles, observed: Profiles
) -> dict[tuple[str, str], pd.DataFrame]:
    """The actual profiles. An outage that both nets have is counted in the forecast's periods."""
    if not planned.outages or not observed.outages or planned.periods == observed.periods:
        return observed.frames
    within = np.arange(observed.periods) * planned.periods // observed.periods

    def span(net: pandapowerNet, outage: Outage) -> tuple[object, ...]:
        cells = net["market_outage"].reindex(columns=["start", "end"]).loc[outage.row]
        return outage.owner, *cells.astype(float).fillna(-1)

    numbered = {span(forecast, own): own.out for own in planned.outages}
    outages = []
    for own in observed.outages:
        out = numbered.get(span(actual, own))
        timed = span(actual, own)[1:] == (-1, -1)
        outages.append(own if out is None or timed else own._replace(out=out[within]))
    return with_outages(actual, stored_profiles(actual).frames, outages)


def _set_aside(span: _Span, settings: Settings) -> list[str]:
    """What the nets of single days no longer show."""
    day = span.whole
    notes = [*toolbox_notes(day.forecast), *toolbox_notes(day.actual)]
    frp = settings.rolling(day.actual, settings.day_ahead(day.forecast)).ramping == "frp"
    for (et, column), frame in read_profiles(day.actual).frames.items():
        if column == "committed":
            advice = "Real time keeps the day-ahead commitment. Give an outage by the limits."
        elif et == "market_reserve" and not frp:
            plain = day.actual[et].index[texts(day.actual[et], "product") == ""]
            frame = frame[frame.columns.intersection(plain)]
            advice = "Give real_time={'ramping': 'frp'}, or leave it out."
        else:
            continue
        planned = span.planned.frames.get((et, column), pd.DataFrame()).reindex(
            columns=frame.columns
        )
        if not np.allclose(planned.mean().astype(float), frame.mean()):
            notes.append(f"The actual profile of net.{et}.{column} is not read. {advice}")
    return notes


def _finer(times: list[str] | None, step: float, steps: int) -> list[str] | None:
    offsets = pd.to_timedelta(step * np.arange(steps), "min")
    return times and [(pd.Timestamp(t) + own).isoformat() for t in times for own in offsets]


def _part(net: pandapowerNet, profiles: Profiles, rows: slice) -> pandapowerNet:
    frames = {key: frame.iloc[rows] for key, frame in profiles.frames.items()}
    part = with_profiles(net, frames, profiles.times and profiles.times[rows])
    set_options(part, period_minutes=None)
    return part


def _check_sequence(before: _Span, after: _Span) -> None:
    if (before.whole.minutes, before.whole.steps) != (after.whole.minutes, after.whole.steps):
        raise InputError("The days have periods of different lengths. Give all days the same.")
    ends, begins = before.planned.times, after.planned.times
    if ends and begins and not np.isclose(_apart(ends[-1], begins[0]), before.whole.minutes):
        raise InputError(
            f"A day's last period begins at {ends[-1]}, and the next day at {begins[0]}. Give "
            "days that follow each other, since each starts as the one before it ends."
        )


def _apart(first: str, second: str) -> float:
    """In minutes."""
    return float((instants([second]) - instants([first]))[0] / np.timedelta64(1, "m"))


def _whole(ratio: float, message: str) -> int:
    if round(ratio) < 1 or not np.isclose(ratio, round(ratio)):
        raise InputError(message)
    return round(ratio)
