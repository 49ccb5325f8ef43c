"""Who produces, and who is on."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import COLOURS, GREY, INK, Canvas, stairs
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.schema import PRODUCERS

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
    rows = canvas.tables["unit"]
    rows = rows[rows["et"] != "dcline"]
    if unit is not None:
        if not isinstance(unit, tuple) or len(unit) != 2 or unit[0] not in set(rows["et"]):
            raise InputError(f"unit is {unit!r}. Give a table and an index, such as ('gen', 0).")
        element = ElementFinder(net[unit[0]], unit[0]).find(unit[1], "The unit")
        rows = rows[(rows["et"] == unit[0]) & (rows["element"] == element)]
    rows = rows.assign(mw=rows["p_mw"] * np.where(rows["et"] == "storage", -1, 1))
    if canvas.periods == 1:
        return _bars(canvas, rows, title, ax)
    ax, edges = draw.axes(ax, title), np.arange(canvas.periods + 1)
    above = below = np.zeros(len(edges))
    for at, (name, values) in enumerate(_groups(net, canvas, rows).items()):
        mw, style = stairs(values), {"color": (*COLOURS, GREY)[at], "step": "post", "linewidth": 0}
        ax.fill_between(edges, above, above + mw.clip(0), label=name, alpha=0.85, **style)
        ax.fill_between(edges, below, below + mw.clip(max=0), alpha=0.85, **style)
        above, below = above + mw.clip(0), below + mw.clip(max=0)
    total, periods = above + below, rows["period"]
    # A reserve without limit is NaN, and leaves a gap in the band.
    up, down = (
        stairs(rows[name].groupby(periods).sum().mask(rows[name].isna().groupby(periods).any()))
        for name in ("reserve_up_mw", "reserve_down_mw")
    )
    if np.nansum(up) + np.nansum(down) > 1e-6:
        band = {"facecolor": "#FFFFFF55", "edgecolor": "#555555", "hatch": "///", "linewidth": 0.6}
        ax.fill_between(edges, total - down, total + up, step="post", label="Reserve band", **band)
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
    rows = canvas.tables["unit"]
    rows = rows[rows["et"].isin(PRODUCERS)]
    on = rows.pivot(index=["et", "element"], columns="period", values="on").astype(float)
    share = on.mean(axis=1)
    switches = (share > 0) & (share < 1)
    on = on.loc[pd.DataFrame({"a": ~switches, "b": -share}).sort_values(["a", "b"]).index]
    brief = len(on) > _MOST_BARS and switches.any()
    on = on.iloc[: switches.sum()] if brief else on
    ax = draw.axes(ax, "Commitment", draw.rows_height(len(on)))
    if brief:
        rest = f"Not shown: {(share == 1).sum()} always on, {(share == 0).sum()} always off"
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


def _groups(net: pandapowerNet, canvas: Canvas, rows: pd.DataFrame) -> dict[str, pd.Series]:
    """MW by period: of each unit, or of each `type` where there are more units than colours."""
    mw = rows.pivot(index="period", columns=["et", "element"], values="mw")
    mw = mw.loc[:, mw.abs().max() > 1e-9] if mw.shape[1] > 1 else mw
    names, rest = [canvas.label(*key) for key in mw.columns], "units"
    if len(names) > len(COLOURS) + 1:
        kinds = [net[et].get("type", {}).get(element) for et, element in mw.columns]
        # "wye" is what pandapower gives every sgen.
        kinds = [own if isinstance(own, str) and own != "wye" else None for own in kinds]
        if len(set(kinds) - {None}) > 1:
            names = [draw.plain(own or et) for own, (et, _) in zip(kinds, mw.columns, strict=True)]
            rest = "types"
    mw = mw.T.groupby(np.array(names, object)).sum().T
    mw = mw[mw.abs().sum().sort_values(ascending=False, kind="stable").index]
    if (more := mw.shape[1] - len(COLOURS)) > 1:
        others = mw.iloc[:, len(COLOURS) :].sum(axis=1)
        return {**mw.iloc[:, : len(COLOURS)], f"{more} other {rest}": others}
    return {**mw}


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
