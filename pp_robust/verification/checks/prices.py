"""LMPs against the network: where they exist, their parts, and the branch prices behind them."""

import numpy as np

from pp_robust.verification import tolerances
from pp_robust.verification.facts.case import Case, as_reported
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import MW
from pp_robust_converters.arrays import Flags, Floats


def check_lmps(case: Case, log: Log) -> None:
    check_lmp_table(case, log)
    weights = case.limits.gathered(case.limits.flow_price)
    check_network_prices(case, log, "lmp_network", "lmp", case.lmp, weights)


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
    expected = -case.angles.weighted(branch_prices)[:, grid.node[: len(grid.buses)]]
    error = grid.from_reference(prices - expected)
    name += ", given its island's first bus and the branch prices,"
    tolerance = tolerances.price(np.hstack([prices, branch_prices]))
    where = ~np.isnan(prices) & (grid.island >= 0)
    log.differs(check, name, prices, prices - error, tolerance, grid.buses, where)


def check_congestion(case: Case, log: Log, price: Floats) -> None:
    """A branch has a price for the forecast only if it is full in that direction."""
    branches = case.grid.branches
    headroom = np.where(case.grid.carrying, branches.limit - np.sign(price) * case.flow, np.inf)
    idle = (np.abs(price) > case.price_tolerance) & ~(headroom <= tolerances.AT_LIMIT_MW)
    message = "has a price of {0:.6g} for the forecast, with {1:.6g} MW to spare"
    log.flag("branch_price", idle, branches.labels, message, price, headroom)


def _movable(case: Case) -> Flags:
    """Periods by buses: whether anything in the bus's island can change its power."""
    elements, grid = case.elements, case.grid
    free = elements.live & case.on & (elements.high > elements.low) | case.sheddable
    free |= case.may_buy
    ends = elements.terminals
    count = totals(free[:, ends.owner].astype(float), grid.island[ends.bus], grid.islands + 1)
    return count[:, grid.island] > 0


def _check_parts(case: Case, log: Log) -> None:
    grid, parts = case.grid, case.lmp_parts
    tolerance = case.price_tolerance
    weight = _fixed_demand(case)
    worth, mw = (totals(x, grid.island, grid.islands + 1) for x in (weight * case.lmp, weight))
    # An island without fixed demand may take any one figure as its energy price.
    shared = parts["energy"] - grid.from_reference(parts["energy"])
    energy = np.where(mw[:, grid.island] > 0, (worth / mw)[:, grid.island], shared)
    energy[np.isnan(case.lmp)] = np.nan
    expected = {"energy": energy, "congestion": case.lmp - parts["energy"], "loss": 0 * case.lmp}
    for part, values in expected.items():
        log.differs("lmp_parts", f"lmp_{part}", parts[part], values, tolerance, grid.buses)
    lacking = np.isnan(parts["energy"]) & ~np.isnan(case.lmp)
    log.flag("lmp_parts", lacking, grid.buses, "lmp_energy is NaN")


def _fixed_demand(case: Case) -> Floats:
    """Periods by buses: what fixed elements draw, and the constant losses of dclines."""
    elements = case.elements
    fixed = ~elements.chosen & ~elements.labels.among("gen", "dcline")
    drawn = -elements.injections(np.where(fixed, elements.high, 0))
    return totals(np.maximum(drawn, 0), elements.terminals.bus, len(case.grid.buses))


def check_branch_prices(case: Case, log: Log, binding: bool = True) -> None:
    """Unless `binding`, the prices are those of another dispatch."""
    labels, tolerance = case.grid.branches.labels, case.price_tolerance
    limit = np.where(case.grid.carrying, case.grid.branches.limit, np.inf)
    for to, sign in DIRECTIONS.items():
        margin, price = case.margin[to], case.margin_price[to]
        expected = as_reported(case.grid.branches.limit - sign * case.flow)
        stated = case.grid.carrying | ~np.isnan(margin)
        log.differs("branch_reserve", f"reserve_{to}_mw", margin, expected, MW, labels, stated)
        valid = np.where(np.isinf(limit), 0, np.maximum(price, 0))
        log.differs("branch_price", f"reserve_{to}_price", price, valid, tolerance, labels)
    forward, backward = case.margin_price["forward"], case.margin_price["backward"]
    forecast = case.limits.forecast_price[:, : len(labels)]
    check_congestion(case, log, np.where(binding | np.isinf(limit), forecast, 0))
    shadow = np.abs(forecast) + forward + backward
    log.differs("branch_price", "shadow_price", case.shadow_price, shadow, tolerance, labels)
