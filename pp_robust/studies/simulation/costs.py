"""Whether a day's real-time market uses chords or exact quadratics: one choice for all windows."""

from collections.abc import Callable
from dataclasses import replace

from pp_robust.markets.cost_error import too_coarse, with_chords
from pp_robust.options import Options
from pp_robust.results.result import Result
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.rolling import Rolled


def roll_refined(
    plan: Plan, day_ahead: Result, options: Options, roll: Callable[[Plan], Rolled]
) -> tuple[Plan, Rolled]:
    """`plan` has exact quadratics. They stay if the day ahead had them, or chords fall short."""
    actual, error = with_chords(plan.actual, options)
    follows = options.cost_segments is None and day_ahead.run["exact_costs"].iloc[0]
    if error and not follows and not too_coarse(error, day_ahead.cost, options):
        cut = replace(plan, actual=actual, cost_error=error)
        rolled = roll(cut)
        if not too_coarse(error, rolled.clearing.cost, options):
            return cut, rolled
    return plan, roll(plan)
