"""`explain_price`, and what it returns."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.explanation.limits import price_parts
from pp_robust.analysis.explanation.marginal import unit_parts
from pp_robust.analysis.explanation.period import Period
from pp_robust.results.elements import Names, describe
from pp_robust.results.read_back import STALE
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.model.hubs import Hub
from pp_robust_converters.store.arguments import whole
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.hubs import names_hub
from pp_robust_converters.store.results import stored_tables

_POINT_COLUMNS = ["point", "deviations", "ump_up", "ump_down", "contribution", "label"]


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """The prices of one bus and period, taken apart. docs/explain.md describes the columns.

    `contribution` sums to `lmp` in `limits`, and again in `units`. In `worst_points`, `ump_up`
    and `ump_down` sum to the UMPs, and `contribution` to that of the limits kept for reserve.
    `ulmp` is the worst-case market's. For a hub, `bus` is its name. `label`, here and in each
    table, names the elements as the pictures do.
    """

    bus: int | str
    period: int
    lmp: float
    ump_up: float
    ump_down: float
    limits: pd.DataFrame
    worst_points: pd.DataFrame
    units: pd.DataFrame
    ulmp: float = np.nan
    label: str = ""

    def __repr__(self) -> str:
        prices = f"LMP {self.lmp:,.2f}, "
        if not np.isnan(self.ump_up):
            prices += f"UMP {self.ump_up:,.2f} up and {self.ump_down:,.2f} down, "
        if not np.isnan(self.ulmp):
            prices += f"ULMP {self.ulmp:,.2f}, "
        lines = [f"{self.label} in period {self.period}: {prices}per MWh"]
        for title, table in (
            ("By limit", self.limits),
            ("By worst point", self.worst_points),
            ("By marginal unit", self.units),
        ):
            if len(table):
                shown = _by_label(table).dropna(axis=1, how="all").astype(object)
                cells = shown.map(lambda cell: f"{cell:,.2f}" if isinstance(cell, float) else cell)
                text = cells.where(shown.notna(), "-").to_string(index=False)
                lines += ["", title, *(f"  {line}" for line in text.splitlines())]
        return "\n".join(lines)


def explain_price(net: pandapowerNet, bus: int | str, period: int = 0) -> Explanation:
    """The binding constraints, worst points and marginal units behind a price.

    Parameters
    ----------
    net : pandapowerNet
        Cleared in any market.
    bus : int or str
        An index or a name in `net.bus`, or the name of a hub.
    period : int
        Counted from 0.

    Returns
    -------
    Explanation
        The LMP and the UMPs, each taken apart. See docs/explain.md.

    Raises
    ------
    InputError
        If the net has no results or has changed since, or the bus has no price.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> result = pp_robust.clear(net)
    >>> by_constraint = pp_robust.explain_price(net, bus=3, period=20).limits
    """
    tables = stored_tables(net, "bus", "unit", "load")
    run = tables["run"].iloc[0]
    period = whole("period", period, 0, run["periods"] - 1)
    at_hub = names_hub(net, bus)
    if not at_hub:
        bus = ElementFinder(net.bus, "bus").find(bus, "The bus to explain")
    now, names = replace(Period.first(net, tables), t=period), Names(describe(net))
    if at_hub:
        why = _of_hub(now, names, next(own for own in now.market.hubs if own.name == bus))
    else:
        why = _of_bus(now, names, int(bus))
    return replace(why, limits=_labelled(why.limits, names), units=_labelled(why.units, names))


def _labelled(table: pd.DataFrame, names: Names) -> pd.DataFrame:
    def label(et: str, element: int) -> str | None:
        return None if pd.isna(element) else names(et, element)

    table = table.assign(label=pd.array(list(map(label, table["et"], table["element"])), object))
    if "bus" in table:
        table["bus_label"] = pd.array([label("bus", bus) for bus in table["bus"]], object)
    return table


def _by_label(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its labels in place of the indices."""
    if "deviations" in table:
        return table.assign(deviations=table["label"]).drop(columns="label")
    element = table["label"].where(table["label"].notna(), table["et"])
    shown = table.assign(element=element, **{"bus": table["bus_label"]} if "bus" in table else {})
    return shown.drop(columns=["et", "label", "bus_label"], errors="ignore")


