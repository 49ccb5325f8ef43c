"""From a market model to its clearing."""

import numpy as np

from pp_robust.clearing import Clearing
from pp_robust.clock import Clock
from pp_robust.diagnosis.inputs import check_reachable, unbounded_error
from pp_robust.formulation.commitment import switching_costs
from pp_robust.formulation.search import Infeasible, Unbounded
from pp_robust.formulation.supply import Terms
from pp_robust.markets import Cleared
from pp_robust.markets.day_ahead.diagnosis import infeasible_error
from pp_robust.markets.day_ahead.model import DayAhead
from pp_robust.markets.day_ahead.settlement import settle
from pp_robust.options import Options
from pp_robust_converters.model import MarketModel


def clear_day_ahead(market: MarketModel, options: Options, clock: Clock) -> Cleared:
    check_reachable(market, may_shed=options.shortage_price is not None)
    clock.show("building the model")
    terms = Terms(options.shortage_price, options.reserve_penalty)
    model = DayAhead(market, terms, options.budget, clock)
    try:
        outcome = model.solve(options.solver, options.mip_gap)
    except Infeasible:
        raise infeasible_error(market, options, clock) from None
    except Unbounded as far:
        raise unbounded_error(market, model.schedule.dispatch(far.args[0]).p) from None

    solution = outcome.solution
    dispatch = model.schedule.dispatch(solution)
    uncovered = solution.values(model.cuts.uncovered)
    uncovered[uncovered < 1e-9] = 0.0
    unmet = solution.values(np.hstack([model.short_up, model.short_down])).sum(axis=1)
    shortage = (terms.shortage or 0.0) * dispatch.shed.sum(axis=1)
    shortage += (terms.reserve_shortage or 0.0) * (uncovered + unmet)
    running = market.hours * dispatch.on * market.costs.per_hour(dispatch.p)
    served = not uncovered.any() and not dispatch.shed.any()
    clearing = Clearing(
        status="time_limit" if outcome.timed_out else "optimal",
        gap=outcome.gap,
        robust=outcome.complete and served and model.cuts.proved(solution),
        dispatch=dispatch,
        prices=model.prices(solution),
        uncovered=uncovered,
        unit_cost=running + switching_costs(market, dispatch.start, dispatch.stop),
        shortage_cost=market.hours * shortage,
    )
    return Cleared(market, clearing, settle(market, clearing))
