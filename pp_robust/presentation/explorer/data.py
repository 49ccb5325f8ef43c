"""The numbers and texts of the page."""

from typing import Any

import numpy as np
import pandas as pd

from pp_robust.presentation.content import colours, layout, series
from pp_robust.presentation.content.scale import colour_range
from pp_robust.presentation.content.scene import Scene
from pp_robust.presentation.content.words import account_group, in_words, title_of
from pp_robust.presentation.explorer.packing import grid, numbers
from pp_robust.presentation.names import printable
from pp_robust.results.elements import Names
from pp_robust.results.totals import totals
from pp_robust_converters.errors import check_size

Data = dict[str, Any]

_MOST_CELLS = 6_000_000
_MOST_STATES = 30
_BRANCH = ["et", "element", "side"]


def page_data(scene: Scene) -> Data:
    cells = len(scene.tables["bus"]) + len(scene.tables["branch"])
    advice = "Simulate fewer days, or take the tables with wide or export."
    check_size(cells, _MOST_CELLS, "periods times buses and branches to draw", advice)
    names, (ticks, texts, axis) = Names(scene.elements, printable), scene.time_axis()
    points, geographic = layout.places(scene)
    points = 1000 * (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    links = layout.links(scene)
    zones = scene.elements.loc[scene.elements["et"] == "bus", "zone"]
    return {
        "heading": scene.heading,
        "figures": list(scene.figures.items()),
        "currency": scene.currency,
        "perMwh": scene.per_mwh,
        "when": [scene.when(period) for period in range(scene.periods)],
        "axis": {"ticks": ticks.tolist(), "texts": texts, "title": axis},
        "start": _first_shown(scene),
        "unique": scene.tables["period"].get("price_unique", pd.Series()).ne(False).tolist(),
        "colours": {
            "groups": [*colours.COLOURS, colours.GREY],
            "above": colours.ABOVE,
            "below": colours.BELOW,
            "binding": colours.BINDING,
            "none": colours.GREY,
        },
        "buses": {
            "label": names.of("bus", scene.buses),
            "index": scene.buses.tolist(),
            "zone": zones.fillna("").tolist(),
            "x": numbers(points[:, 0], 2),
            "y": numbers(points[:, 1], 2),
            "geographic": geographic,
            **_power_at_buses(scene),
        },
        "prices": _prices(scene),
        "branches": _branches(scene, names, links),
        "binding": _binding(scene, names, links),
        "dispatch": _dispatch(scene, names),
        "commitment": _commitment(scene, names),
        "reserves": _reserves(scene),
        "money": _money(scene),
    }


def _first_shown(scene: Scene) -> int:
    """The period whose prices lie furthest apart, and of those the dearest."""
    lmp = scene.tables["bus"].groupby("period")["lmp"].agg(["min", "max"]).dropna()
    order = np.lexsort((lmp["max"], (lmp["max"] - lmp["min"]).round(6)))
    return int(lmp.index[order[-1]]) if len(lmp) else 0


def _prices(scene: Scene) -> list[Data]:
    bus, found = scene.tables["bus"], []
    columns = [name for name in series.price_columns(bus) if name != "lmp_side"] or ["lmp"]
    place = scene.buses.get_indexer(bus["bus"])
    for name in columns:
        values = grid(scene.periods, len(scene.buses), bus["period"], place, bus[name])
        if name == "lmp_loss" and not np.nan_to_num(values).any():
            continue
        stored = numbers(values)
        values = np.array(stored, float)
        ranges = [colour_range(own) for own in (values, *values)]
        found.append(
            {
                "column": name,
                "title": title_of(name),
                "values": stored,
                # Of all periods, and then of each.
                "scales": [[*own, colours.price_colours(*own)] for own in ranges],
            }
        )
    return found


def _power_at_buses(scene: Scene) -> Data:
    tables, found = scene.tables, {}
    loads = pd.concat(
        own[["period", "bus", "p_mw", "shed_mw"]].astype(float)
        for own in (tables["load"], tables.get("fixed", tables["load"].iloc[:0]))
    )
    for name, rows, column in (
        ("generation", series.injections(scene), "mw"),
        ("load", loads, "p_mw"),
        ("shed", loads, "shed_mw"),
    ):
        sums = rows.groupby(["period", "bus"])[column].sum()
        period, bus = (sums.index.get_level_values(at).astype(int) for at in (0, 1))
        own = grid(scene.periods, len(scene.buses), period, scene.buses.get_indexer(bus), sums)
        found[name] = numbers(np.nan_to_num(own))
    return found


def _branches(scene: Scene, names: Names, links: pd.DataFrame) -> Data:
    unit = scene.tables["unit"]
    dclines = unit.loc[unit["et"] == "dcline", ["period", "et", "element", "p_mw"]]
    rows = scene.tables["branch"]
    if len(dclines):
        rows = pd.concat([rows, dclines.rename(columns={"p_mw": "p_from_mw"}).assign(side="from")])
    known = pd.MultiIndex.from_frame(links[_BRANCH])
    place = known.get_indexer(pd.MultiIndex.from_frame(rows[_BRANCH])) if len(links) else []
    price = rows.filter(like="shadow_price").fillna(0.0).sum(axis=1)
    columns = {"flow": rows["p_from_mw"], "limit": rows["limit_mw"], "price": price}
    return {
        "label": list(map(names.branch, *(links[name] for name in _BRANCH))),
        "start": links["start"].tolist(),
        "end": links["end"].tolist(),
        **{
            name: numbers(grid(scene.periods, len(links), rows["period"], place, own))
            for name, own in columns.items()
        },
    }


def _binding(scene: Scene, names: Names, links: pd.DataFrame) -> list[list[list[Any]]]:
    """By period: each constraint's label, flow, limit, shadow price and place on the map."""
    tables = scene.tables
    place = {tuple(key): at for at, key in enumerate(links[_BRANCH].to_numpy().tolist())}
    found: list[list[list[Any]]] = [[] for _ in range(scene.periods)]
    sources = [
        (name, tables[name])
        for name in ("branch", "outage_branch", "interface", "angle_limit")
        if name in tables
    ]
    if "outage_branch" not in tables and "emergency_shadow_price" in tables["branch"]:
        after = tables["branch"].assign(p_from_mw=np.nan, contingency="a contingency")
        after[["limit_mw", "shadow_price"]] = after[
            ["emergency_limit_mw", "emergency_shadow_price"]
        ]
        sources.append(("outage_branch", after))
    for table, rows in sources:
        for row in rows[rows["shadow_price"] > series.PRICED].to_dict("records"):
            key = row.get("et"), row.get("element"), row.get("side", "from")
            if table in ("interface", "angle_limit"):
                label = row["name"] if table == "interface" else f"{names(*key[:2])}, angle"
                limit = row["max_mw" if row["flow_price"] > 0 else "min_mw"]
                shown = label or names("market_interface", row["element"]), row["p_mw"], limit
            else:
                after = f", after {row['contingency']}" if table == "outage_branch" else ""
                shown = names.branch(*key) + after, row["p_from_mw"], row["limit_mw"]
            values = numbers([*shown[1:], row["shadow_price"]])
            found[row["period"]].append([shown[0], *values, place.get(key, -1)])
    return [sorted(own, key=lambda row: -row[3]) for own in found]


def _dispatch(scene: Scene, names: Names) -> list[list[Any]]:
    groups = series.dispatch_groups(scene, names, series.injections(scene), types_first=True)
    return [[name, numbers(mw)] for name, mw in groups.items()]


def _commitment(scene: Scene, names: Names) -> Data:
    on, note = series.states(scene, _MOST_STATES)
    labels = [names(*key) for key in on.index]
    return {"units": labels, "on": on.fillna(0).astype(int).to_numpy().tolist(), "note": note}


def _reserves(scene: Scene) -> list[list[Any]]:
    """Lines of a name, its MW by period, and its kind. Downward reserve is negative."""
    tables, lines = scene.tables, []
    for way, sign in (("up", 1), ("down", -1)):
        column = f"reserve_{way}_mw"
        sellers = [own for own in (tables["unit"], tables["load"]) if column in own and len(own)]
        if sellers:
            held = pd.concat([own[["period", column]] for own in sellers], ignore_index=True)
            lines.append((f"Reserve {way}", sign * totals(held, ["period"], column), "held"))
        if "reserve" in tables:
            required = tables["reserve"].groupby("period")[f"{way}_mw"].sum()
            lines.append((f"Required {way}", sign * required, "required"))
    if "product" in tables:
        rows = tables["product"].fillna({"zone": ""})
        for (product, zone), own in rows.groupby(["product", "zone"], sort=False):
            name = f"{product}, {zone}" if zone else str(product)
            lines.append((name, own.groupby("period")["held_mw"].max(), "product"))
    every = range(scene.periods)
    return [[name, numbers(mw.reindex(every)), kind] for name, mw, kind in lines if mw.any()]


def _money(scene: Scene) -> Data:
    paid, received, note = series.money_flows(scene)
    sides = {
        name: [[account_group(et), in_words(item), float(mw)] for (et, item), mw in own.items()]
        for name, own in (("paid", paid), ("received", received))
    }
    return sides | {"note": note}
