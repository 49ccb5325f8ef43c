"""Learning a model from a history."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pp_robust.uncertainty.fitted import checks
from pp_robust.uncertainty.fitted.copula import Copula
from pp_robust.uncertainty.fitted.days import History, Layout
from pp_robust.uncertainty.fitted.kinds import AcrossFarms, Box, Kind, Windows, for_calibration
from pp_robust.uncertainty.fitted.model import Part, Power, UncertaintyModel
from pp_robust.uncertainty.fitted.sampling import likeliest_smoothing
from pp_robust.uncertainty.fitted.series import DAY_MINUTES, Zone, as_frame, on_clock, usual_step
from pp_robust.uncertainty.fitted.trials import compare_windows, held_out, scale_for, trials_of
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.arguments import number, whole
from pp_robust_converters.store.clock import in_zone

KINDS = ("multi_ellipsoid", "ellipsoid", "box", "across_farms")
_MOST_PERIODS = 96


@dataclass(frozen=True)
class _Recipe:
    kind: str
    confidence: float
    window: int | None
    integrity_weight: float
    samples: int
    seed: int


def fit_uncertainty(
    forecast: Power,
    actual: Power,
    capacity_mw: float | Sequence[float] | Mapping[object, float] | pd.Series,
    *,
    kind: str = "multi_ellipsoid",
    confidence: float = 0.9,
    coverage: float | None = None,
    coverage_of: str = "periods",
    window: int | None = None,
    integrity_weight: float = 0.3,
    period_minutes: float | None = None,
    timezone: str | None = None,
    samples: int = 2000,
    seed: int = 0,
    ramp_confidence: float | None = None,
) -> UncertaintyModel:
    """Learn how actual power strays from its forecast. See docs/fitted_sets.md.

    Parameters
    ----------
    forecast, actual : Series or DataFrame
        In MW, with timestamps. A DataFrame has a column for each farm.
    capacity_mw : float, or one for each farm
        Every set lies between 0 and this.
    kind : {"multi_ellipsoid", "ellipsoid", "box", "across_farms"}
        The shape of the sets.
    confidence : float
        The share of samples that each ellipsoid or interval holds, which is not the share of real
        periods covered.
    coverage : float, optional
        Stretch the sets until they reach this share on days held out of the fit.
    coverage_of : {"periods", "days"}
        What `coverage` counts.
    window : int, optional
        Periods in each ellipsoid of a multi-ellipsoid. The default is the best by its score.
    integrity_weight : float
        The weight of integrity against efficiency in that score.
    period_minutes : float, optional
        The default is the coarser series' step.
    timezone : str, optional
        The clock of the market's day. The default is the forecast's.
    samples, seed : int
        The samples behind each day's ellipsoids. The same seed gives the same sets.
    ramp_confidence : float, optional
        Also learn how fast each farm's error changes: the limit that this share of its past steps
        kept. The real-time market and recourse="multistage" use it.

    Returns
    -------
    UncertaintyModel
        Its `set_for` gives the set of a day.

    Raises
    ------
    InputError
        If the history is too short or faulty, or an argument is.

    Examples
    --------
    >>> model = pp_robust.fit_uncertainty(forecast, actual, capacity_mw=200, coverage=0.9)
    >>> pp_robust.set_uncertainty(net, "sgen", 0, model.set_for(tomorrow))
    """
    checks.one_of("kind", kind, KINDS)
    if window is not None and kind != "multi_ellipsoid":
        raise InputError(f"Only a multi_ellipsoid has a window. Leave it out for kind '{kind}'.")
    if coverage is not None:
        coverage = checks.coverage(coverage, coverage_of)
    elif coverage_of != "periods":
        raise InputError("coverage_of has no effect without coverage. Give a share, such as 0.9.")
    layout = _layout(forecast, actual, capacity_mw, period_minutes, timezone)
    recipe = _Recipe(
        kind,
        checks.share("confidence", confidence),
        None if window is None else whole("window", window, 1, layout.periods),
        number("integrity_weight", integrity_weight, 0, 1),
        whole("samples", samples, 500, checks.MOST_SAMPLES),
        whole("seed", seed, 0),
    )
    history = layout.history(forecast, actual)
    everyone = list(range(len(layout.farms)))
    groups = [everyone] if kind == "across_farms" else [[farm] for farm in everyone]
    for farms in groups:
        checks.enough(history.farms(farms), layout, farms)
    parts = [
        _part(recipe, history.farms(farms), farms, coverage, coverage_of, layout)
        for farms in groups
    ]
    ramp = None
    if ramp_confidence is not None:
        ramp = history.step(checks.share("ramp_confidence", ramp_confidence)) * 60 / layout.minutes
    return UncertaintyModel(kind, recipe.confidence, recipe.seed, layout, history, parts, ramp)


def _part(
    recipe: _Recipe,
    history: History,
    farms: list[int],
    coverage: float | None,
    coverage_of: str,
    layout: Layout,
) -> Part:
    box = partial(Box, confidence=recipe.confidence)
    window, table = recipe.window, None
    learn: Callable[[History], Kind] = box
    if recipe.kind == "across_farms":
        learn = partial(AcrossFarms, confidence=recipe.confidence)
    elif recipe.kind != "box":
        # A day on which clocks go back has more periods than the others.
        size = (2 * layout.periods, recipe.samples)
        noise = np.random.default_rng(recipe.seed).standard_normal(size).T
        smoothing = likeliest_smoothing(history)

        def windows(own: History) -> Windows:
            return Windows(Copula(own, smoothing), own.capacity, noise, recipe.confidence, window)

        if recipe.kind == "multi_ellipsoid" and window is None:
            blocks = ((windows(rest), box(rest), own) for rest, own in held_out(history))
            table = compare_windows(blocks, layout.periods, recipe.integrity_weight, recipe.seed)
            window = int(table["score"].fillna(-np.inf).idxmax())
        learn = windows
    part = Part(farms, learn(history), box(history), window=window, windows=table)
    if coverage is None:
        return part
    trials = [
        trial
        for rest, own in held_out(history)
        for trial in trials_of(for_calibration(learn(rest)), own)
    ]
    scale = scale_for(trials, coverage, coverage_of, checks.whose(layout, farms))
    return replace(part, kind=for_calibration(part.kind), scale=scale)


def _layout(
    forecast: Power, actual: Power, capacity_mw: object, minutes: float | None, timezone: str | None
) -> Layout:
    frames = {"forecast": as_frame(forecast, "forecast"), "actual": as_frame(actual, "actual")}
    zone: Zone = getattr(frames["forecast"].index, "tz", None)
    if timezone is not None:
        in_zone(pd.DatetimeIndex(["2020-01-01"], tz="UTC"), timezone, "timezone")
        zone = timezone
    steps = [usual_step(on_clock(frame, zone, place).index) for place, frame in frames.items()]
    if minutes is None:
        minutes = math.lcm(*(step.value for step in steps if step), 60 * 10**9) / 60e9
    periods = DAY_MINUTES / number("period_minutes", minutes, 1e-3)
    if periods != round(periods) or periods > _MOST_PERIODS:
        raise InputError(
            f"Periods of {minutes:g} minutes do not make a day of at most {_MOST_PERIODS} whole "
            "periods. Give period_minutes, such as 15 or 60."
        )
    farms = frames["forecast"].columns
    capacity = checks.capacities(capacity_mw, farms)
    return Layout(farms, isinstance(forecast, pd.Series), capacity, float(minutes), zone)
