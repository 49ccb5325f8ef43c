"""Why a real-time market is infeasible, and whether a longer memory would help."""

import dataclasses

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.requirement import WAYS
from pp_robust.formulation.side.side import Side
from pp_robust.markets.infeasibility import message
from pp_robust.markets.infeasibility.conflicts import conflict
from pp_robust.markets.infeasibility.message import SMALL, Failure
from pp_robust.markets.infeasibility.products import product_error
from pp_robust.markets.infeasibility.side import free_shortage, side_error
from pp_robust.markets.infeasibility.storage import storage_conflict
from pp_robust.markets.real_time.formulation import formulate
from pp_robust.markets.real_time.limits import UnitLimits, unit_limits
from pp_robust.markets.real_time.model import RealTime
from pp_robust.markets.real_time.prices import dual_prices
from pp_robust.options import Options
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.program import Solution
from pp_robust.solving.search import Infeasible
from pp_robust.uncertainty.polyhedron import Polyhedron, with_extent
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel

_MEMORY_SECONDS = 60.0
_GAP = 0.01
_COLUMNS = {
    "capacity_up": "max_p_mw",
    "capacity_down": "min_p_mw",
    "ramp_up": "ramp_up_mw_per_h",
    "ramp_down": "ramp_down_mw_per_h",
    "reserve_up": "max_reserve_up_mw",
    "reserve_down": "max_reserve_down_mw",
}


def infeasible_error(
    market: MarketModel, deviations: Polyhedron, options: Options, clock: Clock, side: Side | None
) -> InfeasibleError:
    return message.explain(
        market,
        clock,
        lambda: _ramp_conflict(market) or storage_conflict(market),
        lambda: _forecast(market, options, clock),
        lambda: _reserve(market, deviations, options, clock),
        lambda: _side(market, deviations, options, clock, side) if side else None,
    )


def _side(
    market: MarketModel, deviations: Polyhedron, options: Options, clock: Clock, side: Side
) -> InfeasibleError | None:
    penalties, memory = free_shortage(options), options.policy_memory
    model = formulate(market, deviations, penalties, memory, side=side.loosened())
    assert model.side is not None
    solution = model.solve(options.solver, _GAP, clock).finished
    return side_error(model.side, model.side.missed(solution))


def _ramp_column(limits: UnitLimits, period: int, unit: int, usual: str) -> str:
    """The column that limits the step into this period."""
    if limits.start[period, unit]:
        return "startup_ramp_mw"
    return "shutdown_ramp_mw" if limits.stop[period, unit] else usual


def _ramp_conflict(market: MarketModel) -> InfeasibleError | None:
    """A unit whose ramps cannot carry it through its commitment and limits."""
    limits = unit_limits(market)
    low = high = np.zeros(len(market.units))
    for t in range(market.periods):
        highest = high + limits.by_name["ramp_up"].bound[t]
        lowest = low - limits.by_name["ramp_down"].bound[t]
        for unit in np.flatnonzero(limits.low[t] > highest + 1e-7).tolist():
            ramp = _ramp_column(limits, t, unit, "ramp_up_mw_per_h")
            return conflict(
                market, unit, t, (limits.low[t] - highest)[unit], "min_p_mw", ramp, "committed"
            )
        for unit in np.flatnonzero(lowest > limits.high[t] + 1e-7).tolist():
            names = (
                ("committed", "shutdown_ramp_mw")
                if limits.stop[t, unit]
                else ("max_p_mw", _ramp_column(limits, t, unit, "ramp_down_mw_per_h"))
            )
            return conflict(
                market, unit, t, (lowest - limits.high[t])[unit], *names, "initial_p_mw"
            )
        low, high = np.maximum(lowest, limits.low[t]), np.minimum(highest, limits.high[t])
    return None


