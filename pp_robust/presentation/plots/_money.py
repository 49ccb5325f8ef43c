"""Who pays, and who is paid."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.content.colours import COLOURS, GREY, INK
from pp_robust.presentation.content.series import money_flows
from pp_robust.presentation.content.words import account_group, in_words
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import Canvas

_GAP, _LEAST_ROW = 0.02, 0.09


def money(net: pandapowerNet, ax: Any = None, *, currency: str | None = None) -> Any:
    """Draw the settlement over the horizon, from those who pay to those who are paid.

    Each account is netted over its periods, item by item. A ribbon is as wide as its amount.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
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
    >>> ax = pp_robust.plots.money(net)
    """
    scene = Canvas(net, currency).scene
    paid, received, note = money_flows(scene)
    sides = paid, received
    ax = draw.axes(ax, "Money flow", 2.8 + 0.3 * max(map(len, sides)))
    ax.axis("off")
    ax.set_title(note, loc="right", fontsize=9)
    total = max(own.sum() for own in sides)
    if not total:
        ax.text(0.5, 0.5, "No money changes hands.", ha="center")
        return ax
    colours = dict(
        zip(pd.concat(sides).index.unique("item"), COLOURS[1:] + COLOURS[:1], strict=False)
    )
    depth = max(
        _ribbons(ax, own, way, total, colours) for own, way in zip(sides, (-1, 1), strict=True)
    )
    ax.plot([0, 0], [-0.5, 0.5], color=INK, linewidth=5, solid_capstyle="butt")
    whole = f"{total:,.2f} {draw.plain(scene.currency)}".strip()
    ax.text(0, -depth / 2 - 0.03, whole, ha="center", va="bottom", fontweight="bold")
    for way, name, align in ((-1, "Paid by", "right"), (1, "Received by", "left")):
        ax.text(1.04 * way, -depth / 2 - 0.03, name, ha=align, va="bottom", fontweight="bold")
    ax.set(xlim=(-4.2, 4.2), ylim=(depth / 2 + 0.03, -depth / 2 - 0.15))
    return ax


def _ribbons(ax: Any, amounts: pd.Series, way: int, total: float, colours: dict[str, str]) -> float:
    """Returns the height of this side, where a thin ribbon still gets space for its label."""
    widths = amounts.to_numpy() / total
    heights = np.maximum(widths + _GAP, _LEAST_ROW)
    inner = widths.cumsum() - widths - 0.5
    outer = heights.cumsum() - heights / 2 - heights.sum() / 2
    x = np.linspace(0, 1, 40)
    ease = x * x * (3 - 2 * x)
    for ((et, item), amount), width, start, end in zip(
        amounts.items(), widths, inner, outer, strict=True
    ):
        top, colour = start + (end - width / 2 - start) * ease, colours.get(item, GREY)
        ax.fill_between(way * x, top, top + width, color=colour, linewidth=0.6)
        text = f"{account_group(et)}, {in_words(item)}: {amount:,.2f}"
        ax.text(1.04 * way, end, text, ha="left" if way > 0 else "right", va="center", fontsize=9)
    return max(float(heights.sum()), 1.0)
