"""The worst scenario found, as a clearing with prices."""

from dataclasses import replace

import numpy as np

from pp_robust.formulation.awards import award_costs
from pp_robust.formulation.shortage import shortage_cost
from pp_robust.formulation.side.report import Solved, with_side
from pp_robust.markets.worst_case.adversary import Adversary
from pp_robust.markets.worst_case.bounds import Bounding
from pp_robust.markets.worst_case.prices import price_parts, priced_scenario
from pp_robust.markets.worst_case.recourse import Recourse, ScenarioDispatch
from pp_robust.outcome import Clearing, Details, Dispatch
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Infeasible
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.errors import MarketError


def to_clearing(search: Bounding, best: Adversary) -> Clearing:
    recourse, problem = best.recourse, best.recourse.problem
    with problem.clock.share(np.inf):
        response, prices, ulmp = priced_scenario(best)
    market, plan, solution = problem.market, recourse.plan, response.solution
    other, split = _split(recourse, response)
    p, moved = (split.values(own.p) + 0.0 for own in (other.base, other.scenario))
    network, worst_flow = other.base.grid.state(split), other.scenario.grid.flows(split)
    violated = recourse.base.grid.limits.violated(solution)
    network["violation_forward"], network["violation_backward"] = violated
    shed, left = recourse.base.supply.shed(solution), recourse.scenario.uncovered(solution)
    reserve = np.where(np.abs(moved - p) > 1e-9, moved - p, 0.0) * np.where(
        market.units.producer, 1, -1
    )
    energy = solution.values(recourse.stored.energy)
    dispatch = Dispatch(
        plan.on,
        plan.start,
        plan.stop,
        p,
        reserve.clip(0),
        (-reserve).clip(0),
        shed,
        energy,
        awards=recourse.reserves.awards(solution),
        **network,
    )
    energy_cost, worst_cost = (market.running_cost(plan.on, x) for x in (p, moved))
    paid = worst_cost if problem.options.reserve_cost else energy_cost
    unit_cost = paid + market.commitment.switching_cost(plan.start, plan.stop)
    unit_cost += market.level_cost(energy) + award_costs(market, dispatch)
    uncovered = np.abs(left).sum(axis=1)
    lacking = problem.penalties.cost(market.hours, shed, uncovered)
    lacking += shortage_cost(market, problem.penalties, dispatch)
    closed = search.gap <= problem.options.mip_gap
    details = Details(
        unit={
            "p_worst_mw": p + np.where(market.units.producer, reserve, -reserve),
            "energy_cost": energy_cost,
            "reserve_cost": worst_cost - energy_cost,
            **price_parts(recourse, solution, ulmp),
        },
        branch={"p_worst_mw": worst_flow},
        # So that the table of loads has the column too, where loads may move.
        demand={"p_worst_mw": np.nan * market.demands.mw} if market.flexible else {},
        node={"ulmp": ulmp},
        source={
            "forecast_mw": problem.forecast(),
            "deviation_mw": response.deviation * market.sources.sign,
            "uncovered_mw": left * market.sources.sign,
        },
    )
    clearing = Clearing(
        status="optimal" if closed else "time_limit" if search.timed_out else "gap_open",
        gap=search.gap,
        robust=best.always_served and not shed.any() and not left.any(),
        dispatch=dispatch,
        prices=prices,
        uncovered=uncovered,
        unit_cost=unit_cost,
        shortage_cost=lacking,
        details=details,
    )
    clearing = _with_side(clearing, recourse, solution, other, split)
    cost = clearing.cost + market.hours * dispatch.violation_cost(market.network.branches).sum()
    upper = max(best.upper, cost)
    run: dict[str, str | float] = {
        "lower_bound": min(search.lower, cost),
        "upper_bound": upper if upper < np.inf else np.nan,
        "worst_proved": bool(upper - cost <= 1e-6 * max(abs(cost), 1.0)),
        **{name: float(own) for name, own in problem.budgets.items()},
    }
    return replace(clearing, details=replace(clearing.details, run=clearing.details.run | run))


def _with_side(
    clearing: Clearing, recourse: Recourse, priced: Solution, other: Recourse, split: Solution
) -> Clearing:
    """The dispatch that has the cost is that of the pricing, with its values of the hook's own."""
    if recourse.base.side is None:
        return clearing
    paid, solved = int(recourse.problem.options.reserve_cost), []
    for number, prefix in enumerate(("", "worst_")):
        first, second = ((own.base, own.scenario)[number] for own in (recourse, other))
        assert first.side is not None and second.side is not None
        values = first.side.values(priced) if number == paid else second.side.values(split)
        duals = first.side.shadow_prices(priced)
        solved.append(Solved(split.values(second.p), values, duals, prefix=prefix))
    if len(recourse.base.side.side.constraints.of("p_from_mw")):
        imposed = np.asarray(recourse.scenario.imposed(priced)) / recourse.problem.market.hours
        branch = clearing.details.branch | {"worst_hook_price": imposed + 0.0}
        clearing = replace(clearing, details=replace(clearing.details, branch=branch))
    return with_side(clearing, recourse.base.side, solved, paid)


def _split(recourse: Recourse, response: ScenarioDispatch) -> tuple[Recourse, Solution]:
    """Only one of the two dispatches has a cost. The other is made as cheap as the first allows."""
    problem, solution = recourse.problem, response.solution
    limits = recourse.base.grid.limits
    if limits.violations is not None:
        problem = problem.with_hard_limits(*limits.raised(solution))
    other = Recourse(problem, recourse.plan, not problem.options.reserve_cost)
    kept = [
        [
            own.scenario.p if problem.options.reserve_cost else own.base.p,
            own.base.supply.shedding,
            own.scenario.slack,
        ]
        for own in (recourse, other)
    ]
    fixed = [(new, solution.values(old)) for old, new in zip(*kept, strict=True)]
    fixed += other.reserves.held_as(recourse.reserves, solution)
    if recourse.base.side is not None and other.base.side is not None:
        old, new = (own.grids["violation"][0] for own in (recourse.base.side, other.base.side))
        fixed += [(new, solution.values(old)), *((grid, np.zeros(1)) for grid, _ in other.kept)]
    with problem.clock.share(np.inf):
        return other, _solve_held(other, response.deviation, fixed)


def _solve_held(
    recourse: Recourse, deviation: Floats, held: list[tuple[Objects, Floats]]
) -> Solution:
    """With so much held fixed, rounding alone can leave no solution. The power then may give."""
    for fixed, near in ((held, []), (held[1:], held[:1])):
        try:
            return recourse.solve(deviation, fixed, near)
        except Infeasible:
            continue
    raise MarketError(
        "The worst scenario's dispatch holds only within the solver's tolerances, so its cost "
        "cannot be split into energy and reserve. Look for limits that are many orders of "
        "magnitude apart, and empty those that mean 'no limit'."
    )
