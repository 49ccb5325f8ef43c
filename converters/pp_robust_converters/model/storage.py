"""The energy side of the units that store."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints, shifted


@dataclass(frozen=True)
class Storage:
    """level[t] = retention level[t-1] + hours (inflow - spill + what the power adds), in MWh.

    The last level lies from `final` to `most_final`, and is worth `final_value` per MWh. A `cyclic`
    store begins at that level, and not at `initial`. The ramps are in MW per period.
    """

    unit: Ints
    capacity: Floats
    initial: Floats
    final: Floats
    most_final: Floats
    final_value: Floats
    cyclic: Flags
    initial_p: Floats
    charge_ramps: Floats  # up and down, by stores
    discharge_ramps: Floats
    # The rest are periods by stores.
    lowest: Floats
    highest: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    retention: Floats
    inflow: Floats
    min_charge: Floats
    min_discharge: Floats

    @property
    def lossy(self) -> Flags:
        return self.charge_efficiency * self.discharge_efficiency < 1

    @property
    def ramped(self) -> Flags:
        return np.asarray(np.isfinite([self.charge_ramps, self.discharge_ramps]).any(axis=(0, 1)))

    @property
    def rigid(self) -> Flags:
        """The stores that have a ramp or a minimum power, which a call of reserve could break."""
        return self.ramped | (self.min_charge + self.min_discharge > 0).any(axis=0)

    @property
    def may_idle(self) -> Flags:
        """Whether each keeps its level and its limits with no power."""
        level, (lowest, highest) = self.initial, self.level_range
        inside = (lowest <= level + 1e-9) & (highest >= level - 1e-9) & (self.retention == 1)
        return inside.all(axis=0) & ~self.cyclic & ~(np.abs(self.initial_p) > 0)

    @property
    def level_range(self) -> tuple[Floats, Floats]:
        """With the range of the last level."""
        lowest, highest = self.lowest.copy(), self.highest.copy()
        lowest[-1], highest[-1] = self.final, self.most_final
        return lowest, highest

    def before(self, energy: Any) -> Any:
        """The level at each period's start, from numbers or variables for its end."""
        return shifted(energy, 1, np.where(self.cyclic, energy[-1], self.initial))

    def added(self, p: Floats) -> Floats:
        """To the level in an hour, at these powers of the stores."""
        return np.where(p > 0, p * self.charge_efficiency, p / self.discharge_efficiency)

    def levels(self, first: Any, gains: Any) -> Any:
        """From the level at the start, and what each period adds. Periods are the first axis."""
        if (self.retention == 1).all():
            return first + gains.cumsum(axis=0)
        levels = []
        for kept, gain in zip(self.retention, gains, strict=True):
            first = kept.reshape(-1, *[1] * (gain.ndim - 1)) * first + gain
            levels.append(first)
        return np.array(levels)

    def of_periods(self, rows: slice) -> "Storage":
        names = [own.name for own in fields(self)]
        return replace(
            self, **{own: getattr(self, own)[rows] for own in names[names.index("lowest") :]}
        )

    def emptied(self) -> "Storage":
        """With no store."""
        return replace(self, **{own.name: getattr(self, own.name)[..., :0] for own in fields(self)})
