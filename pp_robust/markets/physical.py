"""Whether a market with virtual bids is robust once they are gone.

Virtual supply can keep a unit off that real time needs, and reserve that is counted from a schedule
with virtual power says nothing of the physical one.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pp_robust.markets import Cleared
from pp_robust.outcome import Clearing
from pp_robust.solving.clock import OutOfTime
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import VIRTUAL, MarketModel

_SMALL = 1e-9  # of the largest power


def physically_checked(cleared: Cleared, solve: Callable[[MarketModel], Cleared]) -> Clearing:
    """`robust` stays only if the same commitment is robust without the virtual bids."""
    market, clearing = cleared.market, cleared.clearing
    power = np.abs(clearing.dispatch.p)
    virtual = power[:, market.units.et == VIRTUAL]
    if not clearing.robust or not (virtual > _SMALL * power.max()).any():
        return clearing
    clearing = replace(clearing, causal=False)  # its ranges lie around virtual power
    try:
        physical = solve(_without_virtual_power(market, clearing)).clearing
        if physical.robust:
            return clearing
        short = (physical.dispatch.shed.sum(axis=1) + physical.uncovered).max()
        cause = f"Up to {short:,.6g} MW would be short." if short else "No proof was found."
    except InfeasibleError as error:
        cause = str(error)
    except OutOfTime:
        cause = "The deadline came before the proof: raise time_limit_s."
    note = (
        "The result is not called robust, since real time has no virtual power, and the "
        f"commitment is not proved to do without it. {cause}"
    )
    return replace(clearing, robust=False, notes=clearing.notes | {"virtual bids": note})


def _without_virtual_power(market: MarketModel, clearing: Clearing) -> MarketModel:
    units, timing, on = market.units, market.commitment, clearing.dispatch.on > 0.5
    p_min, p_max = (np.where(units.et == VIRTUAL, 0.0, own) for own in (units.p_min, units.p_max))
    return replace(
        market,
        units=replace(units, p_min=p_min, p_max=p_max),
        commitment=replace(timing, must_run=on, must_rest=~on),
    )
