"""A price by bus and period."""

from typing import Any

import numpy as np
from pandapower import pandapowerNet

from pp_robust.presentation.content.colours import ABOVE, BELOW, COLOURS, GREY, price_colours
from pp_robust.presentation.content.scale import colour_range
from pp_robust.presentation.content.series import price_table
from pp_robust.presentation.content.words import title_of
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import Canvas, amount

_MOST_BARS = 30


def prices(
    net: pandapowerNet, column: str = "lmp", ax: Any = None, *, currency: str | None = None
) -> Any:
    """Draw a heat map of a price by period and bus. Grey is no price.

    Extreme prices lie beyond the scale, in a colour of their own. Where only one period has
    prices, it is drawn as a bar for each bus.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    column : str
        A price in `res_market_bus`, such as "lmp" or "ump_up".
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
    >>> ax = pp_robust.plots.prices(net)
    """
    canvas = Canvas(net, currency)
    table = price_table(canvas.scene, column)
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
        ax.set_xlabel(f"{canvas.per_mwh}, in period {priced.columns[0]}")
    else:
        cmap, norm = colour_scale(table.to_numpy())
        extent = (0, canvas.periods, len(table), 0)
        image = ax.imshow(table, cmap, norm, aspect="auto", interpolation="nearest", extent=extent)
        colour_bar(canvas, ax, image)
        canvas.time_axis(ax)
    draw.row_labels(ax, [canvas.label("bus", bus) for bus in table.index])
    return ax


def colour_scale(values: Any) -> tuple[Any, Any]:
    from matplotlib import colors

    low, high = colour_range(values)
    if high == low:  # rounding must not put a value beyond the scale
        low, high = low - 1e-6 * abs(low) * (low > 0), low + 1
    cmap = colors.LinearSegmentedColormap.from_list("prices", price_colours(low, high))
    near = 1e-9 * (high - low)
    return cmap.with_extremes(bad=GREY, over=ABOVE, under=BELOW), colors.Normalize(
        low - near, high + near
    )


def colour_bar(canvas: Canvas, ax: Any, drawn: Any, **more: Any) -> None:
    """It says how far the prices pass its ends. One price for all gets one tick."""
    values, norm = np.ma.masked_invalid(drawn.get_array()), drawn.norm
    low, high = float(values.min()), float(values.max())
    below, above = bool(low < norm.vmin), bool(high > norm.vmax)
    label = canvas.per_mwh + f"\nfrom {amount(low)} to {amount(high)}" * (below or above)
    ax.figure.colorbar(
        drawn,
        ax=ax,
        label=label,
        pad=0.02,
        format="{x:,.6g}",
        ticks=[low] if high - low < 1e-6 else None,
        extend=("neither", "min", "max", "both")[below + 2 * above],
        **more,
    )
