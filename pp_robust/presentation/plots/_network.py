"""Prices on the network, through pandapower's collections."""

import json
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pandapower import pandapowerNet, topology

from pp_robust.analysis.ac.check import chosen_periods
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import INK, Canvas
from pp_robust.presentation.plots._prices import colour_bar, colour_scale, price_table, title_of
from pp_robust_converters.errors import InputError
from pp_robust_converters.internals import quiet, working_copy
from pp_robust_converters.net.tables import BUS_COLUMNS

MOST_UNPLACED = 3000

_PRICED = "#0077BB"


def network(
    net: pandapowerNet, period: int | None = None, column: str = "lmp", ax: Any = None
) -> Any:
    """Draw each bus in the colour of its price, and the branches whose limit binds.

    A net in which some bus has no `geo` gets a layout of its own.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    period : int, optional
        The default is the one whose prices lie furthest apart.
    column : str
        A price in `res_market_bus`.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Raises
    ------
    InputError
        If the net has no results, or lacks what is to be drawn.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> result = pp_robust.clear(net)
    >>> ax = pp_robust.plots.network(net, period=2)
    """
    canvas = Canvas(net)
    from pandapower import plotting

    table = price_table(canvas, column)
    if set(table.index) != set(net.bus.index):
        raise InputError("The net's buses have changed. Call pp_robust.clear(net) again.")
    widest = (table.max() - table.min()).idxmax()
    (period,) = chosen_periods(canvas.tables, [widest if period is None else period])
    price = table[period].loc[net.bus.index]
    if price.isna().all():
        raise InputError(f"Period {period} has no {column}. Give another period.")
    work, places = _placed(net)
    size = (np.ptp(places.to_numpy(), axis=0).max() or 1.0) * np.clip(
        0.13 / len(places) ** 0.5, 0.006, 0.03
    )
    ax = draw.axes(ax, f"{title_of(column)} in period {period}", 5.0 if len(places) < 30 else 7.0)
    cmap, norm = colour_scale(price.to_numpy())
    branch = canvas.tables["branch"]
    priced = priced_branches(branch[branch["period"] == period])
    ends = _ends(net)
    binds = ends.index.isin(pd.MultiIndex.from_frame(priced[["et", "element"]]))
    with quiet():
        buses = plotting.create_bus_collection(
            work, size=size, z=price, cmap=cmap, norm=norm, zorder=3
        )
        layers = [buses]
        for own, colour, width in ((ends[~binds], "#999999", 0.8), (ends[binds], _PRICED, 3.0)):
            work.line = own.reset_index(drop=True).assign(geo=None)
            if len(own):
                style = {"color": colour, "linewidths": width}
                layers.append(plotting.create_line_collection(work, use_bus_geodata=True, **style))
        buses.set(edgecolor=INK, linewidth=0.5 if len(places) < 300 else 0.1)
        plotting.draw_collections(
            layers, ax=ax, plot_colorbars=False, copy_collections=False, draw=False
        )
    ax.margins(0.08)
    colour_bar(ax, buses, shrink=0.8)
    if binds.any():
        ax.plot([], [], color=_PRICED, linewidth=3, label="Binding limit")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    extremes = {price.idxmin(), price.idxmax()}
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for bus in price.index if len(price) <= 15 else extremes:
        text = f"{canvas.label('bus', bus)}: {draw.amount(price[bus])}"
        x, y = places.loc[bus]
        ax.text(x, y + 1.4 * size, text, ha="center", va="bottom", fontsize=9, bbox=box, zorder=4)
    return ax


def priced_branches(branch: pd.DataFrame) -> pd.DataFrame:
    """The rows in which a limit binds, before or after an outage."""
    return branch[(branch.filter(like="shadow_price") > 1e-6).any(axis=1)]


def _ends(net: pandapowerNet) -> pd.DataFrame:
    """Every branch in service and every closed bus switch, as a pair of buses."""
    rows = []
    for et, (first, *others) in BUS_COLUMNS.items():
        live = net[et][net[et]["in_service"].ne(False)]
        rows += [(et, *own) for end in others for own in live[[first, end]].itertuples()]
    ties = net.switch[(net.switch["et"] == "b") & net.switch["closed"].astype(bool)]
    rows += [("switch", *own) for own in ties[["bus", "element"]].itertuples()]
    return pd.DataFrame(rows, columns=["et", "element", "from_bus", "to_bus"]).set_index(
        ["et", "element"]
    )


def _placed(net: pandapowerNet) -> tuple[pandapowerNet, pd.DataFrame]:
    """pandapower's own layouts need igraph or Graphviz, so networkx makes this one."""
    work = working_copy(net)
    try:
        points = {bus: json.loads(geo)["coordinates"][:2] for bus, geo in net.bus["geo"].items()}
        places = pd.DataFrame(points, dtype=float).T
    except (KeyError, TypeError, ValueError):
        if len(net.bus) > MOST_UNPLACED:
            raise InputError(
                f"A net of more than {MOST_UNPLACED:,} buses needs net.bus.geo to be drawn. Add it "
                "with pandapower.plotting.create_generic_coordinates."
            ) from None
        graph = nx.Graph(topology.create_nxgraph(work, False, include_out_of_service=True).edges())
        graph.add_nodes_from(net.bus.index)
        places = pd.DataFrame(_layout(graph)).T
    work.bus["geo"] = pd.Series(
        {bus: json.dumps({"type": "Point", "coordinates": xy}) for bus, *xy in places.itertuples()}
    )
    return work, places


def _layout(graph: nx.Graph) -> dict[int, Any]:
    """Islands are chained, to keep them side by side."""
    firsts = [min(island) for island in nx.connected_components(graph)]
    nx.add_path(graph, firsts)
    start = nx.spectral_layout(graph) if len(graph) > 300 else None
    if start is not None:
        return dict(nx.spring_layout(graph, pos=start, iterations=20, seed=0))
    return dict(nx.kamada_kawai_layout(graph))
