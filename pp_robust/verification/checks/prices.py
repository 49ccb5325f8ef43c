"""LMPs against the network: where they exist, their parts, and the branch prices behind them."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.checks.losses import check_loss_prices
from pp_robust.verification.facts.case import Case, as_reported
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Flags, Floats


def check_lmps(case: Case, log: Log) -> None:
    check_lmp_table(case, log)
    weights = case.limits.gathered(case.limits.flow_price)
    check_network_prices(case, log, "lmp_network", "lmp", case.lossless_lmp, weights)


def check_lmp_table(case: Case, log: Log) -> None:
    buses, priced = case.grid.buses, ~np.isnan(case.lmp)
    movable = _movable(case) & case.priced_periods
    log.flag("price_exists", movable & ~priced, buses, "lmp is NaN, though its island can move")
    log.flag("price_exists", priced & ~movable, buses, "lmp is {0:g}, though none exists", case.lmp)
    _check_parts(case, log)


def check_network_prices(
    case: Case, log: Log, check: str, name: str, prices: Floats, branch_prices: Floats
) -> None:
    """Stationarity in the angles: within an island, only branch prices set buses apart (8)."""
    grid = case.grid
    expected = -case.topology.weighted(branch_prices)[:, grid.node[: len(grid.buses)]]
    error = case.topology.from_reference(prices - expected)
    name += ", given its island's first bus and the branch prices,"
    tolerance = tolerances.price(np.hstack([prices, branch_prices]))
    where = ~np.isnan(prices) & (case.topology.island >= 0)
    log.differs(check, name, prices, prices - error, tolerance, grid.buses, where)


def check_congestion(case: Case, log: Log, price: Floats) -> None:
    """A branch has a price for the forecast only if it is full in that direction."""
    branches, limits = case.grid.branches, case.limits
    headroom = np.where(price > 0, *(limits.headroom(to)[:, : limits.real] for to in DIRECTIONS))
    idle = (np.abs(price) > case.price_tolerance) & ~(headroom <= tolerances.AT_LIMIT_MW)
    message = "has a price of {0:.6g} for the forecast, with {1:.6g} MW to spare"
    log.flag("branch_price", idle, branches.labels, message, price, headroom)


def _movable(case: Case) -> Flags:
    """Periods by buses: whether anything in the bus's island can change its power."""
    elements, topology = case.elements, case.topology
    free = elements.live & case.on & (elements.high > elements.low) | case.sheddable
    free |= case.may_buy
    ends = elements.terminals
    return topology.at_buses(topology.by_island(free[:, ends.owner].astype(float), ends.bus)) > 0


def _check_parts(case: Case, log: Log) -> None:
    grid, topology, parts = case.grid, case.topology, case.lmp_parts
    tolerance = case.price_tolerance
    weight = case.fixed_demand
    worth, mw = (topology.at_buses(topology.by_island(x)) for x in (weight * case.lmp, weight))
    # An island without fixed demand may take any one figure as its energy price.
    shared = parts["energy"] - topology.from_reference(parts["energy"])
    energy = np.where(mw > 0, worth / mw, shared)
    energy[np.isnan(case.lmp)] = np.nan
    expected = {"energy": energy, "congestion": case.lossless_lmp - parts["energy"]}
    if case.losses is None:
        expected["loss"] = 0 * case.lmp
    else:
        check_loss_prices(case, log)
    for part, values in expected.items():
        log.differs("lmp_parts", f"lmp_{part}", parts[part], values, tolerance, grid.buses)
    lacking = np.isnan(parts["energy"]) & ~np.isnan(case.lmp)
    log.flag("lmp_parts", lacking, grid.buses, "lmp_energy is NaN")


def check_branch_prices(case: Case, log: Log, binding: bool = True) -> None:
    """Unless `binding`, the prices are those of another dispatch."""
    labels, tolerance = case.grid.branches.labels, case.price_tolerance
    limit = case.limits.bound["forward"][:, : len(labels)]
    for to, sign in DIRECTIONS.items():
        margin, price = case.margin[to], case.margin_price[to]
        raised = case.grid.branches.limit + case.limits.violation[to][:, : len(labels)]
        expected = as_reported(raised - sign * case.flow)
        stated = case.topology.carrying | ~np.isnan(margin)
        log.differs("branch_reserve", f"reserve_{to}_mw", margin, expected, MW, labels, stated)
        valid = np.where(np.isinf(limit), 0, np.maximum(price, 0))
        log.differs("branch_price", f"reserve_{to}_price", price, valid, tolerance, labels)
    forward, backward = case.margin_price["forward"], case.margin_price["backward"]
    forecast = case.limits.forecast_price[:, : len(labels)]
    check_congestion(case, log, np.where(binding | np.isinf(limit), forecast, 0))
    shadow = np.abs(forecast) + forward + backward
    log.differs("branch_price", "shadow_price", case.shadow_price, shadow, tolerance, labels)
