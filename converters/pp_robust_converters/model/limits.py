"""Limits on weighted sums of the units' power: in each period, or as energy over a window.

They stay in the user's units while a market clears in per unit, since a weight may be anything.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects

ENERGY_LIMITS, POWER_LIMITS = "market_energy_limit", "market_power_limit"


@dataclass(frozen=True)
class Terms:
    """What a unit counts for in a `limit`, per hour: the highest of some lines, `slope` p +
    `no_load` on. `slope` is lines by periods by terms; a short curve repeats its last line.

    The other three are tiers by terms. A start counts `startup` after `rest` periods off, which
    the time before the horizon reaches in period `rested_from`.
    """

    limit: Ints
    et: Objects
    element: Ints
    slope: Floats
    no_load: Floats
    startup: Floats
    rest: Ints
    rested_from: Ints

    def __len__(self) -> int:
        return len(self.limit)

    @property
    def keys(self) -> list[tuple[str, int] | None]:
        return list(zip(self.et.tolist(), self.element.tolist(), strict=True))

    @property
    def curved(self) -> Flags:
        return np.asarray((self.slope[-1] > self.slope[0]).any(axis=0))

    def per_hour(self, on: Floats, p: Floats) -> Floats:
        """Periods by terms, as are the arguments."""
        return (self.slope * p + self.no_load[:, None] * on).max(axis=0)

    def at_starts(self, start: Floats, stop: Floats) -> Floats:
        period = np.arange(len(start))[:, None]
        off = period - np.maximum.accumulate(np.where(stop > 0, period, -np.inf))
        due = (off >= self.rest[:, None]) & (period >= self.rested_from[:, None])
        return start * (due * self.startup[:, None]).max(axis=0)


@dataclass(frozen=True)
class Windows:
    """lower <= a `limit`'s sum <= upper, over the periods from `start` to before `end`.

    `price` is that of a violation, and infinite for a hard limit.
    """

    limit: Ints
    start: Ints
    end: Ints
    lower: Floats
    upper: Floats
    price: Floats

    def __len__(self) -> int:
        return len(self.limit)

    def where(self, keep: Flags) -> "Windows":
        return replace(self, **{own.name: getattr(self, own.name)[keep] for own in fields(self)})


@dataclass(frozen=True)
class Limits:
    """`et` is a limit's table. A `robust` one holds for deviations too."""

    et: Objects
    element: Ints
    name: Objects
    robust: Flags
    terms: Terms
    windows: Windows

    @property
    def of_energy(self) -> Flags:
        """By window."""
        return np.asarray(self.et[self.windows.limit] == ENERGY_LIMITS)

    @property
    def size(self) -> Floats:
        """By limit: its largest weight, or 1."""
        size = np.zeros(len(self.et))
        np.maximum.at(size, self.terms.limit, np.abs(self.terms.slope).max(axis=(0, 1), initial=0))
        return np.where(size > 0, size, 1.0)

    def sums(self, per_hour: Floats, at_starts: Floats, hours: float) -> Floats:
        """Each window's, from amounts of periods by terms. A power limit's is per hour."""
        windows, by_limit = self.windows, np.zeros((len(self.et), len(per_hour)))
        np.add.at(by_limit, self.terms.limit, (hours * per_hour + at_starts).T)
        spans = zip(windows.limit, windows.start, windows.end, strict=True)
        total = np.array([by_limit[limit, start:end].sum() for limit, start, end in spans])
        return np.where(self.of_energy, total, total / hours)
