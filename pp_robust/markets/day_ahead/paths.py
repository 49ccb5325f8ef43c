"""How much of the set a given commitment follows on every path, and a path that it cannot follow.

The first is the multistage market with the set's size as its objective. The second is a search
among paths that are known in advance: what fails with foresight fails under any policy.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.flexible import with_storage_rule
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.side import read_side
from pp_robust.markets.day_ahead.formulation import formulate
from pp_robust.markets.infeasibility.causes import forecast_error
from pp_robust.markets.per_unit import restate, scaled
from pp_robust.options import Options
from pp_robust.solving.bases import base_of
from pp_robust.solving.clock import Clock
from pp_robust.solving.search import Infeasible
from pp_robust.uncertainty.paths import worst_path
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel, positions
from pp_robust_converters.model.secured import secured
from pp_robust_converters.per_unit import POWER

_GAP = 1e-7
_FAILS_MW = 1e-4
_CLIMBS = 3
_STRETCH = 3.0  # a path that is followed has no prices, so it is stretched until it has


@dataclass(frozen=True)
class PathProof:
    """`path` is periods by sources, in net demand, and `failure` says where it fails."""

    scale: float
    path: Floats | None = None
    failure: InfeasibleError | None = None


def prove_paths(market: MarketModel, on: Flags, options: Options, clock: Clock) -> PathProof:
    base = base_of(market)
    market = _committed(replace(scaled(market, base.inverse), base=base), on)
    scale, prices = _share_followed(market, options, clock)
    if scale == 1:
        return PathProof(scale)
    found = _Search(market, options, clock).failing(prices)
    if found is None:
        return PathProof(scale)
    restate(found[1], base)
    return PathProof(scale, base.times(found[0], POWER), found[1])


def _committed(market: MarketModel, on: Flags) -> MarketModel:
    """With hard limits only. Requirements are left out, since real time may call on them."""
    market = secured(_with_hard_limits(market.without_requirements()), screened=True)
    on = on | ~market.units.producer
    timing = market.commitment
    timing = replace(timing, must_run=on & ~timing.must_rest, must_rest=~on | timing.must_rest)
    return replace(market, commitment=timing, reserve_costs=None)


def _with_hard_limits(market: MarketModel) -> MarketModel:
    network, gates = market.network, market.flowgates
    if network.branches.violation_price is not None:
        network = network.with_limits(violation_price=None, emergency_violation_price=None)
    gates = gates and replace(gates, violation_price=gates.violation_price + np.inf)
    return replace(market, network=network, flowgates=gates)


def _share_followed(market: MarketModel, options: Options, clock: Clock) -> tuple[float, Floats]:
    """Also the prices of its worst points, by periods and sources."""
    prices = np.zeros(market.sources.above.shape)
    market = with_storage_rule(market, "none" if options.storage_reserve == "none" else "horizon")
    side = read_side(market, None, deviates=options.budget > 0 and market.sources.may_deviate)
    free = Penalties(unit_costs=False)
    model = formulate(market, free, options.budget, clock, side, multistage=True, shrinks=True)
    try:
        solution = model.solve(options.solver, _GAP, clock).finished
    except Infeasible:
        return 0.0, prices
    for point in model.cuts.worst_points(solution):
        prices[point.period] += point.node_price[market.sources.node]
    given_up = solution.values(model.cuts.given_up).item()
    proved = model.cuts.proved(solution)
    return proved * (
        1.0 if given_up < 1e-9 else float(np.floor(1e6 * (1 - given_up)) / 1e6)
    ), prices


class _Search:
    def __init__(self, market: MarketModel, options: Options, clock: Clock) -> None:
        # Real time gives up a storage's last level to save load.
        store = market.storage
        store = replace(
            store, final=store.lowest[-1], most_final=store.highest[-1], cyclic=store.cyclic & False
        )
        self._market, self._options, self._clock = replace(market, storage=store), options, clock

    def failing(self, prices: Floats) -> tuple[Floats, InfeasibleError] | None:
        for weights in self._starts(prices):
            for _ in range(_CLIMBS):
                path = self._path(weights)
                error, following = self._tried(path)
                if error is not None:
                    return self._shortest(weights, path, error)
                following = self._tried(_STRETCH * path)[1]
                if not following.any() or np.array_equal(self._path(following), path):
                    break
                weights = following
        return None

    def _starts(self, prices: Floats) -> Iterator[Floats]:
        swinging = (-1.0) ** np.arange(len(prices))[:, None] + 0 * prices
        yield from (prices, swinging, -swinging, 1 + 0 * prices, -1 + 0 * prices)

    def _shortest(
        self, weights: Floats, path: Floats, error: InfeasibleError
    ) -> tuple[Floats, InfeasibleError]:
        """One that deviates only near the failure is easier to read."""
        away = np.abs(np.arange(len(path)) - (error.period or 0))[:, None]
        for width in (2**own for own in range(len(path).bit_length() - 1)):
            near = self._path(weights * (away <= width))
            if (own := self._tried(near)[0]) is not None:
                return near, own
        return path, error

    def _path(self, weights: Floats) -> Floats:
        return worst_path(self._market.sources, self._options.budget, weights)

    def _tried(self, path: Floats) -> tuple[InfeasibleError | None, Floats]:
        """Why the best dispatch for this path fails, and what more demand would add to that."""
        market = _deviated(self._market, path)
        model = formulate(market, Penalties.least_imbalance(False), 0.0, self._clock)
        solution, grid = (
            model.solve(self._options.solver, _GAP, self._clock).finished,
            model.schedule.grid,
        )
        if np.sum(grid.supply.imbalance(solution)) < _FAILS_MW:
            return None, 0 * path
        prices = grid.node_duals(solution, grid.branch_duals(solution))[:, market.sources.node]
        error = forecast_error(market, grid, solution, model.schedule.dispatch(solution), True)
        return error, np.where(np.abs(prices) > 1e-7, prices, 0.0)


def _deviated(market: MarketModel, path: Floats) -> MarketModel:
    sources, unit, units = market.sources, market.source_units, market.units
    demand = positions([sources.key(at) for at in range(len(sources))], market.demands)[0]
    mw, p_max = market.demands.mw.copy(), units.p_max.copy()
    mw[:, demand[unit < 0]] += path[:, unit < 0]
    p_max[:, unit[unit >= 0]] -= path[:, unit >= 0]
    units = replace(units, p_max=np.maximum(p_max, units.p_min))
    return replace(market, units=units, demands=replace(market.demands, mw=mw))
