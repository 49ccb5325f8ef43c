"""A day's day-ahead result, set beside the real-time model of that day."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import Options
from pp_robust.results.read_back import by_labels
from pp_robust.results.result import Result
from pp_robust.studies.simulation.days import Day
from pp_robust.studies.simulation.outages import actual_commitment, switching_cost
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import Labels, MarketModel
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.copies import inputs_of
from pp_robust_converters.store.products import texts
from pp_robust_converters.store.set_rows import EVERY_PERIOD, TABLE


@dataclass(frozen=True)
class Plan:
    """`actual` is the whole day in real-time steps, with the day-ahead commitment.

    Its units are those of `forecast` and the `sinks`, which take power that nothing else can. The
    arrays are day-ahead periods by the actual model's units or demands.
    """

    forecast: MarketModel
    actual: MarketModel
    steps: int
    sinks: Flags
    p: Floats
    served: Floats
    energy: Floats  # in each storage at the start, and after each period
    switching_cost: Floats  # by step
    on: Flags  # by step, had no outage come by surprise
    cost_error: float = 0.0  # the most by which chords can move the day's running costs

    def held(self, values: Floats) -> Floats:
        """Each period's row, for each of its steps."""
        return values.repeat(self.steps, axis=0)


def make_plan(
    day: Day, forecast: MarketModel, result: Result, options: Options, added: pd.Index
) -> tuple[Plan, Tables]:
    """Also what the real-time model used and assumed. The actual net has the sinks `added`."""
    net = _real_time_net(day.actual, options)
    network = options.line_security, options.losses, options.angle_limits
    actual, read = to_market_model(
        net,
        day.minutes / day.steps,
        None,
        options.uncertainty_scale,
        "real_time",
        *network,
        options.ramping == "frp",
    )
    actual = actual.with_co2_price(options.co2_price)
    units, periods = actual.units, forecast.periods
    sinks = (units.et == "load") & np.isin(units.element, added)
    _check_same(_keys(forecast.units), _keys(units, ~sinks))
    _check_same(_keys(forecast.demands), _keys(actual.demands))

    widened = partial(with_sinks, sinks)

    loads = result.load.assign(et="load", on=True)
    bought = loads.copy()
    if "bid_mw" in loads:  # of a fixed load, the unit is what it bids for
        bids = loads["element"].isin(forecast.demands.element[forecast.demands.et == "load"])
        bought["p_mw"] = loads["p_mw"].mask(bids, loads["bid_mw"])
    chosen, fixed = pd.concat([result.unit, bought]), pd.concat([loads, result.fixed])
    on = (by_labels(chosen, forecast.units, "on", periods) > 0) | ~forecast.units.producer
    on, timing = on.repeat(day.steps, axis=0), forecast.commitment
    runs = actual_commitment(on, actual.commitment.out[:, ~sinks], timing, day.steps)
    # The forecast's own outages of what is not committed are expected too.
    on &= runs | ~timing.out.repeat(day.steps, axis=0)
    energy = by_labels(result.unit, forecast.units, "energy_mwh", periods)[:, forecast.storage.unit]
    store, first = actual.storage, forecast.storage.before(energy)[0]
    most_final = np.where(store.cyclic, first, store.most_final)
    actual = replace(
        actual,
        commitment=replace(
            actual.commitment,
            committed=widened(runs, True),
            initially_on=widened(forecast.commitment.initially_on, True),
        ),
        ramps=replace(actual.ramps, initial_p=widened(forecast.ramps.initial_p, np.nan)),
        storage=replace(store, initial=first, most_final=most_final, cyclic=store.cyclic & False),
        sinks=tuple(np.flatnonzero(sinks).tolist()),
    )
    plan = Plan(
        forecast=forecast,
        actual=actual,
        steps=day.steps,
        sinks=sinks,
        p=by_labels(chosen, units, "p_mw", periods),
        served=forecast.demands.mw - by_labels(fixed, forecast.demands, "shed_mw", periods),
        energy=np.vstack([first, energy]),
        switching_cost=widened(switching_cost(runs, timing, day.steps), 0.0),
        on=widened(on, True),
    )
    return plan, read


def with_sinks(sinks: Flags, values: np.ndarray, at_sinks: float | bool = 0.0) -> np.ndarray:
    """Values of the forecast's units, for the actual model's."""
    wide = np.full((*values.shape[:-1], len(sinks)), at_sinks)
    wide[..., ~sinks] = values
    return wide


def _real_time_net(actual: pandapowerNet, options: Options) -> pandapowerNet:
    net = inputs_of(actual)
    if "market_reserve" in net and options.ramping != "frp":
        rows = net["market_reserve"]
        rows["in_service"] = rows["in_service"].where(texts(rows, "product") != "", False)
    if not options.uncertainty_scale:
        net.pop(TABLE, None)
    elif TABLE in net and (net[TABLE]["period"] != EVERY_PERIOD).any():
        raise InputError(
            f"net.{TABLE} has limits for single periods, which a rolling window cannot follow. "
            "Keep only limits with one bound for every period."
        )
    return net


def _keys(labels: Labels, keep: Flags | None = None) -> list[tuple[str, int, int]]:
    keys = zip(labels.et, labels.element.tolist(), labels.bus.tolist(), strict=True)
    return [key for at, key in enumerate(keys) if keep is None or keep[at]]


def _check_same(planned: list[tuple[str, int, int]], observed: list[tuple[str, int, int]]) -> None:
    if planned != observed:
        odd = sorted({f"{et} {element}" for et, element, _ in set(planned) ^ set(observed)})
        raise InputError(
            f"The forecast and the actual net differ in {listing(odd) or 'their order of rows'}. "
            "Give both the same units and loads, at the same buses, in service and controllable "
            "alike. For an outage, call create_outage."
        )
