"""What every market does with the network: all limits as branches, their violations, and losses."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pp_robust.markets import Cleared
from pp_robust.markets.flow_tables import on_real_branches, with_all_limits
from pp_robust.markets.loss_iteration import clear_with_losses
from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import secured
from pp_robust_converters.per_unit import POWER


def on_whole_network(clear: Callable[..., Cleared]) -> Callable[..., Cleared]:
    def run(market: MarketModel, options: Options, *more: Any, **named: Any) -> Cleared:
        def once(own: MarketModel) -> Cleared:
            return clear(own, options, *more, **named)

        whole = secured(market, screened=options.market == "day_ahead")
        if options.market == "security":  # its outages are taken from the real network
            cleared = once(market)
        elif market.losses is None:
            cleared = once(whole)
        else:
            cleared = clear_with_losses(once, whole, options.market == "worst_case")
        clearing = with_all_limits(whole, cleared.clearing)
        clearing = on_real_branches(whole, _with_violations(whole, clearing))
        return Cleared(replace(cleared.market, network=market.network), clearing, cleared.ledger)

    return run


def _with_violations(market: MarketModel, clearing: Clearing) -> Clearing:
    """They are paid for, and a schedule that needs one is not robust."""
    branches, details = market.network.branches, clearing.details
    if branches.violation_price is None:
        return clearing
    cost = clearing.violation_cost + market.hours * clearing.dispatch.violation_cost(branches)
    mw = clearing.dispatch.violation_forward + clearing.dispatch.violation_backward
    most, notes = np.broadcast_to(mw, branches.limit.shape).max(axis=0, initial=0.0), {}
    if most.any():
        worst = np.argsort(-most, kind="stable")[: np.count_nonzero(most)].tolist()
        notes["violations"] = (
            f"Soft limits are passed by up to {market.base.times(most.max(), POWER):,.6g} MW, so "
            f"violation prices are part of the LMPs: {listing(map(branches.name, worst))}."
        )
    return replace(
        clearing,
        violation_cost=cost,
        robust=clearing.robust and not cost.any(),
        details=replace(details, period=details.period | {"violation_cost": cost}),
        notes=clearing.notes | notes,
    )
