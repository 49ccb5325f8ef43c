"""Convex-hull prices for a day-ahead schedule."""

from dataclasses import replace

import numpy as np

from pp_robust.markets.day_ahead.model import DayAhead
from pp_robust.outcome import Prices
from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import GiveUp
from pp_robust.solving.decomposition.ascent import Ascent
from pp_robust.solving.decomposition.hull import Hull, HullPrices
from pp_robust.solving.decomposition.patterns import Patterns
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import Units
from pp_robust.solving.price_rule import marked
from pp_robust.solving.search import LazyRows, Outcome
from pp_robust_converters.errors import MarketError

GAP = 1e-4  # unless mip_gap is less
_FIRST_MARGIN = 0.02  # of a price, around those of the relaxation


def hull_prices(
    model: DayAhead, outcome: Outcome, gap: float, clock: Clock
) -> tuple[HullPrices, Prices]:
    """The schedule's model goes on, since it has most of the flow rows and cuts already."""
    schedule, program, relaxed = model.schedule, model.schedule.program, outcome.search.relaxed
    assert model.squares and relaxed and relaxed.columns is not None
    assert outcome.solution.columns is not None and outcome.search.priced
    clock.show("convex-hull prices")
    lazy = LazyRows([schedule.grid.add_violated], model.cuts.add_heuristic, model.cuts.add_any)
    plan = model.squares.polished(outcome.solution.columns)
    cost = float(program.costs()[: len(plan)] @ plan) + program.fixed_cost
    first = replace(outcome.solution, cost=cost if outcome.complete else np.inf)
    try:
        split = Split(program, program.switches())
        units, price = Units(program, split, clock, exact=True), model.offers().price
        ascent = Ascent(program, split, units, outcome.search.priced, price, _FIRST_MARGIN)
        patterns = Patterns(program, split, clock)
        patterns.add(outcome.solution.columns)
        patterns.add(relaxed.columns, ~units.fractional(relaxed.columns))
        steps = model.squares.polished, model.price_rule, schedule.grid.add_binding
        with schedule.partly_on():
            hull = Hull(program, ascent, patterns, first, lazy, *steps).run(min(gap, GAP))
    except GiveUp:
        raise MarketError(
            "The convex-hull prices were not found. Look for limits or costs that are many orders "
            "of magnitude apart, or give pricing='relaxed'."
        ) from None
    prices = model.prices(hull.solution)
    return hull, marked(prices, hull.kinks) if hull.kinks else replace(prices, unique=False)
