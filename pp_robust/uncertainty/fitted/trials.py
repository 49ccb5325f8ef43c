"""Trying sets on days that they have not seen: their scores, their window and their scale."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from pp_robust.uncertainty.fitted.days import Day, History
from pp_robust.uncertainty.fitted.kinds import Box, Kind, Windows
from pp_robust.uncertainty.fitted.shape import Shape
from pp_robust.uncertainty.fitted.volume import log_share
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError

_BLOCKS = 10
_BOX_POINTS = 10_000
_WINDOW_DAYS_PER_BLOCK = 4
_MOST_WINDOWS = 23
_LEAST_SCALE = 1e-3


@dataclass(frozen=True)
class Trial:
    """A day's set, and the power that came."""

    shape: Shape
    actual: Floats

    def reach(self) -> float:
        """The least scale at which the set holds the whole day."""
        return max(self.shape.radius(self.actual), float(self.shape.reach(self.actual).max()))


def held_out(history: History) -> Iterator[tuple[History, History]]:
    """The rest, and each block of days. Days are taken in runs, because neighbours are alike."""
    for block in np.array_split(np.arange(len(history)), _BLOCKS):
        yield history.days(np.delete(np.arange(len(history)), block)), history.days(block)


def days_of(history: History) -> Iterator[tuple[Day, Floats]]:
    """Each day without its gaps."""
    for forecast, actual, known in zip(
        history.forecast, history.actual, history.known, strict=True
    ):
        yield Day(np.flatnonzero(known), forecast[known]), actual[known]


def trials_of(kind: Kind, history: History, scale: float = 1.0) -> list[Trial]:
    return [Trial(kind.shape(day).scaled(scale), actual) for day, actual in days_of(history)]


def scores(trials: list[Trial], boxes: list[Shape], seed: int) -> pd.DataFrame:
    """A row for each farm of the sets. Efficiency is measured against `boxes`."""
    covered = [trial.shape.within(trial.actual) for trial in trials]
    rng = np.random.default_rng(seed)
    shares = [log_share(trial.shape, box, rng) for trial, box in zip(trials, boxes, strict=True)]
    mean_share = logsumexp(shares) - np.log(len(shares))
    # (14), with the expected count of points inside in place of a count that may be 0.
    efficiency = 0.0 - mean_share / np.log(_BOX_POINTS) / covered[0].shape[1]
    return pd.DataFrame(
        {
            "days": len(trials),
            "coverage": np.vstack(covered).mean(axis=0),
            "days_inside": np.mean([trial.reach() <= 1 + 1e-9 for trial in trials]),
            "width_mw": np.vstack([t.shape.upper - t.shape.lower for t in trials]).mean(axis=0),
            "integrity": np.mean([day.mean(axis=0) for day in covered], axis=0),  # (12)
            "efficiency": efficiency if np.isfinite(efficiency) else np.nan,
        }
    )


def compare_windows(
    blocks: Iterable[tuple[Windows, Box, History]], periods: int, weight: float, seed: int
) -> pd.DataFrame:
    """Algorithm 1: each window's integrity, efficiency and their weighted `score` (15)."""
    windows = np.arange(min(2, periods), periods + 1)
    if len(windows) > _MOST_WINDOWS:
        windows = np.unique(np.geomspace(2, periods, _MOST_WINDOWS).round().astype(int))
    by_day, boxes = [], []
    for kind, box, history in blocks:
        spread = np.linspace(0, len(history), _WINDOW_DAYS_PER_BLOCK, endpoint=False)
        for day, actual in days_of(history.days(np.unique(spread.astype(np.int64)))):
            by_day.append([Trial(shape, actual) for shape in kind.shapes(day, windows.tolist())])
            boxes.append(box.shape(day))
    table = pd.concat([scores(list(own), boxes, seed) for own in zip(*by_day, strict=True)])
    table["score"] = weight * table["integrity"] + (1 - weight) * table["efficiency"]
    return table.set_axis(pd.Index(windows, name="window"))


def scale_for(trials: list[Trial], coverage: float, of: str, whose: str) -> float:
    """The least scale at which the sets hold this share of the periods, or of the days."""
    if of == "days":
        needed = np.array([trial.reach() for trial in trials])
    else:
        needed = np.vstack([trial.shape.reach(trial.actual) for trial in trials]).ravel()
    scale = float(np.quantile(needed, coverage, method="inverted_cdf"))
    if np.isinf(scale):
        raise InputError(
            f"No widening covers more than {np.isfinite(needed).mean():.1%} of the {of}{whose}: "
            "in the rest, a power moved that the set holds certain. Give a lower coverage, a "
            "higher confidence or more history."
        )
    return max(scale, _LEAST_SCALE)
