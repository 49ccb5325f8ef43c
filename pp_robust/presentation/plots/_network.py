"""Prices on the network."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.ac.check import chosen_periods
from pp_robust.presentation.content import layout
from pp_robust.presentation.content.colours import BINDING, INK
from pp_robust.presentation.content.series import price_table, priced_branches
from pp_robust.presentation.content.words import title_of
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import Canvas
from pp_robust.presentation.plots._prices import colour_bar, colour_scale
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError

_MOST_LABELS = 15
_DIRECTIONS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


def network(
    net: pandapowerNet,
    period: int | None = None,
    column: str = "lmp",
    ax: Any = None,
    *,
    currency: str | None = None,
) -> Any:
    """Draw each bus in the colour of its price, and the branches whose limit binds.

    A net in which most buses have no `geo` gets a layout of its own.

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
    currency : str, optional
        Such as "EUR", for the labels. The default is `net["currency"]`.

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
    canvas = Canvas(net, currency)
    scene = canvas.scene
    table = price_table(scene, column).loc[scene.buses]
    widest = (table.max() - table.min()).idxmax()
    (period,) = chosen_periods(canvas.tables, [widest if period is None else period])
    price = table[period]
    if price.isna().all():
        raise InputError(f"Period {period} has no {column}. Give another period.")
    points = layout.places(scene)[0]
    ax = draw.axes(
        ax, f"{title_of(column)} in {scene.when(period)}", 5.0 if len(points) < 30 else 7.0
    )
    diameter = float(np.clip(110 / len(points) ** 0.5, 2.5, 20))
    cmap, norm = colour_scale(price.to_numpy())
    style = {"edgecolors": INK, "linewidths": 0.5 if len(points) < 300 else 0.15, "zorder": 3}
    buses = ax.scatter(
        *points.T, diameter**2, price, cmap=cmap, norm=norm, plotnonfinite=True, **style
    )
    _branches(canvas, ax, points, period)
    ax.set_aspect("equal", "datalim")
    room = (0.12 if len(points) <= _MOST_LABELS else 0.03) * (np.ptp(points, axis=0).max() or 1.0)
    ax.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    ax.autoscale_view()
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    colour_bar(canvas, ax, buses, shrink=0.8)
    shown = price.index if len(price) <= _MOST_LABELS else {price.idxmin(), price.idxmax()}
    texts = {
        price.index.get_loc(bus): f"{canvas.label('bus', bus)}: {draw.amount(price[bus])}"
        for bus in shown
    }
    _label(ax, points, texts, diameter)
    return ax


def _branches(canvas: Canvas, ax: Any, points: Floats, period: int) -> None:
    from matplotlib.collections import LineCollection

    links, branch = layout.links(canvas.scene), canvas.tables["branch"]
    priced = priced_branches(branch[branch["period"] == period])
    keys = [pd.MultiIndex.from_frame(own[["et", "element"]]) for own in (links, priced)]
    binds, lines = keys[0].isin(keys[1]), points[links[["start", "end"]].to_numpy()]
    usual = lines[~binds & links["in_service"].to_numpy(bool)]
    width = 0.8 if len(points) < 300 else 0.4
    ax.add_collection(LineCollection(list(usual), colors="#999999", linewidths=width))
    if binds.any():
        style = {"colors": BINDING, "linewidths": 3.0, "label": "Binding constraint"}
        ax.add_collection(LineCollection(list(lines[binds]), zorder=2.5, **style))
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)


def _label(ax: Any, points: Floats, texts: dict[int, str], diameter: float) -> None:
    """Each label goes to the nearest place where it covers no other, and the fewest buses."""
    from matplotlib.transforms import Bbox

    ax.figure.draw_without_rendering()  # which settles the axes' size
    scale, pixels = ax.figure.dpi / 72, ax.transData.transform(points)
    taken: list[Any] = []
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    for at, text in texts.items():
        style = {"ha": "center", "va": "center", "fontsize": 9, "bbox": box, "zorder": 4}
        note = ax.annotate(text, points[at], (0, 0), textcoords="offset points", **style)
        note.set_in_layout(False)
        half = note.get_window_extent().size / 2 + 2 * scale
        options: list[tuple[Any, ...]] = []
        for ring in range(6):
            reach = half + scale * (diameter / 2 + 12 * ring)
            for way in _DIRECTIONS:
                shift = reach * way
                own = Bbox([pixels[at] + shift - half, pixels[at] + shift + half])
                covered = own.padded(scale * diameter / 2 - 1).count_contains(pixels)
                outside = ax.bbox.count_contains(own.corners()) < 4
                cost = 1000 * own.count_overlaps(taken) + 100 * outside + min(covered, 3) * 2 + ring
                options.append((cost, len(options), ring, shift / scale, own))
        *_, ring, note.xyann, own = min(options)
        taken.append(own)
        if ring or len(texts) < len(points):
            line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkB": diameter / 2}
            ax.annotate("", points[at], note.xyann, textcoords="offset points", arrowprops=line)
