"""A price by bus and period."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import COLOURS, Canvas, amount
from pp_robust_converters.errors import InputError, suggest

_MOST_BARS = 30
_TITLES = {
    "lmp": "LMP",
    "ump_up": "UMP, upward",
    "ump_down": "UMP, downward",
    "ulmp": "ULMP",
    "lmp_load_zero_security": "LMP of load with no service security",
    "lmp_load_full_security": "LMP of firm load",
}


def prices(net: pandapowerNet, column: str = "lmp", ax: Any = None) -> Any:
    """Draw a heat map of a price by period and bus. Grey is no price.

    Where only one period has prices, it is drawn as a bar for each bus.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    column : str
        A price in `res_market_bus`, such as "lmp" or "ump_up".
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
    >>> ax = pp_robust.plots.prices(net)
    """
    canvas = Canvas(net)
    table = price_table(canvas, column)
    priced = table.dropna(axis=1, how="all")
    ax = draw.axes(ax, title_of(column), draw.rows_height(len(table)))
    if priced.shape[1] == 1:
        values, edges = priced.iloc[:, 0].to_numpy(), np.arange(len(table) + 1)
        if len(table) <= _MOST_BARS:
            bars = ax.barh(edges[1:] - 0.5, values, 0.7, color=COLOURS[2])
            ax.bar_label(bars, list(map(amount, values)), padding=3, fontsize=9)
            ax.margins(x=0.1)
        else:
            ax.stairs(values, edges, orientation="horizontal", fill=True, color=COLOURS[2])
        ax.set_xlabel(f"Per MWh, in period {priced.columns[0]}")
    else:
        cmap, norm = colour_scale(table.to_numpy())
        extent = (0, canvas.periods, len(table), 0)
        image = ax.imshow(table, cmap, norm, aspect="auto", interpolation="nearest", extent=extent)
        colour_bar(ax, image)
        canvas.time_axis(ax)
    draw.row_labels(ax, [canvas.label("bus", bus) for bus in table.index])
    return ax


def price_columns(bus: pd.DataFrame) -> list[str]:
    """The columns that hold a price in this result."""
    named = [name for name in bus if name.startswith(("lmp", "ump", "ulmp")) or "price" in name]
    return [name for name in named if bus[name].notna().any()]


def price_table(canvas: Canvas, column: str) -> pd.DataFrame:
    bus = canvas.tables["bus"]
    if column not in (known := price_columns(bus)):
        raise InputError(f"This result has no price {column!r}. {suggest(column, known)}")
    return bus.pivot(index="bus", columns="period", values=column).astype(float)


def title_of(column: str) -> str:
    return _TITLES.get(column, column.replace("_", " ").capitalize().replace("Lmp", "LMP"))


def colour_scale(values: Any) -> tuple[Any, Any]:
    """Darker is dearer. Prices of both signs get a scale that is white at 0."""
    from matplotlib import colormaps, colors

    low, high = np.nanmin(values).round(6), np.nanmax(values).round(6)
    cmap = colormaps["Blues_r" if low < 0 else "YlOrRd"]
    if low < 0 < high:
        shares = 0.5 + np.linspace(low, high, 256) / (2 * max(-low, high))
        cmap = colors.ListedColormap(colormaps["RdBu_r"](shares))
    return cmap.with_extremes(bad=draw.GREY), colors.Normalize(low, high if high > low else low + 1)


def colour_bar(ax: Any, drawn: Any, **more: Any) -> None:
    """One price for all gets one tick."""
    values = drawn.get_array()
    ticks = [drawn.norm.vmin] if values.max() - values.min() < 1e-6 else None
    ax.figure.colorbar(drawn, ax=ax, label="Per MWh", pad=0.02, ticks=ticks, **more)
