"""The day-ahead market's tables of outages, as columns."""

from dataclasses import replace

import numpy as np

from pp_robust.outcome import Clearing, Tables, by_period
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import sum_by
from pp_robust_converters.model.secured import SecuredBranches, SecuredNetwork


def on_real_branches(market: MarketModel, clearing: Clearing) -> Clearing:
    """The limits after outages leave the branches' arrays, for tables of their own."""
    network, prices, flow = market.network, clearing.prices, clearing.dispatch.flow
    if not isinstance(network, SecuredNetwork):
        return clearing
    count, after = len(network.real.branches), network.branches.outage >= 0
    emergency = sum_by(network.branches.monitored, prices.shadow_price * after, count)
    details = replace(
        clearing.details,
        branch={
            "emergency_limit_mw": network.real.branches.emergency_limit,
            "emergency_shadow_price": emergency,
        },
        tables=clearing.details.tables | _outage_tables(network.branches, clearing),
    )
    real = replace(
        prices,
        branch=prices.branch[:, :count],
        forward=prices.forward[:, :count],
        backward=prices.backward[:, :count],
        imposed=np.broadcast_to(prices.imposed, flow.shape)[:, :count],
    )
    dispatch = replace(clearing.dispatch, flow=flow[:, :count])
    return replace(clearing, dispatch=dispatch, prices=real, details=details)


def _outage_tables(branches: SecuredBranches, clearing: Clearing) -> Tables:
    prices, names = clearing.prices, np.array(branches.outage_names, object)
    at = period, limit = np.nonzero((prices.shadow_price > 0) & (branches.outage >= 0))
    priced = {
        "period": period,
        "contingency": names[branches.outage[limit]],
        "et": branches.et[limit],
        "element": branches.element[limit],
        "side": branches.side[limit],
        "p_from_mw": clearing.dispatch.flow[at],
        "limit_mw": branches.limit[at],
        "shadow_price": prices.shadow_price[at],
        "flow_price": prices.flow_price[at],
        "reserve_forward_price": prices.forward[at],
        "reserve_backward_price": prices.backward[at],
    }
    total = np.zeros((len(branches.limit), len(names)))
    np.add.at(total, (period, branches.outage[limit]), priced["shadow_price"])
    summary = by_period({"name": names}, {"binding": total > 0, "shadow_price": total})
    return {"contingency": summary, "outage_branch": priced}
