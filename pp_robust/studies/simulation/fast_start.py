"""Intraday commitment: a window may run fast units that the day-ahead market left off."""

from dataclasses import replace
from functools import partial

import numpy as np

from pp_robust.markets.day_ahead.market import clear_day_ahead
from pp_robust.options import Options
from pp_robust.outcome import Prices
from pp_robust.solving.clock import Clock
from pp_robust.studies.simulation.history import steps_in_state
from pp_robust.studies.simulation.outages import in_steps
from pp_robust.studies.simulation.plan import Plan, with_sinks
from pp_robust.studies.simulation.windows import Windows
from pp_robust_converters.arrays import Flags, Ints
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel

_GAP = 1e-4


class FastStarts:
    """Sets the windows' `extra` runs. Those after the present step are only the last advice."""

    def __init__(self, plan: Plan, hours: float, windows: Windows) -> None:
        market, timing = plan.actual, plan.forecast.commitment
        self._market, self._extra, self._own = market, windows.extra, ~plan.sinks
        self._widened = partial(with_sinks, plan.sinks)
        self._timing = in_steps(timing, plan.steps)
        longest = np.maximum(self._timing.min_up, self._timing.min_down) * market.hours
        self.units = np.zeros(len(market.units), bool)
        self.units[self._own] = timing.committable & (longest <= max(hours, market.hours) + 1e-9)
        self._free = self.units & ~plan.on & ~market.commitment.out
        self._free[:, self._own] &= ~timing.must_rest.repeat(plan.steps, axis=0)
        windows.allow(self._free)

    def carry_on(self, step: int, length: int) -> None:
        """No window has seen this one's last step yet, so nothing is known to be able to stop."""
        if 0 < (last := step + length - 1) < len(self._extra) and step:
            self._extra[last] = self._extra[last - 1] & self._free[last]

    def may_pay(self, step: int, window: MarketModel, prices: Prices) -> bool:
        """Another commitment is cheaper only if some unit would gain by it at these prices."""
        rows, units, costs = slice(step, step + window.periods), window.units, window.costs
        if self._extra[max(step - 1, 0) : rows.stop].any():
            return True
        free = self._free[rows]
        ends = np.where(free, np.array([units.p_min, units.p_max]), 0.0)[:, None]
        margin = np.nan_to_num(prices.lmp)[:, units.node] - costs.slope
        profit = (margin * ends - costs.intercept).max(axis=0).min(axis=0).clip(0) * free
        # A start that only comes sooner, or a stop that comes later, costs nothing more.
        runs = window.commitment.committed.any(axis=0) | window.commitment.initially_on
        start = self._widened(self._timing.startup_cost + self._timing.shutdown_cost) * ~runs
        return bool((window.hours * profit.sum(axis=0) > start + 1e-9).any())

    def commit(self, step: int, window: MarketModel, options: Options) -> bool:
        """Choose the window's extra runs. Returns whether they have changed."""
        rows = slice(step, step + window.periods)
        free = self._free[rows]
        chosen = replace(options, market="day_ahead", budget=0.0, mip_gap=_GAP, pricing="fixed")
        chosen = replace(chosen, recourse="two_stage")
        try:
            with Clock(options.time_limit_s).running("No commitment came") as clock:
                cleared = clear_day_ahead(self._opened(step, window, free), chosen, clock)
        except InfeasibleError:  # the last advice still stands
            return False
        extra = free & (cleared.clearing.dispatch.on > 0.5)
        changed = bool((extra != self._extra[rows]).any())
        self._extra[step:] = False
        self._extra[rows] = extra
        return changed

    def _opened(self, step: int, window: MarketModel, free: Flags) -> MarketModel:
        """The window as a unit commitment, in which only the `free` cells are open."""
        timing, given = self._timing, window.commitment
        opens, was_on = np.asarray(free.any(axis=0)), given.initially_on
        min_up, min_down = (
            np.where(opens, self._widened(own), 1).astype(np.int64)
            for own in (timing.min_up, timing.min_down)
        )
        lasted = self._lasted(step)
        held = np.where(
            lasted <= step,
            np.where(was_on, min_up, min_down) - lasted,
            self._widened(timing.held) - step,
        )
        planned = given.committed & ~free
        must_run = planned.copy()
        # A stop must leave it time to rest before the day-ahead market wants it.
        coming = self._market.commitment.committed[step:]
        wanted = coming.any(axis=0) & (coming.argmax(axis=0) < min_down)
        must_run[0] |= free[0] & was_on & wanted
        # Each start costs the tier that the unit has reached by now.
        rested = np.where(
            lasted <= step,
            lasted >= self._widened(timing.tier_after),
            step >= self._widened(timing.tier_from),
        )
        tiers = (self._widened(timing.tier_cost) * rested * ~was_on).sum(axis=0)
        commitment = replace(
            given,
            committable=opens,
            committed=~given.out,
            must_run=must_run,
            must_rest=~planned & ~free,
            held=(held.clip(0) * opens).astype(np.int64),
            min_up=min_up,
            min_down=min_down,
            startup_cost=(self._widened(timing.startup_cost) + tiers) * opens,
            shutdown_cost=self._widened(timing.shutdown_cost) * opens,
            tier_cost=0 * given.tier_cost,
        )
        return replace(window, commitment=commitment)

    def _lasted(self, step: int) -> Ints:
        """For how many steps each unit has been as it is; more than `step` if the day began so."""
        timing = self._market.commitment
        on = np.vstack([timing.initially_on, (timing.committed | self._extra)[:step]])
        return steps_in_state(on)
