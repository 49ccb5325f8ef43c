"""Prices as curves: over time, and by duration."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.content.colours import COLOURS
from pp_robust.presentation.content.scale import colour_range
from pp_robust.presentation.content.series import price_table
from pp_robust.presentation.content.words import title_of
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import Canvas, stairs
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.frames import ElementFinder

Buses = int | str | Iterable[int | str] | None

_DASHES = ("-", "--", ":")
_SPIKE = 10.0  # times the usual prices, beyond which the axis turns logarithmic


def prices_over_time(
    net: pandapowerNet,
    buses: Buses = None,
    column: str = "lmp",
    ax: Any = None,
    *,
    currency: str | None = None,
) -> Any:
    """Draw the price of some buses, period by period.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    buses : int, str or a list of them, optional
        Indices or names. The default is all; of more than nine, their median and range are drawn.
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
    >>> ax = pp_robust.plots.prices_over_time(net, ["Bus 1", "Bus 3"])
    """
    canvas = Canvas(net, currency)
    table = _chosen(net, canvas, buses, column)
    ax = draw.axes(ax, f"{title_of(column)} over time")
    _curves(canvas, ax, table, np.arange(canvas.periods + 1), buses is None)
    canvas.time_axis(ax)
    return ax


def duration_curve(
    net: pandapowerNet,
    buses: Buses = None,
    column: str = "lmp",
    ax: Any = None,
    *,
    currency: str | None = None,
) -> Any:
    """Draw for how many hours each price is reached or passed, bus by bus.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    buses : int, str or a list of them, optional
        Indices or names. The default is all; of more than nine, their median and range are drawn.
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
    >>> ax = pp_robust.plots.duration_curve(net)
    """
    canvas = Canvas(net, currency)
    table = _chosen(net, canvas, buses, column)
    ordered = pd.DataFrame(-np.sort(-table.to_numpy(), axis=1), table.index)
    ax = draw.axes(ax, f"{title_of(column)}, duration curve")
    hours = np.arange(canvas.periods + 1) * canvas.scene.minutes / 60
    _curves(canvas, ax, ordered, hours, buses is None)
    ax.set(xlim=(0, hours[-1]), xlabel="Hours at or above the price")
    return ax


def _chosen(net: pandapowerNet, canvas: Canvas, buses: Buses, column: str) -> pd.DataFrame:
    table = price_table(canvas.scene, column).loc[canvas.scene.buses]
    if buses is None:
        return table.dropna(how="all")
    labels = buses if isinstance(buses, Iterable) and not isinstance(buses, str) else [buses]
    finder = ElementFinder(net.bus, "bus")
    table = table.loc[[finder.find(own, "The bus") for own in labels]]
    if table.isna().all(axis=None):
        raise InputError(f"None of these buses has a {column}. Give others.")
    return table


def _curves(canvas: Canvas, ax: Any, table: pd.DataFrame, edges: Any, summarise: bool) -> None:
    if summarise and len(table) > len(COLOURS):
        for share, name, alpha in ((0, "All buses", 0.3), (0.1, "The middle 80%", 0.7)):
            low, high = (stairs(table.quantile(own)) for own in (share, 1 - share))
            style = {"step": "post", "color": COLOURS[1], "linewidth": 0}
            ax.fill_between(edges, low, high, label=name, alpha=alpha, **style)
        ax.step(edges, stairs(table.median()), where="post", color=COLOURS[0], label="Median")
    else:
        for at, (bus, values) in enumerate(table.iterrows()):
            # Buses often share a price, and a thinner line lets the one below it show.
            width = 3.2 - 2 * at / len(table) if len(table) > 1 else 2.0
            line = {"linewidth": width, "linestyle": _DASHES[at // len(COLOURS) % len(_DASHES)]}
            label, colour = canvas.label("bus", bus), COLOURS[at % len(COLOURS)]
            ax.step(edges, stairs(values), where="post", color=colour, label=label, **line)
    usual = max(map(abs, colour_range(table.to_numpy())))
    spiked = table.abs().max(axis=None) > _SPIKE * usual > 0
    if spiked:
        linear = 10 ** np.ceil(np.log10(usual))
        ax.set_yscale("symlog", linthresh=linear, linscale=2)
        ax.yaxis.set_major_formatter("{x:,.6g}")
        ax.set_title(f"Logarithmic beyond {linear:,.6g}", loc="right", fontsize=9)
    ax.set_ylabel(canvas.per_mwh)
    ax.grid(axis="y", color="#E8E8E8")
    ax.set_axisbelow(True)
    draw.legend(ax)
