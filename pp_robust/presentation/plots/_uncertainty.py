"""The uncertainty that a market was cleared for, against what happened."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.content.colours import ALARM, COLOURS, INK
from pp_robust.presentation.plots import _canvas as draw
from pp_robust.presentation.plots._canvas import Canvas, stairs
from pp_robust.results.read_back import cleared_model
from pp_robust.uncertainty.ellipsoids import Region
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable
from pp_robust_converters.store.copies import Frames, actual_net
from pp_robust_converters.store.frames import ElementFinder, instants

Source = tuple[str, int | str]
Coordinate = tuple[int, str, int | str]


def uncertainty(
    net: pandapowerNet,
    source: Source | None = None,
    actual: pandapowerNet | Frames | None = None,
    ax: Any = None,
) -> Any:
    """Draw one source's forecast and interval over time, and what happened.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    source : (str, int), optional
        Such as ("sgen", 2). The default is the one with the widest interval.
    actual : pandapowerNet or dict, optional
        As for `simulate`. It may have finer steps.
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
    >>> ax = pp_robust.plots.uncertainty(net)
    """
    canvas = Canvas(net)
    et, element = _source(net, canvas, source)
    rows = canvas.tables["uncertainty"].query("et == @et and element == @element")
    planned = Tables(net)
    forecast = _power(planned, et, element)
    if len(forecast) != canvas.periods:
        raise InputError("The net's profiles have changed. Call pp_robust.clear(net) again.")
    low, high = forecast - rows["down_mw"].to_numpy(), forecast + rows["up_mw"].to_numpy()
    ax = draw.axes(ax, f"Uncertainty of {canvas.label(et, element, full=True)}", 3.2)
    edges = np.arange(canvas.periods + 1)
    band = {"step": "post", "color": COLOURS[1], "alpha": 0.6, "linewidth": 0}
    ax.fill_between(edges, stairs(low), stairs(high), label="Interval", **band)
    ax.step(edges, stairs(forecast), where="post", color=COLOURS[0], label="Forecast")
    if "deviation_mw" in rows:
        worst = stairs(forecast + rows["deviation_mw"].to_numpy())
        ax.step(
            edges, worst, where="post", color=COLOURS[7], linestyle="--", label="Priced scenario"
        )
    if actual is not None:
        seen = _happened(planned, Tables(actual_net(net, actual)), et, element)
        steps = len(seen) // canvas.periods
        x = (np.arange(len(seen)) + 0.5) / steps
        outside = seen < low.repeat(steps) - 1e-6
        # More available wind does no harm, and the day-ahead interval leaves it out.
        if not (_curtailable(planned, et, element) and not rows["up_mw"].any()):
            outside |= seen > high.repeat(steps) + 1e-6
        ax.plot(x, seen, ".-" if len(x) <= 48 else "-", color=INK, linewidth=1, label="Actual")
        name = f"Outside: {outside.sum()} of {len(x)}"
        ax.plot(
            x[outside],
            seen[outside],
            "o",
            color=ALARM,
            markersize=4 if len(x) <= 48 else 2.5,
            label=name,
        )
    ax.set_ylabel("MW available" if _curtailable(planned, et, element) else "MW")
    canvas.time_axis(ax)
    draw.legend(ax)
    return ax


def uncertainty_set(
    net: pandapowerNet, x: Coordinate, y: Coordinate, observed: Any = None, ax: Any = None
) -> Any:
    """Draw the uncertainty set's projection on two deviations.

    The worst-case market's budget of periods is not drawn.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net, which is not changed.
    x, y : (int, str, int)
        Each is a period, a table and an element.
    observed : array, optional
        A row of two deviations, actual less forecast MW, for each point to mark.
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
    >>> ax = pp_robust.plots.uncertainty_set(net, (2, "load", 0), (2, "load", 1))
    """
    canvas = Canvas(net)
    market = cleared_model(net, canvas.tables)
    sources, basis, labels = market.sources, [], []
    places = {sources.key(at): at for at in range(len(sources))}
    for own in (x, y):
        if not isinstance(own, tuple) or len(own) != 3 or own[0] not in range(canvas.periods):
            raise InputError(f"{own!r} is no deviation. Give (period, et, element).")
        key = _source(net, canvas, own[1:])
        basis.append(np.zeros(sources.above.shape))
        basis[-1][int(own[0]), places[key]] = sources.sign[places[key]]
        labels.append(f"{canvas.label(*key)} in period {own[0]}, MW from the forecast")

    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    ways = np.c_[np.cos(angles), np.sin(angles)]
    weights = np.tensordot(ways, basis, 1)
    if canvas.run["market"] == "worst_case":
        region = Region(-sources.below, sources.above, market.ellipsoids)
        reach = np.array([region.maximise(own).bound for own in weights])
    else:
        held = Polyhedron(market, np.inf if pd.isna(canvas.run["budget"]) else canvas.run["budget"])
        reach = held.largest(weights[:, held.period, held.source])
    sides = np.stack([ways, np.roll(ways, 1, axis=0)], axis=1)
    corners = np.linalg.solve(sides, np.c_[reach, np.roll(reach, 1)][..., None])[..., 0]
    ax = draw.axes(ax, "Uncertainty set", 5.0)
    ax.fill(*corners.T, facecolor=COLOURS[1] + "99", edgecolor=COLOURS[0], label="Set")
    if observed is not None:
        points = _pairs(observed)
        outside = (points @ ways.T > reach + 1e-6).any(axis=1)
        for own, name, colour in ((~outside, "Inside", INK), (outside, "Outside", ALARM)):
            ax.plot(*points[own].T, ".", color=colour, label=f"{name}: {own.sum()}")
    ax.plot(0, 0, "+", color=COLOURS[7], markersize=12, markeredgewidth=2, label="Forecast")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    draw.legend(ax)
    return ax


def widest_sources(table: pd.DataFrame) -> list[tuple[str, int]]:
    width = (table["up_mw"] + table["down_mw"]).groupby([table["et"], table["element"]]).sum()
    return list(width[width > 0].sort_values(ascending=False, kind="stable").index)


def _source(net: pandapowerNet, canvas: Canvas, source: Any) -> tuple[str, int]:
    known = widest_sources(canvas.tables["uncertainty"])
    if not known:
        raise InputError("This result has no uncertainty. Give a load or sgen uncertainty_mw.")
    if source is None:
        return known[0]
    if isinstance(source, tuple) and len(source) == 2 and source[0] in ("load", "sgen"):
        key = source[0], ElementFinder(net[source[0]], source[0]).find(source[1], "The source")
        if key in known:
            return key
    names = listing(f"('{et}', {element})" for et, element in known)
    raise InputError(f"{source!r} is no source of uncertainty. Choose from: {names}.")


def _curtailable(tables: Tables, et: str, element: int) -> bool:
    own = tables.all(et)
    return bool(controllable(own)[own.index == element].any())


def _power(tables: Tables, et: str, element: int) -> Floats:
    own = tables.all(et).where(tables.all(et).index == element)
    if not len(own):
        raise InputError(f"The net has no {et} {element}. Give both nets the same elements.")
    return (own.series("max_p_mw") if _curtailable(tables, et, element) else own.power())[:, 0]


def _happened(planned: Tables, observed: Tables, et: str, element: int) -> Floats:
    first, second = planned.profiles, observed.profiles
    fits = not second.periods % first.periods
    if fits and first.times and second.times:
        starts = second.times[:: second.periods // first.periods]
        fits = bool((instants(first.times) == instants(starts)).all())
    if not fits:
        raise InputError(
            "The actuals do not cover the forecast's periods. Give the same time, with a whole "
            "number of rows for each period."
        )
    return _power(observed, et, element)


def _pairs(observed: Any) -> Floats:
    try:
        points = np.asarray(observed, float)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("observed must have two finite numbers in each row.")
    return points
