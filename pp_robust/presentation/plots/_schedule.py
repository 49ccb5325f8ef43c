"""Who produces, and who is on."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.content.colours import COLOURS, GREY, INK
from pp_robust.presentation.content.series import dispatch_groups, injections, states
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import Canvas, stairs
from pp_robust.results.totals import totals
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.frames import ElementFinder

_MOST_BARS = 30


def dispatch(net: pandapowerNet, unit: tuple[str, int | str] | None = None, ax: Any = None) -> Any:
    """Draw the units' injection, and the band that their reserves span around it.

    A single period is drawn as a bar for each unit.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    unit : (str, int or str), optional
        Such as ("gen", 3): that unit alone.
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
    >>> ax = pp_robust.plots.dispatch(net, unit=("gen", 0))
    """
    canvas, title = Canvas(net), "Dispatch and reserve"
    from matplotlib import patheffects

    rows = injections(canvas.scene)
    if unit is not None:
        if not isinstance(unit, tuple) or len(unit) != 2 or unit[0] not in set(rows["et"]):
            raise InputError(f"unit is {unit!r}. Give a table and an index, such as ('gen', 0).")
        element = ElementFinder(net[unit[0]], unit[0]).find(unit[1], "The unit")
        rows = rows[(rows["et"] == unit[0]) & (rows["element"] == element)]
    if canvas.periods == 1:
        return _bars(canvas, rows, title, ax)
    ax, edges = draw.axes(ax, title), np.arange(canvas.periods + 1)
    above = below = np.zeros(len(edges))
    for at, (name, values) in enumerate(dispatch_groups(canvas.scene, canvas.label, rows).items()):
        mw, style = stairs(values), {"color": (*COLOURS, GREY)[at], "step": "post", "linewidth": 0}
        ax.fill_between(edges, above, above + mw.clip(0), label=name, **style)
        ax.fill_between(edges, below, below + mw.clip(max=0), **style)
        above, below = above + mw.clip(0), below + mw.clip(max=0)
    total = above + below
    # A reserve without limit is NaN, and leaves a gap in the band.
    up, down = (stairs(totals(rows, ["period"], f"reserve_{way}_mw")) for way in ("up", "down"))
    if np.nansum(up) + np.nansum(down) > 1e-6:
        # Behind the stack, which only its lower edge crosses.
        band = {"facecolor": "#EBEBEB", "edgecolor": "#777777", "linewidth": 0.6, "zorder": 0}
        ax.fill_between(edges, total - down, total + up, step="post", label="Reserve band", **band)
        halo = [patheffects.withStroke(linewidth=2.4, foreground="white")]
        edge = {"color": INK, "linewidth": 1.0, "linestyle": "--", "path_effects": halo}
        ax.step(edges, total - down, where="post", label="Less reserve down", **edge)
    if np.isnan(up + down).any():
        ax.set_title("No band where reserve has no limit", loc="right", fontsize=9)
    ax.step(edges, total, where="post", color=INK, linewidth=1.6, label="Total")
    ax.set_ylabel("MW")
    canvas.time_axis(ax)
    draw.legend(ax, reverse=True)
    return ax


def commitment(net: pandapowerNet, ax: Any = None) -> Any:
    """Draw when each unit is on. Units that switch come first; of many, the rest are counted.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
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
    >>> ax = pp_robust.plots.commitment(net)
    """
    canvas = Canvas(net)
    on, rest = states(canvas.scene, _MOST_BARS)
    ax = draw.axes(ax, "Commitment", draw.rows_height(len(on)))
    ax.set_title(rest, loc="right", fontsize=9)
    for state, name, colour in ((1, "On", COLOURS[0]), (0, "Off", "#E8E8E8")):
        ax.fill_between([], [], color=colour, label=name)
        for row, own in enumerate(on.to_numpy() == state):
            starts, ends = np.flatnonzero(np.diff(np.r_[0, own, 0])).reshape(-1, 2).T
            ax.broken_barh(np.c_[starts, ends - starts], (row + 0.12, 0.76), facecolor=colour)
    draw.row_labels(ax, [canvas.label(*key) for key in on.index])
    canvas.time_axis(ax)
    draw.legend(ax)
    return ax


def _bars(canvas: Canvas, rows: pd.DataFrame, title: str, ax: Any) -> Any:
    shown = rows.loc[rows["mw"].abs().nlargest(_MOST_BARS).index]
    ax, middle = draw.axes(ax, title, draw.rows_height(len(shown))), np.arange(len(shown)) + 0.5
    if len(shown) < len(rows):
        ax.set_title(f"The {len(shown)} largest of {len(rows)} units", loc="right", fontsize=9)
    unit = "MW"
    ax.barh(middle, shown["mw"], 0.7, color=COLOURS[1], label="Dispatch")
    reserves = shown[["reserve_down_mw", "reserve_up_mw"]].fillna(0.0).clip(lower=0).to_numpy().T
    if shown[["reserve_down_mw", "reserve_up_mw"]].isna().any(axis=None):
        unit = "MW; a reserve that has no limit is not drawn"
    if reserves.any():
        ax.errorbar(
            shown["mw"], middle, xerr=reserves, fmt="none", color=INK, capsize=3, label="Reserve"
        )
    draw.row_labels(ax, list(map(canvas.label, shown["et"], shown["element"])))
    ax.set_xlabel(unit)
    draw.legend(ax)
    return ax
