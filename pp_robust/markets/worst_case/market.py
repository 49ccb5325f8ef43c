"""From a market model to its clearing."""

from pp_robust.formulation.side.hook import RESERVES, Hook
from pp_robust.formulation.side.side import read_side
from pp_robust.markets import Cleared
from pp_robust.markets.standard_form import in_standard_form
from pp_robust.markets.worst_case.bounds import Bounding
from pp_robust.markets.worst_case.diagnosis import infeasible_error
from pp_robust.markets.worst_case.outcome import to_clearing
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.markets.worst_case.settlement import settle
from pp_robust.options import Options
from pp_robust.solving.clock import Clock
from pp_robust.solving.search import Infeasible
from pp_robust_converters.model import MarketModel


@in_standard_form
def clear_worst_case(
    market: MarketModel, options: Options, clock: Clock, hook: Hook | None = None
) -> Cleared:
    problem = Problem(market, options, clock, read_side(market, hook, lacks=RESERVES))
    search = Bounding(problem)
    try:
        best = search.run()
    except Infeasible:
        raise infeasible_error(problem, search) from None
    clearing = to_clearing(search, best)
    return Cleared(problem.market, clearing, settle(problem, clearing))
