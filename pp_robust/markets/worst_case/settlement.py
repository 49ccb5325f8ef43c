"""The worst-case ledger: energy at the LMP, and every change from the forecast at the ULMP."""

from pp_robust.markets.worst_case.problem import Problem
from pp_robust.outcome import Clearing
from pp_robust.settlement import ledger
from pp_robust.settlement.ftr import ftr_credits
from pp_robust.settlement.ledger import Entry, worth
from pp_robust.settlement.products import product_entries


def settle(problem: Problem, clearing: Clearing) -> list[Entry]:
    market = problem.market
    dispatch = clearing.dispatch
    prices = clearing.prices
    details = clearing.details
    units, sources, free = market.units, market.sources, problem.curtailable
    lmp, ulmp = (prices.known(own) for own in (prices.lmp, details.node["ulmp"]))
    credit = worth(ulmp[:, units.node], dispatch.reserve_up - dispatch.reserve_down)
    deviation, uncovered = (
        details.source[name] * sources.sign for name in ("deviation_mw", "uncovered_mw")
    )
    charge = worth(ulmp[:, sources.node], deviation)
    # Curtailable wind pays for the power that it loses, not for the wind that it did not need.
    charge[:, free] = -credit[:, problem.source_unit[free]]
    credit[:, problem.source_unit[free]] = 0.0
    moved = details.branch["p_worst_mw"] - dispatch.flow
    worst_price = prices.forward - prices.backward + details.branch.get("worst_hook_price", 0.0)
    entries = [
        *ledger.energy(market, clearing),
        ledger.congestion_rent(market, clearing),
        *ledger.loss_surplus(market, clearing),
        Entry("uncertainty", sources.et, sources.element, 0.0 - charge),
        ledger.to_units("reserve", market, credit),
        ledger.operator("reserve_congestion_rent", (worst_price * moved).sum(axis=1)),
    ]
    if uncovered.any():
        scarcity = worth(ulmp[:, sources.node], uncovered).sum(axis=1)
        entries.append(ledger.operator("reserve_shortage", scarcity))
    return entries + product_entries(market, clearing) + ftr_credits(market, lmp - prices.loss)
