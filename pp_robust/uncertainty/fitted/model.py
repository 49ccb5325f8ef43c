"""What `fit_uncertainty` returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import pandas as pd

from pp_robust.uncertainty.fitted import checks
from pp_robust.uncertainty.fitted.days import Day, History, Layout
from pp_robust.uncertainty.fitted.fitted_set import FittedSet
from pp_robust.uncertainty.fitted.kinds import Box, Kind, for_calibration
from pp_robust.uncertainty.fitted.sampling import Sampler
from pp_robust.uncertainty.fitted.trials import days_of, scale_for, scores, trials_of
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.arguments import whole

Power: TypeAlias = pd.Series | pd.DataFrame


@dataclass(frozen=True)
class Part:
    """The farms that share a set: one, or all of them. `windows` is Algorithm 1's table."""

    farms: list[int]
    kind: Kind
    box: Box
    scale: float | None = None
    window: int | None = None
    windows: pd.DataFrame | None = None


class UncertaintyModel:
    """How actual power strays from its forecast. See docs/fitted_sets.md.

    Where it was fitted to Series, `window` and `scale` are numbers; otherwise Series by farm.
    """

    __module__ = "pp_robust"

    def __init__(
        self,
        kind: str,
        confidence: float,
        seed: int,
        layout: Layout,
        history: History,
        parts: list[Part],
        ramp: Floats | None = None,
    ) -> None:
        self._ramp = ramp
        self.kind, self.confidence, self.seed = kind, confidence, seed
        self._layout, self._history, self._parts = layout, history, parts

    @property
    def period_minutes(self) -> float:
        return self._layout.minutes

    @property
    def window(self) -> int | pd.Series | None:
        """The periods that each ellipsoid of a multi-ellipsoid spans."""
        return self._by_farm("window") if self.kind == "multi_ellipsoid" else None

    @property
    def scale(self) -> float | pd.Series | None:
        """The size that calibration found, if there was one."""
        return self._by_farm("scale") if self._parts[0].scale else None

    @property
    def windows(self) -> pd.DataFrame | None:
        """The scores from which the window was chosen, unless it was given."""
        tables = [part.windows for part in self._parts if part.windows is not None]
        if not tables:
            return None
        if self._layout.single:
            return tables[0].copy()
        return pd.concat(tables, keys=self._layout.farms.to_flat_index(), names=["farm"])

    def set_for(self, forecast: Power) -> FittedSet:
        """The uncertainty set of the day, or the part of a day, that has this forecast.

        Parameters
        ----------
        forecast : Series or DataFrame
            In MW, with timestamps, of the farms that the model was fitted to.

        Returns
        -------
        FittedSet
            To be given to `set_uncertainty`.

        Raises
        ------
        InputError
            If the forecast does not fit the model.

        Examples
        --------
        >>> fitted = model.set_for(tomorrow)
        """
        index, day = self._layout.tomorrow(forecast)
        shapes = [
            (p.farms, p.kind.shape(Day(day.slots, day.forecast[:, p.farms])).scaled(p.scale or 1))
            for p in self._parts
        ]
        return FittedSet(self._layout, index, day.forecast, shapes, self._ramp)

    def sample(self, forecast: Power, count: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Draw days that may follow this forecast. Calibration does not change them.

        Parameters
        ----------
        forecast : Series or DataFrame
            As for `set_for`.
        count : int
            How many days.
        seed : int, optional
            The same seed gives the same days.

        Returns
        -------
        DataFrame
            A row for each period and a column for each sample, or for each (sample, farm).

        Raises
        ------
        InputError
            If the forecast does not fit the model.

        Examples
        --------
        >>> days = model.sample(tomorrow, count=100, seed=0)
        """
        index, day = self._layout.tomorrow(forecast)
        count = whole("count", count, 1, checks.MOST_SAMPLES)
        seed = self.seed if seed is None else whole("seed", seed, 0)
        power = self._sampler.draw(day, count, seed)
        columns = pd.RangeIndex(count, name="sample")
        if not self._layout.single:
            farms = self._layout.farms.to_flat_index()
            columns = pd.MultiIndex.from_product([columns, farms], names=["sample", "farm"])
        return pd.DataFrame(power.transpose(1, 0, 2).reshape(len(index), -1), index, columns)

    def evaluate(self, forecast: Power, actual: Power) -> pd.Series | pd.DataFrame:
        """Score the sets on days that the fit has not seen.

        Parameters
        ----------
        forecast, actual : Series or DataFrame
            As for `fit_uncertainty`.

        Returns
        -------
        Series or DataFrame
            Coverage, width, integrity and efficiency, with a row for each farm.

        Raises
        ------
        InputError
            If the series do not fit the model.

        Examples
        --------
        >>> scores = model.evaluate(forecast["2020-12":], actual["2020-12":])
        """
        tables = []
        for part, history in self._unseen(forecast, actual):
            boxes = [part.box.shape(day) for day, _ in days_of(history)]
            tables.append(scores(trials_of(part.kind, history, part.scale or 1), boxes, self.seed))
        table = pd.concat(tables).set_axis(self._layout.farms)
        return table.iloc[0] if self._layout.single else table

    def calibrate(
        self, forecast: Power, actual: Power, coverage: float, coverage_of: str = "periods"
    ) -> "UncertaintyModel":
        """Stretch the sets until they just reach a coverage, on days that the fit has not seen.

        Parameters
        ----------
        forecast, actual : Series or DataFrame
            As for `fit_uncertainty`.
        coverage : float
            The share to reach.
        coverage_of : {"periods", "days"}
            What it counts.

        Returns
        -------
        UncertaintyModel
            A new one.

        Raises
        ------
        InputError
            If the series do not fit the model, or an argument is faulty.

        Examples
        --------
        >>> calibrated = model.calibrate(forecast["2020-11":], actual["2020-11":], 0.9)
        """
        coverage = checks.coverage(coverage, coverage_of)
        parts = []
        for part, history in self._unseen(forecast, actual):
            whose = checks.whose(self._layout, part.farms)
            kind = for_calibration(part.kind)
            scale = scale_for(trials_of(kind, history), coverage, coverage_of, whose)
            parts.append(replace(part, kind=kind, scale=scale))
        return UncertaintyModel(
            self.kind, self.confidence, self.seed, self._layout, self._history, parts, self._ramp
        )

    def __repr__(self) -> str:
        farms = len(self._layout.farms)
        lines = [
            f"Uncertainty model: {self.kind}, confidence {self.confidence:g}, from "
            f"{len(self._history)} days of {self._layout.periods} periods"
        ]
        for part in self._parts:
            name = self._layout.farms[part.farms[0]] if len(part.farms) == 1 else f"{farms} farms"
            window = f"window {part.window}, " if part.window else ""
            size = f"calibrated to scale {part.scale:.3f}" if part.scale else "not calibrated"
            lines.append(f"  {name}: {window}{size}")
        return "\n".join(lines)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._history)

    def _by_farm(self, name: str) -> pd.Series:
        values = [getattr(part, name) for part in self._parts for _ in part.farms]
        return (
            values[0] if self._layout.single else pd.Series(values, self._layout.farms, name=name)
        )

    def _unseen(self, forecast: Power, actual: Power) -> list[tuple[Part, History]]:
        history = self._layout.history(forecast, actual)
        pairs = [(part, history.farms(part.farms)) for part in self._parts]
        for part, own in pairs:
            if not len(own):
                raise InputError(
                    f"No period has both a forecast and an actual value"
                    f"{checks.whose(self._layout, part.farms)}. Give both for the same days."
                )
        return pairs
