"""One day's set."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pp_robust.uncertainty.fitted.days import Layout
from pp_robust.uncertainty.fitted.shape import Shape
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, counted
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.frames import instants

_TOLERANCE = 1e-6


class FittedSet:
    """The powers that a day may bring, from `UncertaintyModel.set_for`.

    `forecast`, `lower` and `upper` are in MW by period: Series, or DataFrames with a column for
    each farm. The set lies within the bounds, and the forecast need not.
    """

    __module__ = "pp_robust"

    def __init__(
        self,
        layout: Layout,
        index: pd.Index,
        forecast: Floats,
        parts: list[tuple[list[int], Shape]],
        ramp: Floats | None = None,
    ) -> None:
        self._ramp = ramp
        self._layout, self._index, self._forecast, self._parts = layout, index, forecast, parts

    @property
    def forecast(self) -> pd.Series | pd.DataFrame:
        return self._layout.labelled(self._forecast, self._index)

    @property
    def lower(self) -> pd.Series | pd.DataFrame:
        return self._layout.labelled(np.hstack([s.lower for _, s in self._parts]), self._index)

    @property
    def upper(self) -> pd.Series | pd.DataFrame:
        return self._layout.labelled(np.hstack([s.upper for _, s in self._parts]), self._index)

    @property
    def period_minutes(self) -> float:
        return self._layout.minutes

    @property
    def ramp_mw_per_h(self) -> float | pd.Series | None:
        """How fast the error may change, if that was learnt; by farm where there are several."""
        if self._ramp is None:
            return None
        return (
            float(self._ramp[0])
            if self._layout.single
            else pd.Series(self._ramp, self._layout.farms)
        )

    def contains(self, actual: pd.Series | pd.DataFrame) -> bool:
        """Whether a whole day lies in the set: within the bounds, any ramp and every ellipsoid.

        Parameters
        ----------
        actual : Series or DataFrame
            The day's power in MW.

        Returns
        -------
        bool

        Raises
        ------
        InputError
            If it does not fit the set's periods and farms.

        Examples
        --------
        >>> inside = fitted.contains(metered)
        """
        frame, _ = self._layout.one_day(actual, "actual")
        timed = all(isinstance(own, pd.DatetimeIndex) for own in (frame.index, self._index))
        if len(frame) != len(self._index) or (timed and not _same(frame.index, self._index)):
            raise InputError(
                f"actual has {len(frame)} periods from {frame.index[0]}, and the set has "
                f"{len(self._index)} from {self._index[0]}. Give the set's periods."
            )
        power = frame.to_numpy()
        change = np.abs(np.diff(power - self._forecast, axis=0))
        if (
            self._ramp is not None
            and (change > self._ramp * self.period_minutes / 60 + _TOLERANCE).any()
        ):
            return False
        return all(
            shape.within(power[:, farms], _TOLERANCE).all()
            and shape.radius(power[:, farms]) <= 1 + _TOLERANCE
            for farms, shape in self._parts
        )

    def __repr__(self) -> str:
        periods, farms = self._forecast.shape
        width = np.mean((self.upper - self.lower).to_numpy())
        return (
            f"Uncertainty set: {counted(farms, 'farm')}, {periods} periods, "
            f"{len(list(ellipsoids_of(self)))} ellipsoids, mean width {width:,.1f} MW"
        )


def ellipsoids_of(fitted: FittedSet) -> Iterator[Ellipsoid]:
    """The ellipsoids in deviations from the forecast, with the farms as their sources."""
    for farms, shape in fitted._parts:
        centre = (shape.centre - fitted._forecast[:, farms]).ravel()
        for cells, axes in zip(shape.cells, shape.axes, strict=True):
            # A certain value is held by its bounds, and would only make the axes ill-conditioned.
            free = shape.above.ravel()[cells] > 0
            if free.any():
                period, farm = np.divmod(cells[free], len(farms))
                own = axes if free.all() else _section(axes, free)
                yield Ellipsoid(period, np.array(farms)[farm], centre[cells[free]], own)


def _section(axes: Floats, free: np.ndarray) -> Floats:
    """The axes of the cut through the centre along the free coordinates."""
    whiten = np.linalg.inv(axes)[:, free]
    return np.linalg.cholesky(np.linalg.inv(whiten.T @ whiten)).astype(float)


def _same(first: pd.DatetimeIndex, second: pd.DatetimeIndex) -> bool:
    if (first.tz is None) != (second.tz is None):
        first, second = first.tz_localize(None), second.tz_localize(None)
    return bool((instants(first) == instants(second)).all())
