"""Why no commitment serves the set: solve for the least deviation left uncovered."""

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.markets.infeasibility import message
from pp_robust.markets.infeasibility.causes import forecast_error, units_in_the_way
from pp_robust.markets.infeasibility.conflicts import ramp_conflict
from pp_robust.markets.infeasibility.products import product_error
from pp_robust.markets.infeasibility.side import free_shortage, side_error
from pp_robust.markets.infeasibility.storage import storage_conflict
from pp_robust.markets.worst_case.bounds import Bounding
from pp_robust.markets.worst_case.master import Master
from pp_robust.markets.worst_case.plan import Plan
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.outcome import Dispatch
from pp_robust.solving.search import Infeasible
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError

_GAP = 0.01


def infeasible_error(problem: Problem, search: Bounding) -> InfeasibleError:
    return message.explain(
        problem.market,
        problem.clock,
        lambda: _cause(problem.with_side(None), search),
        lambda: _side(problem, search),
    )


def _side(problem: Problem, search: Bounding) -> InfeasibleError | None:
    if problem.side is None:
        return None
    free = problem.with_penalties(**vars(free_shortage(problem.options)))
    master = search.master(free.with_side(problem.side.loosened()))
    solution = master.solve(_GAP).finished
    sides = [stage.side for stage in master.stages if stage.side is not None]
    # A scenario that is not the worst may miss them for free, and then has no prices.
    missed = [own.missed(solution) * (own.shadow_prices(solution) != 0) for own in sides]
    return side_error(sides[0], np.max(missed, axis=0))


def _cause(problem: Problem, search: Bounding) -> InfeasibleError | None:
    market = problem.market
    master = search.master(problem.with_penalties(reserve_shortage=1.0, unit_costs=False))
    try:
        solution = master.solve(_GAP).finished
    except Infeasible:
        return ramp_conflict(market) or storage_conflict(market) or _forecast(problem)
    # A scenario that is not the worst may be short for free, and then has no prices.
    priced = [own for own in master.stages if own.prices(solution).any()]
    left = [np.abs(own.uncovered(solution)).sum(axis=1) for own in priced]
    if not left or np.max(left) < message.SMALL:
        errors = (product_error(own.products, solution) for own in master.reserves)
        return next(filter(None, errors), None)
    worst = int(np.max(left, axis=1).argmax())
    failure = message.uncertain_failure(left[worst])
    stage = priced[worst]
    plan = master.plan(solution)
    period = failure.period
    moved = solution.values(stage.p)
    branch = stage.grid.branch_duals(solution)
    price = stage.prices(solution)[period]
    units = units_in_the_way(stage.market, _dispatch(plan, moved), period, [price], reserve=False)
    if stage.base:
        least, most = (own[period] for own in plan.reserves(problem))
        change = (moved - solution.values(stage.base.p))[period]
        held = {
            market.units.key(unit): f"max_reserve_{way}_mw"
            for way, headroom in (("up", most - change), ("down", change - least))
            for unit in np.flatnonzero(headroom < 1e-6).tolist()
        }
        units = [
            (*own[:2], held.get(own[:2], own[2]) if "ramp" in own[2] else own[2]) for own in units
        ]
    return failure.error(market, branch[period], units)


def _forecast(problem: Problem) -> InfeasibleError | None:
    may_shed = problem.penalties.shortage is not None
    master = Master(problem.with_penalties(**vars(Penalties.least_imbalance(may_shed))), [None])
    solution, base = master.solve(_GAP).finished, master.stages[0]
    dispatch = _dispatch(master.plan(solution), solution.values(base.p))
    return forecast_error(problem.market, base.grid, solution, dispatch, may_shed)


def _dispatch(plan: Plan, p: Floats) -> Dispatch:
    return Dispatch(plan.on, plan.start, plan.stop, p, *np.zeros((5, *p.shape)))
