"""The real-time market, rolled over one day. Only the first step of each window comes to pass."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pp_robust.markets.real_time.settlement import first_only
from pp_robust.options import Options
from pp_robust.outcome import Awards, Clearing, Details
from pp_robust.results.result import Result
from pp_robust.results.tables import settlement_table
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.settings import Settings
from pp_robust.studies.simulation.steps import Steps
from pp_robust_converters.arrays import Flags
from pp_robust_converters.errors import MarketError

# These are settled for the change from the day ahead only.
_TWO_SETTLEMENTS = ("energy", "congestion_rent", "loss_surplus", "product_reserve")


@dataclass(frozen=True)
class Rolled:
    """`reserves` has the ledgers' rows other than energy, by step."""

    clearing: Clearing
    reserves: list[pd.DataFrame]
    left_ranges: Flags | None = None  # after a multistage day: the steps that had to leave them


def roll(plan: Plan, options: Options, settings: Settings, day_ahead: Result) -> Rolled:
    market, stepper = plan.actual, Steps(plan, options, settings, day_ahead)
    p, energy, so_far = market.ramps.initial_p, market.storage.initial, stepper.so_far
    steps, reserves = [], []
    for step in range(market.periods):
        try:
            window, clearing, ledger = stepper.clear(step, p, energy)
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
    return Rolled(whole, reserves, stepper.left_ranges if stepper.ranges else None)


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
