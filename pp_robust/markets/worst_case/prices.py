"""The prices of the worst scenario."""

from dataclasses import replace

import numpy as np

from pp_robust.markets.worst_case.adversary import Adversary
from pp_robust.markets.worst_case.recourse import Recourse, ScenarioDispatch
from pp_robust.outcome import Prices
from pp_robust.solving.price_rule import Kinks, marked
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats, shifted

_MOST_TIES = 16


def priced_scenario(best: Adversary) -> tuple[ScenarioDispatch, Prices, Floats]:
    """With its ULMPs. Of scenarios that cost the same, the one in which more load costs most."""
    recourse, found = best.recourse, []
    for deviation in best.equally_bad()[:_MOST_TIES]:
        response, kinks = recourse.priced(deviation)
        found.append((response, *_prices(recourse, response.solution, kinks)))
    demands = recourse.problem.market.demands
    loads = np.unique(demands.node[demands.et == "load"])
    worth = np.array([np.where(own.exists, own.lmp, 0.0)[:, loads].sum() for _, own, _ in found])
    response, prices, ulmp = found[int(np.argmax(worth > worth.max() - 1e-6))]
    unique = np.ones(len(ulmp), bool)
    for _, other, other_ulmp in found:
        same = np.isclose(other.lmp, prices.lmp) & np.isclose(other_ulmp, ulmp)
        unique = unique & other.unique & (same | ~prices.exists).all(axis=1)
    return response, replace(prices, unique=unique), ulmp


def _prices(
    recourse: Recourse, solution: Solution, kinks: dict[str, Kinks]
) -> tuple[Prices, Floats]:
    """(64) and (65): one more MW of forecast is one more MW in both dispatches."""
    hours, grids = recourse.problem.market.hours, (recourse.base.grid, recourse.scenario.grid)
    branch, worst_branch = (grid.branch_duals(solution) for grid in grids)
    ulmp = recourse.scenario.prices(solution) / hours
    lmp = recourse.base.prices(solution) / hours + ulmp
    forward, backward = worst_branch.clip(0) / hours, (-worst_branch).clip(0) / hours
    exists = recourse.base.supply.priced(recourse.plan.on)
    prices = Prices.of_network(exists, lmp, branch / hours, forward, backward)
    imposed = (recourse.base.imposed(solution) + recourse.scenario.imposed(solution)) / hours
    loss = (grids[0].loss_duals(solution) + grids[1].loss_duals(solution)) / hours
    if recourse.reserves.products is not None:
        prices = replace(prices, products=recourse.reserves.products.prices(solution))
    return marked(replace(prices, imposed=imposed, loss=loss), kinks), ulmp


def price_parts(recourse: Recourse, solution: Solution, ulmp: Floats) -> dict[str, Floats]:
    """(66) and (C4): what each limit of a running producer adds to the prices at its bus."""
    problem, market = recourse.problem, recourse.problem.market
    duals = {name: solution.duals(rows) for name, rows in recourse.rows.items()}
    duals["worst_capacity"] = recourse.capacity_duals(solution)
    reserves = recourse.reserves
    if reserves.offered:
        duals["reserve_offer"] = 0 * ulmp[:, market.units.node]
    duals = {name: own + reserves.duals(solution, name) for name, own in duals.items()}
    for name in ("ramp", "worst_ramp"):
        duals[name] = duals[name] - shifted(duals[name], -1, 0.0)
        duals[name] += reserves.duals(solution, name, "stop")
    parts = {f"price_{name}": 0.0 - own / market.hours for name, own in duals.items()}
    for name, stage in (("price_limit", recourse.base), ("price_worst_limit", recourse.scenario)):
        if stage.side is not None:
            parts[name] = stage.side.on_power(solution) / market.hours + 0.0
    offer = parts.get("price_reserve_offer", 0.0)
    if problem.options.reserve_cost:
        names = "price_worst_capacity", "price_worst_ramp", "price_reserve_ramp"
        marginal = ulmp[:, market.units.node] - sum(parts[name] for name in names) - offer
        marginal -= parts.get("price_worst_limit", 0.0)
    else:
        own = recourse.base.prices(solution)[:, market.units.node]
        marginal = own / market.hours + parts["price_reserve_ramp"] + offer
        marginal -= parts["price_capacity"] + parts["price_ramp"] + parts.get("price_limit", 0.0)
    priced = recourse.base.supply.priced(recourse.plan.on)[:, market.units.node]
    runs = market.units.producer & (recourse.plan.on > 0) & priced
    return {
        name: np.where(runs, own, np.nan)
        for name, own in {"marginal_cost": marginal, **parts}.items()
    }
