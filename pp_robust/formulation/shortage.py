"""Reserve that a requirement may lack, step by step."""

from collections.abc import Iterable

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.outcome import Dispatch
from pp_robust.solving.program import Program
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.products import Shortage


def add_shortage(
    program: Program,
    name: str,
    required: Floats,
    shortage: Shortage,
    penalties: Penalties,
    hours: float,
    capped: Flags | bool = False,
) -> Objects:
    """Steps by periods by requirements.

    A shortage that also counts for other requirements is `capped` at its own. Elsewhere that bound
    is left out, since it would let the price pass that of the shortage.
    """
    price = shortage.prices(penalties.reserve_shortage)
    if not penalties.unit_costs:
        # A diagnosis counts only what may not be missing.
        stated = np.isfinite(shortage.price)
        hard = np.isinf(shortage.price) & (not penalties.reserve_shortage)
        usual = np.inf if penalties.reserve_shortage is None else penalties.reserve_shortage
        price = np.select([stated, hard], [0.0, np.inf], usual)
    widths = np.where(capped, shortage.widths(required), shortage.mw)
    allowed = (required > 0) & (widths > 0) & np.isfinite(price)
    short = program.variables(name, 0.0, widths, allowed)
    program.penalise(hours * np.where(allowed, price, 0.0).swapaxes(0, 1), short.swapaxes(0, 1))
    return short


def shortage_cost(
    market: MarketModel, penalties: Penalties, dispatch: Dispatch, short: Iterable[Floats] = ()
) -> Floats:
    """Of each period. `short` is what the plain requirements lack, up and down."""
    option = penalties.reserve_shortage
    cost = sum(
        (market.requirements.steps.cost(own, option) for own in short), np.zeros(market.periods)
    )
    if market.products is not None and dispatch.awards is not None:
        cost = cost + market.products.required.shortage.cost(dispatch.awards.short, option)
    return np.asarray(market.hours * cost)
