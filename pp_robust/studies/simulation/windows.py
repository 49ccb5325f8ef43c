"""The real-time market at one step: that step as it happened, and a look ahead."""

from dataclasses import replace
from typing import Any

import numpy as np

from pp_robust.studies.simulation.outages import expected_commitment
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.storage import in_window
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.model import MarketModel, Sources, Units


class Windows:
    """`extra` is steps by units: the runs that intraday commitment adds."""

    def __init__(self, plan: Plan, length: int, foresight: bool) -> None:
        self._plan, self._length, self._foresight = plan, length, foresight
        market, forecast = plan.actual, plan.forecast
        self.extra = np.zeros(plan.on.shape, bool)
        self._curtailable = market.source_units
        self._ceiling = _before_stops(market, market.ramps.shutdown, market.ramps.down)
        self._floor = -_before_stops(market, market.ramps.shutdown_intake, market.ramps.up)
        self._demand = _Outlook(market.demands.mw, forecast.demands.mw)
        self._limits = []
        for name in ("p_min", "p_max"):
            planned = getattr(market.units, name)[:: plan.steps].copy()
            planned[:, ~plan.sinks] = getattr(forecast.units, name)
            self._limits.append(_Outlook(getattr(market.units, name), planned))
        self._level = _between(plan.energy, np.arange(1, market.periods + 1) / plan.steps)

    def allow(self, free: Flags) -> None:
        """Units may also run in these steps, and must be able to stop after them."""
        market = self._plan.actual
        timing = replace(market.commitment, committed=market.commitment.committed | free)
        ceiling = _before_stops(
            replace(market, commitment=timing), market.ramps.shutdown, market.ramps.down
        )
        self._ceiling = np.minimum(self._ceiling, ceiling)

    def at(self, step: int, p: Floats, energy: Floats, length: int | None = None) -> MarketModel:
        """The window that begins at `step`, after these powers and storage levels."""
        market = self._plan.actual
        rows = slice(step, min(step + (length or self._length), market.periods))
        on = market.commitment.committed | self.extra
        was_on = on[step - 1] if step else market.commitment.initially_on
        expected = on[rows]
        if not self._foresight:
            expected = expected_commitment(expected, (self._plan.on | self.extra)[rows])
        timing = _cut(market.commitment, rows, "out", "must_run", "must_rest")
        mw, low, high = (own.seen(rows, self._foresight) for own in (self._demand, *self._limits))
        high = np.maximum(np.minimum(high, self._ceiling[rows]), np.minimum(low, high))
        low = np.minimum(np.maximum(low, self._floor[rows]), high)
        sheds = (market.demands.et == "load") | market.demands.sheddable.any(axis=0)
        ramps = _cut(market.ramps, rows, "startup", "shutdown", "reserve_up", "reserve_down")
        ramps = _cut(ramps, rows, "startup_intake", "shutdown_intake")
        count = len(market.sources)
        window = replace(
            market,
            periods=len(mw),
            times=market.times and market.times[rows],
            network=market.network.window(rows),
            flowgates=market.flowgates
            and _cut(market.flowgates, rows, "lower", "upper", "violation_price"),
            losses=market.losses and _cut(market.losses, rows, "resistance", "reactive", "no_load"),
            units=replace(market.units, p_min=low, p_max=high),
            commitment=replace(timing, committed=expected, initially_on=was_on),
            co2=None if market.co2 is None else market.co2[rows],
            ramps=replace(ramps, initial_p=p),
            costs=_cut(market.costs, rows, "slope", "intercept", "quadratic"),
            demands=replace(_cut(market.demands, rows, "out"), mw=mw, sheddable=mw.clip(0) * sheds),
            set_rows=replace(
                market.set_rows,
                weights=market.set_rows.weights[:, rows.start * count : rows.stop * count],
            ),
            requirements=replace(
                _cut(market.requirements, rows, "up", "down"),
                shortage=_cut(market.requirements.steps, rows, "mw", "price"),
            ),
            reserve_costs=market.reserve_costs and _cut(market.reserve_costs, rows, "up", "down"),
            flexible=market.flexible and _cut(market.flexible, rows, "up", "down"),
            products=market.products and market.products.of_periods(rows),
            ftrs=_cut(market.ftrs, rows, "mw", "security"),
        )
        window = _within_reach(window)
        return replace(
            window,
            storage=in_window(market, window.units, rows, energy, self._level[rows.stop - 1]),
            sources=self._sources(window.units, rows),
        )

    def _sources(self, units: Units, rows: slice) -> Sources:
        """The present step is known."""
        sources, own = self._plan.actual.sources, self._curtailable >= 0
        above, below = sources.above[rows].copy(), sources.below[rows].copy()
        above[0] = below[0] = 0.0
        headroom = (units.p_max - units.p_min)[:, self._curtailable[own]]
        above[:, own] = np.minimum(above[:, own], headroom)
        return replace(sources, above=above, below=below, ramp=sources.ramp[rows])


