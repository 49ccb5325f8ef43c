"""Prices from the duals of (P), and those of the first period alone from (PM)."""

from dataclasses import dataclass

import numpy as np

from pp_robust.clearing import Prices
from pp_robust.formulation.lexicographic import Slopes
from pp_robust.formulation.program import Solution
from pp_robust.markets.real_time.branches import SIGNS
from pp_robust.markets.real_time.model import RealTime
from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class RampingPrices:
    """`limits` has a price for each row of `UnitLimits`."""

    shared: Prices
    limits: dict[str, Floats]


def dual_prices(model: RealTime, solution: Solution) -> RampingPrices:
    """Equations (30) and (31)."""
    hours = model.market.hours
    forward, backward = (-solution.duals(model.branches.rows)).clip(0)
    lmp = model.grid.node_duals(solution, forward - backward) / hours
    up, down = (solution.duals(rows).clip(0) / hours for rows, _ in model.product.values())
    limits = {
        name: (-solution.duals(rows)).clip(0) / hours for name, rows in model.unit_rows.items()
    }
    return RampingPrices(_prices(model, lmp, forward / hours, backward / hours, up, down), limits)


def first_period_prices(model: RealTime, slopes: Slopes) -> RampingPrices:
    """The change in the first period's cost when a load, or a limit, moves in all periods.

    Equations (42)-(46) give the same wherever the prices of (P) are unique.
    """
    market, rows = model.market, model.branches.rows

    def first_only(values: Floats) -> Floats:
        by_period = np.full((market.periods, len(values)), np.nan)
        by_period[0] = np.where(np.abs(values) < 1e-9, 0.0, values) / market.hours
        return by_period

    def tightened(grid: np.ndarray) -> Floats:
        binds = slopes.active(grid).any(axis=0)
        found = np.zeros(grid.shape[1])
        found[binds] = [slopes.along(own, -1.0) for own in grid.T[binds]]
        return first_only(found)

    none = np.zeros((market.periods, 0))
    forward, backward = map(tightened, rows)
    shared = _prices(model, first_only(_lmps(model, slopes)), forward, backward, none, none)
    return RampingPrices(shared, {name: tightened(own) for name, own in model.unit_rows.items()})


def _lmps(model: RealTime, slopes: Slopes) -> Floats:
    """Nodes that look alike to the full branches share one solve."""
    network, rows = model.market.network, model.branches.rows
    way, period, branch = np.nonzero(slopes.active(rows))
    full, which = np.unique(branch, return_inverse=True)
    factors = network.shift_factors(full).T
    _, first, kind = np.unique(
        np.c_[network.island, factors.round(10) + 0.0],
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    found = []
    for node in first:
        balance = model.grid.balance_rows[:, network.island[node]]
        shift = np.r_[np.ones(len(balance)), np.take(SIGNS, way) * factors[node, which]]
        found.append(slopes.along(np.r_[balance, rows[way, period, branch]], shift))
    return np.array(found)[kind]


def _prices(
    model: RealTime, lmp: Floats, forward: Floats, backward: Floats, up: Floats, down: Floats
) -> Prices:
    exists = model.supply.priced(model.market.commitment.committed.astype(float)) & ~np.isnan(lmp)
    none = np.full(lmp.shape, np.nan)
    return Prices(exists, lmp, none, none, 0 * forward, forward, backward, [], up, down)
