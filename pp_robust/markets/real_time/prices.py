"""Prices from the duals of (P), and those of the first period alone from (PM)."""

from dataclasses import dataclass, replace

import numpy as np

from pp_robust.markets.real_time.model import RealTime
from pp_robust.outcome import Prices
from pp_robust.settlement.components import energy_price
from pp_robust.solving.lexicographic import Slopes
from pp_robust.solving.price_rule import Kinks, marked
from pp_robust.solving.priced_load import dearest_unit
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class RampingPrices:
    """`limits` has a price for each row of `UnitLimits`."""

    shared: Prices
    limits: dict[str, Floats]


def dual_prices(
    model: RealTime, solution: Solution, kinks: dict[str, Kinks] | None = None
) -> RampingPrices:
    """Equations (30) and (31)."""
    hours = model.market.hours
    forward, backward = (-solution.duals(model.branches.rows)).clip(0)
    imposed = 0.0 if model.side is None else model.side.flow_prices(solution)
    lmp = model.grid.node_duals(solution, forward - backward + imposed) / hours
    up, down = model.requirements.prices(solution)
    limits = {
        name: (-solution.duals(rows)).clip(0) / hours for name, rows in model.unit_rows.items()
    }
    shared = _prices(model, lmp, forward / hours, backward / hours)
    shared = replace(shared, required_up=up, required_down=down, imposed=imposed / hours)
    shared = replace(shared, loss=model.grid.loss_duals(solution) / hours)
    if model.products is not None:
        shared = replace(shared, products=model.products.prices(solution))
    return RampingPrices(shared if kinks is None else marked(shared, kinks), limits)


def first_period_prices(model: RealTime, solution: Solution, slopes: Slopes) -> RampingPrices:
    """The change in the first period's cost when a load, or a limit, moves in all periods.

    Equations (42)-(46) give the same wherever the prices of (P) are unique.
    """
    market, rows = model.market, model.branches.rows

    def first_only(values: Floats) -> Floats:
        by_period = np.full((market.periods, len(values)), np.nan)
        by_period[0] = np.where(np.abs(values) < 1e-9, 0.0, values) / market.hours
        return by_period

    def tightened(grid: np.ndarray, by: float = -1.0) -> Floats:
        binds = slopes.active(grid).any(axis=0)
        found = np.zeros(grid.shape[1])
        found[binds] = [slopes.along_or_back(own, by) for own in grid.T[binds]]
        return first_only(found)

    forward, backward = map(tightened, rows)
    more, less = _load_slopes(model, slopes)
    side = np.select([~np.isnan(more), ~np.isnan(less)], [1.0, -1.0], 0.0)
    lmp = np.select(
        [side > 0, side < 0], [more, less], dearest_unit(market, solution.values(model.p))[0]
    )
    priced = model.supply.priced(market.commitment.committed.astype(float))[0]
    unique = np.ones(market.periods, bool)
    unique[0] = np.allclose(more[priced], less[priced], rtol=1e-6, atol=1e-4 * market.hours)
    sides = np.tile(side, (market.periods, 1))
    shared = _prices(model, first_only(lmp), forward, backward)
    shared = replace(shared, side=sides, unique=unique)
    if model.products is not None:
        shared = replace(shared, products=tightened(model.products.rows, 1.0))
    if model.supply.losses is not None:
        weights = model.supply.losses.physics.tangent(model.grid.flows(solution))[1]
        shared = replace(shared, loss=-energy_price(market, shared.lmp) * weights)
    return RampingPrices(shared, {name: tightened(own) for name, own in model.unit_rows.items()})


def _load_slopes(model: RealTime, slopes: Slopes) -> Floats:
    """By node, the cost of more load and the saving from less. Nodes that look alike to the full
    branches share their solves."""
    terms, supplied = model.grid.load_terms + model.branches.load_terms, model.market.supplied
    terms += [] if model.side is None else model.side.load_terms()
    rows = np.array([term.row for term in terms], np.int64)
    active = np.flatnonzero(slopes.active(rows))
    moved, column = np.unique(rows[active], return_inverse=True)
    shifts = np.zeros((model.market.network.nodes, len(moved)))
    for at, own in zip(active, column, strict=True):
        shifts[:, own] += terms[at].weights * supplied[terms[at].period]
    _, first, kind = np.unique(shifts.round(10) + 0.0, True, True, axis=0)
    found = [[slopes.along(moved, own), -slopes.along(moved, -own)] for own in shifts[first]]
    return np.array(found)[kind].T


def _prices(model: RealTime, lmp: Floats, forward: Floats, backward: Floats) -> Prices:
    exists = model.supply.priced(model.market.commitment.committed.astype(float)) & ~np.isnan(lmp)
    return Prices.of_network(exists, lmp, 0 * forward, forward, backward)