def _forecast(market: MarketModel, options: Options, clock: Clock) -> InfeasibleError | None:
    may_shed = options.shortage_price is not None
    plain = with_extent(market, None).without_requirements()
    model = formulate(plain, Polyhedron(plain, 0.0), Penalties.least_imbalance(may_shed), 0)
    solution = model.solve(options.solver, _GAP, clock).finished
    failure = message.forecast_failure(market, *model.supply.imbalance(solution), may_shed)
    return _error(model, solution, failure)


def _reserve(
    market: MarketModel, deviations: Polyhedron, options: Options, clock: Clock
) -> InfeasibleError | None:
    penalties = Penalties.least_reserve_shortage(options.shortage_price is not None)
    model = formulate(market, deviations, penalties, options.policy_memory)
    solution = model.solve(options.solver, _GAP, clock).finished
    for way, short in zip(WAYS, model.requirements.forbidden(solution, market), strict=True):
        unmet = short.max(axis=1, initial=0.0)
        if unmet.max() >= SMALL:
            failure = message.requirement_failure(unmet, f"the {way}ward ramping requirement")
            return _error(model, solution, failure)
    widest = np.maximum(market.sources.above, market.sources.below)
    uncovered = (model.policy.uncovered_share(solution) * widest).sum(axis=1)
    if uncovered.max() < SMALL:
        return product_error(model.products, solution)
    advice = _memory_advice(market, deviations, options, clock)
    return _error(model, solution, message.uncertain_failure(uncovered, advice))


def _memory_advice(
    market: MarketModel, deviations: Polyhedron, options: Options, clock: Clock
) -> str:
    """Tries one more period, then all. That can be slow, so the trials have a deadline."""
    own, whole = options.policy_memory, market.periods - 1 - int(deviations.period.min())
    penalties = Penalties(0.0 if options.shortage_price else None, unit_costs=False)
    trials = Clock(min(_MEMORY_SECONDS, clock.left() / 2))

    def feasible(trial: MarketModel, memory: int) -> bool:
        try:
            formulate(trial, deviations, penalties, memory).solve(options.solver, _GAP, trials)
        except Infeasible:
            return False
        return True

    try:
        # If periods that nothing ties together fail, knowing the past is of no use.
        apart = all(
            len(set(deviations.period[block.coordinates])) == 1 for block in deviations.blocks
        )
        if own < whole and not (apart and not feasible(_untied(market), 0)):
            for memory in sorted({own + 1, whole}):
                if feasible(market, memory):
                    return f" More memory would help: it is feasible with policy_memory={memory}."
    except OutOfTime:
        return " Whether a larger policy_memory would help could not be found in time."
    return " A larger policy_memory would not help."


def _untied(market: MarketModel) -> MarketModel:
    """The market without ramps, and without limits on stored energy."""
    ramps, store = market.ramps, market.storage
    fast = {name: np.full_like(getattr(ramps, name), np.inf) for name in ("up", "down")}
    return dataclasses.replace(
        market, ramps=dataclasses.replace(ramps, **fast), storage=store.emptied()
    )


def _error(model: RealTime, solution: Solution, failure: Failure) -> InfeasibleError | None:
    """The limits in the way are those with a dual, in the period or on the step out of it."""
    if failure.missing.max() < SMALL:
        return None
    market, limits, t = model.market, model.limits, failure.period
    prices, found = dual_prices(model, solution), []
    for name, price in prices.limits.items():
        for step, unit in np.argwhere(price[t : t + 1 + name.startswith("ramp")] > 1e-6).tolist():
            column = _COLUMNS[name]
            if name.startswith("ramp"):
                column = _ramp_column(limits, t + step, unit, column)
            found.append((*market.units.key(unit), column))
    stores = (
        np.abs(solution.duals(model.storage.rows[name])[t:]) > 1e-6 for name in ("full", "empty")
    )
    for unit in market.storage.unit[np.vstack(list(stores)).any(axis=0)]:
        found.append((*market.units.key(unit), "max_e_mwh"))
    for unit in np.flatnonzero(~market.commitment.committed[t]).tolist():
        found.append((*market.units.key(unit), "committed"))
    return failure.error(market, prices.shared.signed_price[t], list(dict.fromkeys(found)))