class _Outlook:
    """A quantity as it is expected: its present value, plus the change that was forecast."""

    def __init__(self, actual: Floats, forecast: Floats) -> None:
        steps = len(actual) // len(forecast)
        finite = np.isfinite(actual).all(axis=0) & np.isfinite(forecast).all(axis=0)
        self._open = finite & ~np.isclose(actual, forecast.repeat(steps, axis=0)).all(axis=0)
        middles = (np.arange(len(actual)) + 0.5) / steps - 0.5
        self._actual, self._trend = actual, _between(forecast[:, self._open], middles)

    def seen(self, rows: slice, foresight: bool) -> Floats:
        values = self._actual[rows].copy()
        if not foresight:
            now, trend = values[0, self._open], self._trend[rows]
            expected = now + (trend - trend[0])
            # An error that persists does not turn a load into a generator, or the reverse.
            expected = np.where((now >= 0) & (trend >= 0), expected.clip(0), expected)
            values[:, self._open] = np.where(
                (now <= 0) & (trend <= 0), expected.clip(max=0), expected
            )
        return values


def _before_stops(market: MarketModel, last: Floats, ramp: Floats) -> Floats:
    """The most output, or consumption, from which a unit still makes a stop beyond the window."""
    on = market.commitment.committed
    ceiling = np.where(on & ~shifted(on, -1, True), last, np.inf)
    for step in reversed(range(market.periods - 1)):
        stays = on[step] & on[step + 1]
        ceiling[step, stays] = (ceiling[step + 1] + ramp)[stays]
    return ceiling


def _within_reach(window: MarketModel) -> MarketModel:
    """Where limits outrun a ramp, as in an outage, the present ones win and later ones wait."""
    ramps, on = window.ramps, window.commitment.committed
    stays = on & shifted(on, 1, window.commitment.initially_on)
    low, high = window.units.p_min.copy(), window.units.p_max.copy()
    p = np.where(
        stays[0],
        ramps.initial_p.clip(low[0] - ramps.up, high[0] + ramps.down),
        ramps.initial_p.clip(-ramps.shutdown_intake[0], ramps.shutdown[0]),
    )
    least, most = np.where(np.isnan(p), -np.inf, p), np.where(np.isnan(p), np.inf, p)
    for step in range(window.periods):
        at_start = np.minimum(-ramps.startup_intake[step], high[step])
        least = np.where(stays[step], least - ramps.down, at_start)
        most = np.where(stays[step], most + ramps.up, np.maximum(ramps.startup[step], low[step]))
        if step:
            low[step], high[step] = np.minimum(low[step], most), np.maximum(high[step], least)
        least, most = np.maximum(least, low[step]), np.minimum(most, high[step])
    return replace(
        window,
        units=replace(window.units, p_min=low, p_max=high),
        ramps=replace(
            ramps,
            initial_p=p,
            startup=np.maximum(ramps.startup, low),
            startup_intake=np.maximum(ramps.startup_intake, -high),
        ),
    )


def _between(rows: Floats, places: Floats) -> Floats:
    """Rows at fractional positions, held flat beyond the ends."""
    places = places.clip(0, len(rows) - 1)
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    return rows[before] + (places - before)[:, None] * (rows[after] - rows[before])


def _cut(part: Any, rows: slice, *names: str) -> Any:
    return replace(part, **{name: getattr(part, name)[..., rows, :] for name in names})
