"""One real-time step: its window, and what gives way if that would shed or spill."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pp_robust.markets import Cleared
from pp_robust.markets.real_time.market import clear_real_time
from pp_robust.options import Options
from pp_robust.results.ranges import has_ranges
from pp_robust.results.result import Result
from pp_robust.solving.clock import Clock
from pp_robust.studies.simulation.fast_start import FastStarts
from pp_robust.studies.simulation.limit_steps import Spending
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.ranges import Ranges
from pp_robust.studies.simulation.settings import Settings
from pp_robust.studies.simulation.windows import Windows
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.store.results import short_names

_SMALL_MW = 1e-6


class Steps:
    """Clears the window that begins at one step, after these powers and storage levels."""

    def __init__(self, plan: Plan, options: Options, settings: Settings, day_ahead: Result) -> None:
        self._options, self._windows = (
            options,
            Windows(plan, int(settings.window), settings.foresight),
        )
        self._spending = (
            Spending(plan, options.shortage_price or 0.0) if plan.actual.limits else None
        )
        tables = short_names(day_ahead.tables)
        self.ranges = Ranges(plan, tables) if has_ranges(tables) else None
        self._length, self._fast = int(settings.window), None
        if settings.fast_start_h is not None:
            self._fast = FastStarts(plan, settings.fast_start_h, self._windows)
        self.so_far, self.left_ranges = np.zeros(plan.on.shape), np.zeros(len(plan.on), bool)

    def clear(self, step: int, p: Floats, energy: Floats) -> Cleared:
        def window(length: int | None = None) -> MarketModel:
            own = self._windows.at(step, p, energy, length)
            if self._spending is None:
                return own
            return replace(
                own, limits=self._spending.window(slice(step, step + own.periods), self.so_far)
            )

        if self._fast is not None:
            self._fast.carry_on(step, self._length)
        ranges = self.ranges if self.ranges is not None and self.ranges.bind(step) else None
        held = self._in_ranges(ranges, step, window)
        running = self._windows.extra[max(step - 1, 0) :].any()
        if held is not None and _missing(held) <= _SMALL_MW and not running:
            return held
        free = _clear(own := window(), self._options)
        fast, prices = self._fast, free.clearing.prices
        if fast and fast.may_pay(step, own, prices) and fast.commit(step, own, self._options):
            free = _clear(window(), self._options)
            held = self._in_ranges(ranges, step, window)
        if held and _missing(held) <= _missing(free) + _SMALL_MW:
            return held
        self.left_ranges[step] = ranges is not None
        return free

    def _in_ranges(
        self, ranges: Ranges | None, step: int, window: Callable[[int | None], MarketModel]
    ) -> Cleared | None:
        """If looking ahead to errors outside the set costs the first step, that clears alone."""
        if ranges is None:
            return None
        best = None
        for length in (None, 1):
            with suppress(InfeasibleError):
                own = _clear(ranges.within(window(length), step), self._options)
                best = own if best is None or _missing(own) < _missing(best) - _SMALL_MW else best
                if _missing(best) <= _SMALL_MW:
                    break
        return best


def _missing(cleared: Cleared) -> float:
    """The MW that the first step sheds or spills."""
    dispatch = cleared.clearing.dispatch
    return float(dispatch.shed[0].sum() + dispatch.p[0, list(cleared.market.sinks)].sum())


def _clear(window: MarketModel, options: Options) -> Cleared:
    """Storage gives up its day-ahead level only to save load, and first only as much as is shed."""
    store, lowest = window.storage, window.storage.lowest[-1]
    if not (store.final > lowest).any():
        return _timed(window, options)

    def ending_with(final: Floats) -> Cleared:
        lowered = replace(store, final=np.maximum(final, lowest))
        return _timed(replace(window, storage=lowered), options)

    def shed(cleared: Cleared) -> Floats:
        return cleared.clearing.dispatch.shed.sum(axis=1)

    try:
        best = ending_with(store.final)
    except InfeasibleError:
        return ending_with(lowest)
    missing = window.hours * shed(best).sum() / store.discharge_efficiency[0]
    for final in (store.final - missing, lowest):
        if shed(best)[0] > _SMALL_MW:
            other = ending_with(final)
            best = other if shed(other)[0] < shed(best)[0] - _SMALL_MW else best
    return best


def _timed(window: MarketModel, options: Options) -> Cleared:
    with Clock(options.time_limit_s).running("No dispatch came") as clock:
        return clear_real_time(window, options, clock, rolling=True)
