"""Each market is cleared in per unit, and with its units in their own order."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pp_robust.markets import Cleared
from pp_robust.markets.infeasibility.conflicts import check_reachable
from pp_robust.markets.per_unit import restate, scaled
from pp_robust.markets.unit_order import reordered, reordered_clearing, reordered_entry, unit_order
from pp_robust.markets.whole_network import on_whole_network
from pp_robust.options import Options
from pp_robust.solving.bases import base_of
from pp_robust.solving.clock import Clock
from pp_robust.solving.program import rare_collections
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.per_unit import Base

Clear = Callable[..., Cleared]


def in_standard_form(clear: Clear) -> Clear:
    """`clear` takes a market, its options and a clock. Its result comes back in the net's terms."""
    return functools.wraps(clear)(_in_per_unit(_in_unit_order(on_whole_network(clear))))


def _in_per_unit(clear: Clear) -> Clear:
    @rare_collections()
    def run(
        market: MarketModel, options: Options, clock: Clock, *more: Any, **named: Any
    ) -> Cleared:
        check_reachable(market, may_shed=options.shortage_price is not None)
        clock.show("building the model")
        base = base_of(market)
        if not base:
            return clear(market, options, clock, *more, **named)
        market, options = scaled((market, options), base.inverse)
        try:
            cleared = clear(replace(market, base=base), options, clock, *more, **named)
        except InfeasibleError as error:
            restate(error, base)
            raise
        market, clearing, ledger = scaled(tuple(cleared), base)
        return Cleared(replace(market, base=Base()), clearing, ledger)

    return run


def _in_unit_order(clear: Clear) -> Clear:
    def run(market: MarketModel, *more: Any, **named: Any) -> Cleared:
        order = unit_order(market)
        if (np.diff(order) > 0).all():
            return clear(market, *more, **named)
        market, clearing, ledger = clear(reordered(market, order), *more, **named)
        back = np.argsort(order)
        return Cleared(
            reordered(market, back),
            reordered_clearing(market, clearing, back),
            [reordered_entry(market, own, back) for own in ledger],
        )

    return run
