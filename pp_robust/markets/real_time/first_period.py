"""Problem (PM): of the cheapest dispatches, the one whose first period is cheapest."""

from dataclasses import replace

import numpy as np

from pp_robust.markets.real_time.model import RealTime
from pp_robust.options import Options
from pp_robust.solving.clock import Clock
from pp_robust.solving.lexicographic import Lexicographic, Slopes
from pp_robust.solving.search import Outcome
from pp_robust.solving.solver import Pinned, Solver


def cheapest_first_period(
    model: RealTime, options: Options, clock: Clock
) -> tuple[Outcome, Slopes]:
    """Both objectives are LPs. Where either would burn energy in a storage with losses, that
    storage takes its direction from a search for the cheapest dispatch."""
    storage, searched = model.storage, None
    held = np.zeros(len(storage.choices.columns), bool)
    while True:
        lexicographic = Lexicographic(model.program, clock)
        solver: Solver = lexicographic
        if searched:
            solver = Pinned(solver, storage.held_as(searched.solution, held))
        solution = model.search(solver, clock).relax()
        cost, burning = solution.cost, storage.choices.needed(solution) & ~held
        if not burning.any():
            lexicographic.prefer(model.program.first_period_costs())
            solution = model.search(solver, clock).relax()
            burning = storage.choices.needed(solution) & ~held
        if not burning.any():
            outcome = searched or Outcome(
                solution, cost, 0.0, True, False, model.search(solver, clock)
            )
            return replace(outcome, solution=solution), lexicographic.slopes()
        held |= burning
        if searched is None:
            with clock.share(0.7):
                searched = model.solve(options.solver, options.mip_gap, clock)
