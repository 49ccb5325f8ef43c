"""Worst points: inside the set, and priced as the UMPs and the branch prices say (9)-(11)."""

import numpy as np
from scipy import sparse

from pp_robust.solving.threads import linprog
from pp_robust.verification import tolerances
from pp_robust.verification.checks.prices import check_network_prices
from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Floats


def check_points(case: DayAhead, log: Log) -> None:
    points, buses = case.points, case.grid.buses
    _check_inside(case, log.in_periods(points.period))
    unpriced = np.isnan(case.lmp)
    tolerance = tolerances.price(np.hstack([case.lmp, *case.ump.values()]))
    for way, sign in (("up", 1), ("down", -1)):
        total = sign * case.by_period(np.maximum(sign * points.bus_price, 0))
        expected = np.where(unpriced, np.nan, total)
        log.differs("ump", f"ump_{way}", case.ump[way], expected, tolerance, buses)
    limits = case.limits
    net_price = limits.gathered(limits.margin_price["forward"] - limits.margin_price["backward"])
    net_ump = case.ump["up"] + case.ump["down"]
    check_network_prices(case, log, "ump_network", "ump_up + ump_down", net_ump, net_price)
    misfit = np.array([_misfit(case, period) for period in range(case.periods)])
    message = "no split of the branches' reserve prices gives the points' prices; {} per MWh off"
    log.exceeds("ump_network", misfit, tolerance[:, 0], None, message)
    message = "the points' prices exceed reserve_shortage_price by {}"
    log.exceeds("ump", case.scarcity - case.penalty, tolerance[:, 0], None, message)


def _check_inside(case: DayAhead, log: Log) -> None:
    points, labels = case.points, case.source_labels
    size = np.abs(points.deviation)
    end = np.where(
        points.deviation > 0, case.sources.up[points.period], case.sources.down[points.period]
    )
    log.exceeds("worst_point", size - end, MW, labels, "deviates {} MW beyond its interval")
    used = np.where(end > 0, size / end, 0).sum(axis=1)
    message = "a worst point exceeds the budget by {}"
    log.exceeds("worst_point", used - case.budget, tolerances.SHARE, None, message)
    at_bus = points.bus_price[:, case.source_bus]
    tolerance = tolerances.price(points.bus_price)
    name = "a worst point's price"
    log.differs("worst_point", name, points.source_price, at_bus, tolerance, labels, points.listed)


def _misfit(case: DayAhead, period: int) -> float:
    """How far the points' prices are from any that a split of the branch prices gives.

    The tables hold only the sums, over points, of each branch's duals.
    """
    grid = case.topology.at(period)
    priced = ~np.isnan(case.lmp[period]) & (grid.island >= 0)
    prices = grid.from_reference(case.points.bus_price[case.points.period == period])[:, priced]
    forward, backward = (case.limits.margin_price[to][period] for to in ("forward", "backward"))
    ahead, behind = np.flatnonzero(forward > 0), np.flatnonzero(backward > 0)
    sums = np.concatenate([forward[ahead], backward[behind]])
    if not len(sums) or not prices.size:
        return float(np.abs(prices).max(initial=0))
    factors = case.limits.shift_factors(period, np.concatenate([ahead, behind]))
    factors[: len(ahead)] *= -1
    effect = factors[:, grid.node[: len(grid.buses)]][:, priced]
    return float(np.abs(_best_split(effect, prices, sums) @ effect - prices).max())


def _best_split(effect: Floats, prices: Floats, sums: Floats) -> Floats:
    """Duals >= 0, of points by branches, with these sums and nearly these prices."""
    # An orthogonal basis shrinks the LP from a row for each bus to one for each branch.
    basis, triangle = np.linalg.qr(effect.T)
    fit = sparse.kron(sparse.eye(len(prices)), triangle)
    total = sparse.kron(np.ones((1, len(prices))), sparse.eye(len(sums)))
    errors = sparse.eye(fit.shape[0])
    matrix = sparse.bmat([[fit, errors, -errors], [total, None, None]], format="csc")
    cost = np.repeat([0.0, 1.0], [fit.shape[1], 2 * fit.shape[0]])
    solved = linprog(cost, A_eq=matrix, b_eq=np.append(prices @ basis, sums))
    if not solved.success:
        raise RuntimeError(solved.message)
    return solved.x[: fit.shape[1]].reshape(len(prices), len(sums))
