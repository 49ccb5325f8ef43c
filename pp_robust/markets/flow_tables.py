"""The limits that are no real branch leave the branches' arrays, for tables of their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from pp_robust.outcome import Clearing, Tables, by_period
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.flowgates import INTERFACE
from pp_robust_converters.model.network import sum_by
from pp_robust_converters.model.secured import SecuredBranches, from_real, unlisted_pairs

VIOLATIONS = ("violation_mw", "violation_forward_mw", "violation_backward_mw")
_OF_DISPATCH = ("flow", "violation_forward", "violation_backward")
_OF_PRICES = ("branch", "forward", "backward", "imposed")


def with_all_limits(market: MarketModel, clearing: Clearing) -> Clearing:
    """A limit that was listed only after the prices or the dispatch were found has no price, and
    is not passed."""
    network = market.network
    if unlisted_pairs(network) is None:
        return clearing

    def padded(part: Any, names: tuple[str, ...]) -> Any:
        arrays = ((name, getattr(part, name)) for name in names)
        more = {
            name: np.pad(own, ((0, 0), (0, len(network.branches) - own.shape[1])))
            for name, own in arrays
            if isinstance(own, np.ndarray)
        }
        return replace(part, **more)

    dispatch = padded(clearing.dispatch, _OF_DISPATCH)
    dispatch = replace(
        dispatch, flow=from_real(network, dispatch.flow[:, : len(network.real.branches)])
    )
    return replace(clearing, dispatch=dispatch, prices=padded(clearing.prices, _OF_PRICES))


def on_real_branches(market: MarketModel, clearing: Clearing) -> Clearing:
    """`market` has all limits as its branches."""
    branches, count = market.network.branches, len(market.network.real.branches)
    columns, tables = dict(clearing.details.branch), dict(clearing.details.tables)
    if branches.violation_price is not None:
        columns |= _violations(clearing, branches.limit.shape)
    if not isinstance(branches, SecuredBranches):
        return replace(clearing, details=replace(clearing.details, branch=columns))

    values = _values(branches, clearing, columns)
    tables |= _gate_tables(branches, values)
    if branches.outage_names:
        tables |= _outage_tables(branches, values)
        after = values["shadow_price"] * (branches.outage >= 0)
        columns["emergency_limit_mw"] = branches.emergency_limit
        columns["emergency_shadow_price"] = sum_by(branches.monitored, after, branches.gates.stop)

    def real(part: Any, *names: str) -> Any:
        arrays = (name for name in names if isinstance(getattr(part, name), np.ndarray))
        return replace(part, **{name: getattr(part, name)[:, :count] for name in arrays})

    columns = {name: own[:, :count] for name, own in columns.items()}
    return replace(
        clearing,
        dispatch=real(clearing.dispatch, *_OF_DISPATCH),
        prices=real(clearing.prices, *_OF_PRICES),
        details=replace(clearing.details, branch=columns, tables=tables),
    )


def _violations(clearing: Clearing, shape: tuple[int, ...]) -> dict[str, Floats]:
    dispatch = clearing.dispatch
    ways = (
        np.zeros(shape) + dispatch.violation_forward,
        np.zeros(shape) + dispatch.violation_backward,
    )
    return dict(zip(VIOLATIONS, (ways[0] + ways[1], *ways), strict=True))


def _values(
    branches: SecuredBranches, clearing: Clearing, columns: dict[str, Floats]
) -> dict[str, Floats]:
    prices = clearing.prices
    return {
        "p_from_mw": clearing.dispatch.flow,
        "limit_mw": branches.limit,
        "shadow_price": prices.shadow_price,
        "flow_price": prices.flow_price,
        "reserve_forward_price": prices.forward,
        "reserve_backward_price": prices.backward,
        **{name: columns[name] for name in ("p_worst_mw", *VIOLATIONS) if name in columns},
    }


def _gate_tables(branches: SecuredBranches, values: dict[str, Floats]) -> Tables:
    def table(at: Ints, labels: dict[str, Any], first: dict[str, Floats]) -> dict[str, np.ndarray]:
        own = {name: column[:, at] for name, column in values.items()}
        limits = {"min_mw": -branches.reverse_limit[:, at], "max_mw": own.pop("limit_mw")}
        limits = {name: np.where(np.isinf(mw), np.nan, mw) for name, mw in limits.items()}
        columns = {**first, "p_mw": own.pop("p_from_mw"), **limits, **own}
        return by_period(labels, {name: column + 0.0 for name, column in columns.items()})

    gates, tables = np.arange(len(branches))[branches.gates], {}
    named = branches.et[gates] == INTERFACE
    if len(at := gates[named]):
        labels = {
            "element": branches.element[at],
            "name": np.array(branches.gate_names, object)[named],
        }
        tables["interface"] = table(at, labels, {})
    if len(at := gates[~named]):
        angle = values["p_from_mw"][:, at] / branches.susceptance[at] + branches.shift[at]
        if branches.in_service is not None:
            angle = np.where(branches.in_service[:, at], angle, np.nan)
        labels = {"et": branches.et[at], "element": branches.element[at]}
        tables["angle_limit"] = table(at, labels, {"angle_degree": np.degrees(angle)})
    return tables


def _outage_tables(branches: SecuredBranches, values: dict[str, Floats]) -> Tables:
    names = np.array(branches.outage_names, object)
    listed = (values["shadow_price"] > 0) | (values.get("violation_mw", 0.0) > 0)
    period, limit = np.nonzero(listed & (branches.outage >= 0))
    order = np.lexsort((branches.monitored[limit], branches.outage[limit], period))
    at = period, limit = period[order], limit[order]
    priced = {
        "period": period,
        "contingency": names[branches.outage[limit]],
        "et": branches.et[limit],
        "element": branches.element[limit],
        "side": branches.side[limit],
        **{name: own[at] for name, own in values.items()},
    }
    total = np.zeros((len(branches.limit), len(names)))
    np.add.at(total, (period, branches.outage[limit]), priced["shadow_price"])
    summary = by_period({"name": names}, {"binding": total > 0, "shadow_price": total})
    return {"contingency": summary, "outage_branch": priced}