def _of_hub(now: Period, names: Names, hub: Hub) -> Explanation:
    """Each part is the weighted mean of those of its buses."""
    parts = [_of_bus(now, names, bus) for bus in hub.bus.tolist()]

    def price(name: str) -> float:
        return float(hub.weight @ [getattr(own, name) for own in parts])

    def table(name: str, *summed: str) -> pd.DataFrame:
        frames = [getattr(own, name) for own in parts]
        weighted = [
            own.assign(**{column: weight * own[column] for column in summed})
            for own, weight in zip(frames, hub.weight, strict=True)
            if len(own)
        ]
        if not weighted:
            return frames[0]
        keys = [column for column in frames[0] if column not in summed]
        groups = pd.concat(weighted).groupby(keys, sort=False, dropna=False)
        return groups[list(summed)].sum(min_count=1).reset_index()[frames[0].columns]

    return Explanation(
        hub.name,
        now.t,
        price("lmp"),
        price("ump_up"),
        price("ump_down"),
        table("limits", "flow_per_mw", "contribution"),
        table("worst_points", "ump_up", "ump_down", "contribution"),
        table("units", "change_mw", "contribution"),
        price("ulmp"),
        f"Hub {hub.name}",
    )


def _of_bus(now: Period, names: Names, bus: int) -> Explanation:
    run, period = now.run, now.t
    row, network = now.rows("bus", "ulmp").set_index("bus").loc[bus], now.market.network
    if np.isnan(row["lmp"]):
        reason = "it has no supply, or nothing in its island can move"
        if period and run.get("settle") == "first":
            reason = "only period 0 is settled"
        place = names("bus", bus, full=True)
        raise InputError(f"The {place} has no price in period {period}: {reason}. Choose another.")
    if (node := int(network.bus_node[network.buses == bus][0])) < 0:
        raise InputError(STALE)
    parts = price_parts(now, node)
    limits, scenario = parts.table(node), run["market"] == "worst_case"
    return Explanation(
        bus,
        period,
        float(row["lmp"]),
        float(row["ump_up"]),
        float(row["ump_down"]),
        limits,
        _scenario(now, names, limits) if scenario else _point_parts(now, names, node),
        unit_parts(now, node, parts),
        float(row["ulmp"]),
        names("bus", bus),
    )


def _point_parts(now: Period, names: Names, node: int) -> pd.DataFrame:
    """A point's part in the LMP is how far its price at the bus lies from its island's average."""
    points, rows = now.rows("worst_point", "point"), []
    for point, own in now.rows("worst_point_bus", "point").groupby("point"):
        price = now.by_node(own, "price")
        here, average = price[node], now.average(price)[node]
        if abs(here) + abs(here - average) > 1e-9:
            moved = points[points["point"] == point]
            parts = max(here, 0.0), min(here, 0.0), here - average
            rows.append((point, deviations(moved, Names(None)), *parts, deviations(moved, names)))
    return pd.DataFrame(rows, columns=_POINT_COLUMNS)


def _scenario(now: Period, names: Names, limits: pd.DataFrame) -> pd.DataFrame:
    """The worst-case market has one point."""
    moved = now.rows("uncertainty", "et", "element", "deviation_mw")
    words = deviations(moved, Names(None))
    part = limits.loc[limits["cause"] == "reserve", "contribution"].sum()
    rows = [(0, words, np.nan, np.nan, part, deviations(moved, names))] if words or part else []
    return pd.DataFrame(rows, columns=_POINT_COLUMNS)


def deviations(moved: pd.DataFrame, names: Names) -> str:
    """The largest of a worst point, in words."""
    moved = moved.loc[moved["deviation_mw"].abs().sort_values(ascending=False).index]
    cells = moved[["et", "element", "deviation_mw"]].itertuples(index=False)
    return listing(f"{names(et, element)} {mw:+,.6g}" for et, element, mw in cells if mw)
