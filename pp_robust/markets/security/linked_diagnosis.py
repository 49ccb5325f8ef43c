"""Why the security market is infeasible where storage or ramps tie its periods together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.side import Side
from pp_robust.markets.infeasibility import message
from pp_robust.markets.infeasibility.message import SMALL, Failure
from pp_robust.markets.infeasibility.products import product_error
from pp_robust.markets.infeasibility.side import free_shortage, side_error
from pp_robust.markets.infeasibility.storage import storage_conflict
from pp_robust.markets.security.diagnosis import infeasible_error
from pp_robust.markets.security.formulation import formulate
from pp_robust.markets.security.linked import formulate_linked
from pp_robust.options import Options
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock
from pp_robust.solving.program import is_variable
from pp_robust.solving.search import Infeasible
from pp_robust_converters.arrays import shifted
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import secured

_GAP = 0.01
_TOGETHER = "each period can be cleared alone, but not all together"


def linked_error(
    market: MarketModel,
    states: Sequence[LosslessStates],
    options: Options,
    clock: Clock,
    side: Side | None,
) -> InfeasibleError:
    free = free_shortage(options)
    shortage, uncovered = free.shortage, None if options.reserve_penalty is None else 0.0
    whole, market = market, market.without_requirements()

    def limits() -> InfeasibleError | None:
        if side is None:
            return None
        model = formulate_linked(whole, states, free, options, clock, side=side.loosened())
        assert model.side is not None
        try:
            solution = model.solve(options.solver, _GAP, clock).finished
        except Infeasible:
            return None
        return side_error(model.side, model.side.missed(solution))

    def products() -> InfeasibleError | None:
        """Unless the market fails without them too."""
        if whole.products is None:
            return None
        try:
            formulate_linked(market, states, free, options, clock).solve(
                options.solver, _GAP, clock
            )
        except Infeasible:
            return None
        least = Penalties(shortage, 1.0, unit_costs=False)
        model = formulate_linked(whole, states, least, options, clock)
        if uncovered is None:
            for own in model.periods:
                for cell in own.cuts.uncovered[is_variable(own.cuts.uncovered)]:
                    cell.setub(0.0)
        return product_error(model.products, model.solve(options.solver, _GAP, clock).finished)

    def alone() -> InfeasibleError | None:
        for period, own in enumerate(states):
            try:
                formulate(market, period, own, free, options, clock).solve(options.solver, clock)
            except Infeasible:
                return infeasible_error(market, period, own, options, clock)
        return None

    def ramps() -> InfeasibleError | None:
        model = formulate_linked(market, states, free, options, clock, soft_ramps=True)
        try:
            too_fast = model.solve(options.solver, _GAP, clock).finished.values(model.too_fast)
        except Infeasible:
            return None
        missing = too_fast.sum(axis=(0, 2))
        text = f"{_TOGETHER}; the units would pass their ramps by {missing.max():,.6g} MW."
        failure = Failure(missing, text, "Loosen a ramp, or leave period_ramps out")
        t, on = failure.period, market.commitment.committed
        was_on, found = shifted(on, 1, market.commitment.initially_on), []
        for way, unit in np.argwhere(too_fast[:, t] >= SMALL).tolist():
            column = ("ramp_up_mw_per_h", "ramp_down_mw_per_h")[way]
            if on[t, unit] != was_on[t, unit]:
                column = "startup_ramp_mw" if on[t, unit] else "shutdown_ramp_mw"
            found.append((*market.units.key(unit), column))
        return (
            failure.error(market, np.zeros(len(market.network.branches)), found) if found else None
        )

    def energy() -> InfeasibleError | None:
        penalties = Penalties(shortage, 1.0, imbalance=1.0, unit_costs=False)
        loose = replace(options, period_ramps=False)
        model = formulate_linked(market, states, penalties, loose, clock)
        solution = model.solve(options.solver, _GAP, clock).finished
        missing = np.array(
            [
                np.sum(own.grid.supply.imbalance(solution))
                + solution.values(own.cuts.uncovered).sum()
                for own in model.periods
            ]
        )
        if missing.max() < SMALL:
            return None
        text = f"{_TOGETHER}; for want of stored energy or room, it is {missing.max():,.6g} MW off."
        failure = Failure(missing, text, "Loosen one of these limits, or set shortage_price")
        stores = [(*market.units.key(unit), "max_e_mwh") for unit in market.storage.unit.tolist()]
        return failure.error(
            secured(market), model.periods[failure.period].base_duals(solution)[1], stores
        )

    return message.explain(
        market, clock, lambda: storage_conflict(market), alone, limits, products, ramps, energy
    )
