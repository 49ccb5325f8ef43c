"""`explain_price`, and what it returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.explanation.limits import limit_parts, priced_limits
from pp_robust.analysis.explanation.marginal import unit_parts
from pp_robust.results.read_back import STALE, wide
from pp_robust.settlement.components import energy_price
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.convert import to_market_model
from pp_robust_converters.store.arguments import whole
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.results import stored_tables


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """The prices of one bus and period, taken apart. docs/explain.md describes the columns.

    `contribution` sums to `lmp` in `limits`, and again in `units`. In `worst_points`, `ump_up`
    and `ump_down` sum to the UMPs, and `contribution` to that of the limits kept for reserve.
    """

    bus: int
    period: int
    lmp: float
    ump_up: float
    ump_down: float
    limits: pd.DataFrame
    worst_points: pd.DataFrame
    units: pd.DataFrame

    def __repr__(self) -> str:
        lines = [
            f"Bus {self.bus} in period {self.period}: LMP {self.lmp:,.2f}, "
            f"UMP {self.ump_up:,.2f} up and {self.ump_down:,.2f} down, per MWh"
        ]
        for title, table in (
            ("By limit", self.limits),
            ("By worst point", self.worst_points),
            ("By marginal unit", self.units),
        ):
            if len(table):
                shown = table.dropna(axis=1, how="all").astype(object)
                cells = shown.map(lambda cell: f"{cell:,.2f}" if isinstance(cell, float) else cell)
                text = cells.where(shown.notna(), "-").to_string(index=False)
                lines += ["", title, *(f"  {line}" for line in text.splitlines())]
        return "\n".join(lines)


def explain_price(net: pandapowerNet, bus: int | str, period: int = 0) -> Explanation:
    """The binding constraints, worst points and marginal units behind a day-ahead price.

    Parameters
    ----------
    net : pandapowerNet
        Cleared in the day-ahead market.
    bus : int or str
        An index or a name in `net.bus`.
    period : int
        Counted from 0.

    Returns
    -------
    Explanation
        The LMP and the UMPs, each taken apart. See docs/explain.md.

    Raises
    ------
    InputError
        If the net has no day-ahead results or has changed since, or the bus has no price.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> result = pp_robust.clear(net)
    >>> by_constraint = pp_robust.explain_price(net, bus=3, period=20).limits
    """
    tables = stored_tables(net, "bus", "unit", "load")
    run = tables["run"].iloc[0]
    if run["market"] != "day_ahead":
        raise InputError("Only day-ahead prices can be explained. Clear with market='day_ahead'.")
    period = whole("period", period, 0, run["periods"] - 1)
    bus = ElementFinder(net.bus, "bus").find(bus, "The bus to explain")
    secured = bool(run.get("line_security", False))
    minutes = float(run["period_minutes"])
    segments = None if run.get("exact_costs", False) else int(run["cost_segments"])
    market, _ = to_market_model(net, minutes, segments, 0.0, "day_ahead", secured)
    market = market.with_co2_price(run.get("co2_price", 0.0))
    if market.periods != run["periods"]:
        raise InputError(STALE)
    lmp = _by_node(market, wide(tables["bus"], "lmp", market.periods, bus=market.network.buses))
    row = tables["bus"].set_index(["period", "bus"]).loc[period, bus]
    if np.isnan(row["lmp"]):
        raise InputError(
            f"Bus {bus} has no price in period {period}: it has no supply, or nothing in its "
            "island can move. Choose another."
        )
    node = int(market.network.bus_node[market.network.buses == bus][0])
    priced, factors = priced_limits(tables, market, period)
    limits = limit_parts(market, period, node, row["lmp_energy"], priced, factors)
    size = 1 + limits["contribution"].abs().sum()
    if node < 0 or not abs(limits["contribution"].sum() - row["lmp"]) <= 1e-6 * size:
        raise InputError(STALE)
    return Explanation(
        int(bus),
        period,
        float(row["lmp"]),
        float(row["ump_up"]),
        float(row["ump_down"]),
        limits,
        _point_parts(tables, market, period, node),
        unit_parts(tables, market, period, node, lmp[period], factors),
    )


def _by_node(market: MarketModel, by_bus: Floats) -> Floats:
    network = market.network
    values = np.zeros((len(by_bus), network.nodes + 1))
    values[:, network.bus_node] = np.nan_to_num(by_bus)
    return values[:, :-1]


def _point_parts(
    tables: dict[str, pd.DataFrame], market: MarketModel, period: int, node: int
) -> pd.DataFrame:
    """A point's part in the LMP is how far its price at the bus lies from its island's average."""
    none = pd.DataFrame(columns=["period", "point"])
    points, prices = (tables.get(name, none) for name in ("worst_point", "worst_point_bus"))
    rows = []
    for point, own in prices[prices["period"] == period].groupby("point"):
        price = _by_node(market, wide(own.assign(period=0), "price", 1, bus=market.network.buses))
        here, average = price[0, node], energy_price(market, price)[period, node]
        moved = points[(points["period"] == period) & (points["point"] == point)]
        moved = moved.loc[moved["deviation_mw"].abs().sort_values(ascending=False).index]
        cells = moved[["et", "element", "deviation_mw"]].itertuples(index=False)
        words = listing(f"{et} {element} {mw:+,.6g}" for et, element, mw in cells if mw)
        if abs(here) + abs(here - average) > 1e-9:
            rows.append((point, words, max(here, 0.0), min(here, 0.0), here - average))
    return pd.DataFrame(rows, columns=["point", "deviations", "ump_up", "ump_down", "contribution"])
