"""The worst scenario found, as a clearing with prices."""

import numpy as np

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
    p, moved, flow, worst_flow = _split(recourse, response)
    shed, left = recourse.base.supply.shed(solution), recourse.scenario.uncovered(solution)
    reserve = np.where(np.abs(moved - p) > 1e-9, moved - p, 0.0)
    energy = solution.values(recourse.stored.energy)
    dispatch = Dispatch(
        plan.on, plan.start, plan.stop, p, reserve.clip(0), (-reserve).clip(0), shed, energy, flow
    )
    energy_cost, worst_cost = (market.running_cost(plan.on, x) for x in (p, moved))
    paid = worst_cost if problem.options.reserve_cost else energy_cost
    unit_cost = paid + market.commitment.switching_cost(plan.start, plan.stop)
    uncovered = np.abs(left).sum(axis=1)
    shortage_cost = problem.penalties.cost(market.hours, shed, uncovered)
    cost = unit_cost.sum() + shortage_cost.sum()
    closed, upper = search.gap <= problem.options.mip_gap, max(best.upper, cost)
    details = Details(
        unit={
            "p_worst_mw": p + reserve,
            "energy_cost": energy_cost,
            "reserve_cost": worst_cost - energy_cost,
            **price_parts(recourse, solution, ulmp),
        },
        branch={"p_worst_mw": worst_flow},
        node={"ulmp": ulmp},
        source={
            "forecast_mw": problem.forecast(),
            "deviation_mw": response.deviation * market.sources.sign,
            "uncovered_mw": left * market.sources.sign,
        },
        run={
            "lower_bound": min(search.lower, cost),
            "upper_bound": upper if upper < np.inf else np.nan,
            "worst_proved": bool(upper - cost <= 1e-6 * max(abs(cost), 1.0)),
            **{name: float(own) for name, own in problem.budgets.items()},
        },
    )
    return Clearing(
        status="optimal" if closed else "time_limit" if search.timed_out else "gap_open",
        gap=search.gap,
        robust=best.always_served and not shed.any() and not left.any(),
        dispatch=dispatch,
        prices=prices,
        uncovered=uncovered,
        unit_cost=unit_cost,
        shortage_cost=shortage_cost,
        details=details,
    )


def _split(recourse: Recourse, response: ScenarioDispatch) -> tuple[Floats, Floats, Floats, Floats]:
    """Only one of the two dispatches has a cost. The other is made as cheap as the first allows."""
    problem, solution = recourse.problem, response.solution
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
    with problem.clock.share(np.inf):
        solution = _solve_held(other, response.deviation, fixed)
    p, moved = (solution.values(own.p) + 0.0 for own in (other.base, other.scenario))
    return p, moved, other.base.grid.flows(solution), other.scenario.grid.flows(solution)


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
