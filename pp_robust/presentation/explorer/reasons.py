"""Why each price is what it is: the parts of `explain_price`, for every bus and period at once."""

from dataclasses import replace
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.explanation.explain import deviations
from pp_robust.analysis.explanation.limits import Parts, price_parts
from pp_robust.analysis.explanation.marginal import marginal_units
from pp_robust.analysis.explanation.period import Period
from pp_robust.presentation.content.scene import Scene
from pp_robust.presentation.explorer.packing import numbers
from pp_robust.presentation.names import printable
from pp_robust.results.elements import Names
from pp_robust_converters.arrays import Floats, Ints

_DECIMALS = 8  # of a shift factor
_MOST_UNITS = 12
_CAUSES = {"forecast": "", "reserve": ", under a deviation", "hook": ", by your hook"}


class _Vectors:
    """Values by bus, each stored once. A constraint's shift factors differ between the periods
    only by a constant, since the loads that they are measured from do."""

    def __init__(self) -> None:
        self.stored: list[Any] = []
        self._place: dict[bytes, int] = {}

    def add(self, values: Floats) -> list[Any]:
        """Its place, and the constant to add."""
        shape = (values - values[0]).round(_DECIMALS) + 0.0
        if (key := shape.round(_DECIMALS - 2).tobytes()) not in self._place:
            self._place[key] = len(self.stored)
            self.stored.append(numbers(shape, _DECIMALS))
        return [self._place[key], float(values[0])]


def price_reasons(net: pandapowerNet, scene: Scene) -> dict[str, Any]:
    first, names = Period.first(net, scene.tables), Names(scene.elements, printable)
    vectors = _Vectors()
    network = first.market.network
    periods: list[dict[str, Any] | None] = []
    node = network.bus_node[pd.Index(network.buses).get_indexer(scene.buses)]
    for t in range(scene.periods):
        now = replace(first, t=t)
        priced = now.rows("bus").set_index("bus")["lmp"].reindex(scene.buses).notna().to_numpy()
        if not priced.any():
            periods.append(None)
            continue
        parts = price_parts(now, node[priced])
        periods.append(
            {
                "parts": _parts(parts, names, vectors, node),
                "points": _points(now, names, vectors, node),
                "units": _units(now, names),
            }
        )
    return {"vectors": vectors.stored, "periods": periods}


def _parts(parts: Parts, names: Names, vectors: _Vectors, node: Ints) -> list[list[Any]]:
    """A label, a price or None, and a vector. The part is the vector, times any price."""
    found: list[list[Any]] = [["Energy", None, *vectors.add(parts.energy[node])]]
    for row, flows in zip(parts.limits.itertuples(), parts.flows, strict=True):
        label = names.branch(row.et, row.element, row.side)
        if row.name == "angle" and row.outage is None:
            label += ", angle"
        elif isinstance(row.outage, str):
            label += f", after {row.outage}"
        found.append([label + _CAUSES[row.cause], row.flow_price, *vectors.add(flows[node])])
    others = {"Losses": parts.losses, "Later periods": parts.rest}
    others |= {f"Contingency {name}": own for name, own in parts.contingencies.items()}
    return found + [
        [name, None, *vectors.add(own[node])] for name, own in others.items() if own.any()
    ]


def _points(now: Period, names: Names, vectors: _Vectors, node: Ints) -> list[list[Any]]:
    """Each worst point's deviations, and its price by bus."""
    points = now.rows("worst_point", "point")
    return [
        [
            deviations(points[points["point"] == point], names),
            *vectors.add(now.by_node(own, "price")[node]),
        ]
        for point, own in now.rows("worst_point_bus", "point").groupby("point")
    ]


def _units(now: Period, names: Names) -> dict[str, Any]:
    """Under other pricing rules, the prices are another dispatch's."""
    if now.run.get("pricing") in ("relaxed", "convex_hull"):
        return {"rows": [], "more": 0}
    rows = marginal_units(now)
    shed = (rows["held_by"] == "shortage").to_numpy()
    labels = names.of(rows["et"], rows["element"].astype(int))
    labels = [f"{label}, shed" if own else label for label, own in zip(labels, shed, strict=True)]
    costs = rows["marginal_cost"].abs().where(shed, rows["marginal_cost"])
    shown = sorted(
        zip(labels, numbers(rows["p_mw"]), numbers(costs), strict=True), key=lambda row: -row[2]
    )
    return {"rows": shown[:_MOST_UNITS], "more": max(len(shown) - _MOST_UNITS, 0)}
