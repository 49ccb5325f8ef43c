"""The real-time market, rolled over one day. Only the first step of each window comes to pass."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pp_robust.markets import Cleared
from pp_robust.markets.real_time.market import clear_real_time
from pp_robust.markets.real_time.settlement import first_only
from pp_robust.options import Options
from pp_robust.outcome import Awards, Clearing, Details
from pp_robust.results.tables import settlement_table
from pp_robust.solving.clock import Clock
from pp_robust.studies.simulation.limit_steps import Spending
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.windows import Windows
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError, MarketError
from pp_robust_converters.model import MarketModel

_SMALL_MW = 1e-6
# These are settled for the change from the day ahead only.
_TWO_SETTLEMENTS = ("energy", "congestion_rent", "loss_surplus", "product_reserve")


@dataclass(frozen=True)
class Rolled:
    """`reserves` has the ledgers' rows other than energy, by step."""

    clearing: Clearing
    reserves: list[pd.DataFrame]


def roll(plan: Plan, options: Options, length: int, foresight: bool) -> Rolled:
    market, windows = plan.actual, Windows(plan, length, foresight)
    p, energy = market.ramps.initial_p, market.storage.initial
    steps, reserves = [], []
    spending = Spending(plan, options.shortage_price or 0.0) if market.limits else None
    so_far = np.zeros(market.units.p_max.shape)
    for step in range(market.periods):
        window = windows.at(step, p, energy)
        if spending is not None:
            rows = slice(step, step + window.periods)
            window = replace(window, limits=spending.window(rows, so_far))
        try:
            window, clearing, ledger = _clear(window, options)
        except MarketError as error:
            error.args = (f"In the real-time window from step {step}: {error}",)
            raise
        p = so_far[step] = clearing.dispatch.p[0]
        energy = clearing.dispatch.energy[0].clip(
            window.storage.lowest[0], window.storage.highest[0]
        )
        steps.append(replace(clearing, details=Details()))
        ledger = [own for own in first_only(ledger) if own.item not in _TWO_SETTLEMENTS]
        if ledger := [own for own in ledger if own.per_hour.any()]:
            reserves.append(settlement_table(window, ledger).assign(period=step))
    whole = replace(
        _first_rows(steps),
        dispatch=_first_rows([own.dispatch for own in steps]),
        prices=_first_rows([own.prices for own in steps]),
    )
    if market.products is not None:
        awards = _first_awards([own.dispatch.awards for own in steps])
        whole = replace(whole, dispatch=replace(whole.dispatch, awards=awards))
    return Rolled(whole, reserves)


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


def _first_awards(parts: list[Any]) -> Awards:
    rows = {
        own.name: [getattr(part, own.name)[..., :1, :] for part in parts] for own in fields(Awards)
    }
    return Awards(**{name: np.concatenate(own, axis=-2) for name, own in rows.items()})


def _first_rows(parts: list[Any]) -> Any:
    """The first period of each, as the periods of one."""
    names = [own.name for own in fields(parts[0])]
    names = [name for name in names if isinstance(getattr(parts[0], name), np.ndarray)]
    rows = {name: np.stack([getattr(part, name)[0] for part in parts]) for name in names}
    return replace(parts[0], **rows)
