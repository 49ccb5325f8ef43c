"""The small records that a `MarketModel` is made of."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects, shifted
from pp_robust_converters.model.products import Shortage


@dataclass(frozen=True)
class Labels:
    """The table, index and bus of each element, and its node in the network."""

    et: Objects
    element: Ints
    bus: Ints
    node: Ints

    def __len__(self) -> int:
        return len(self.element)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """Those by which a result table names the elements."""
        return {"et": self.et, "element": self.element, "bus": self.bus}

    def key(self, position: int) -> tuple[str, int]:
        return str(self.et[position]), int(self.element[position])


@dataclass(frozen=True)
class Units(Labels):
    """Elements whose power the market chooses, in pandapower's sign.

    A MW of power injects `sign` MW at `node`, and `far_share` MW at `far_node` (a dcline's end).
    """

    sign: Floats
    far_node: Ints
    far_share: Floats
    producer: Flags
    p_min: Floats
    p_max: Floats

    def incidence(self, nodes: int) -> sparse.csr_array:
        """Nodes by units: injection for each MW of power."""
        columns = np.tile(np.arange(len(self)), 2)
        entries = np.r_[self.sign, self.far_share], (np.r_[self.node, self.far_node], columns)
        return sparse.csr_array(entries, shape=(nodes, len(self)))


@dataclass(frozen=True)
class Commitment:
    """When each unit may start and stop, and at what cost. Times are in periods.

    `tier_cost` and `tier_after` are tiers by units: a start costs that much more after that many
    periods off. `tier_from` is the first period in which the rest before the horizon reaches it.
    A unit that is `out` has limits of 0, and stops whatever its ramps and minimum up time say.
    """

    committable: Flags
    committed: Flags  # by period; in a market that commits, False only during an outage
    out: Flags  # by period, as are the next two
    must_run: Flags
    must_rest: Flags  # includes `out`
    initially_on: Flags
    held: Ints  # periods for which the initial state must last
    min_up: Ints
    min_down: Ints
    startup_cost: Floats
    shutdown_cost: Floats
    tier_cost: Floats
    tier_after: Ints
    tier_from: Ints

    @property
    def restarts(self) -> Flags:
        """By period: where a unit starts if it runs whenever it may."""
        return ~self.must_rest & shifted(self.must_rest, 1, ~self.initially_on)

    def switches(self, on: Floats) -> tuple[Floats, Floats]:
        """The starts and the stops of a schedule."""
        change = on - shifted(on, 1, 1.0 * self.initially_on)
        return change.clip(0), (-change).clip(0)

    def switching_cost(self, start: Floats, stop: Floats) -> Floats:
        period = np.arange(len(start))[:, None]
        rest = period - np.maximum.accumulate(np.where(stop > 0, period, -np.inf))
        due = (rest >= self.tier_after[:, None]) & (period >= self.tier_from[:, None])
        price = self.startup_cost + (due * self.tier_cost[:, None]).sum(axis=0)
        return start * price + stop * self.shutdown_cost


@dataclass(frozen=True)
class Ramps:
    """How fast each unit moves, in MW per period. `initial_p` is NaN where unknown.

    Next to a start or a stop, `startup` and `shutdown` limit the output, and `startup_intake` and
    `shutdown_intake` the consumption of a unit whose minimum is negative.
    """

    initial_p: Floats
    up: Floats
    down: Floats
    startup: Floats
    shutdown: Floats
    startup_intake: Floats
    shutdown_intake: Floats
    reserve_up: Floats
    reserve_down: Floats
    reserve_shares_ramp: Flags

    @property
    def no_reserve_at_start(self) -> Flags:
        limited = np.isfinite(self.reserve_up) | np.isfinite(self.startup)
        return limited & ~self.reserve_shares_ramp

    @property
    def no_reserve_before_stop(self) -> Flags:
        return np.isfinite(self.reserve_down) | np.isfinite(self.shutdown)


@dataclass(frozen=True)
class Costs:
    """Money per hour of a unit that is on: the highest of some lines, plus `quadratic` p^2.

    `slope` and `intercept` are lines by periods by units; a short curve repeats its last line.
    """

    slope: Floats
    intercept: Floats
    quadratic: Floats

    def of_period(self, period: int, units: Flags) -> "Costs":
        """As a horizon of one period, in which the other units are free."""
        own = slice(period, period + 1)
        return Costs(
            self.slope[:, own] * units, self.intercept[:, own] * units, self.quadratic[own] * units
        )

    def per_hour(self, p: Floats) -> Floats:
        return (self.slope * p + self.intercept).max(axis=0) + self.quadratic * p**2


@dataclass(frozen=True)
class Demands(Labels):
    """Fixed withdrawals; a fixed infeed is negative. `sheddable` MW may go unserved at a price."""

    mw: Floats
    sheddable: Floats
    out: Flags


@dataclass(frozen=True)
class Sources(Labels):
    """Uncertain elements: net demand may lie up to `above` over its forecast, or `below` under it.

    `sign` turns a deviation of net demand into the element's own sign. A bound is infinite
    where only the set's rows limit the deviation. It changes by at most `ramp` into a period.
    """

    sign: Floats
    above: Floats
    below: Floats
    ramp: Floats

    @property
    def may_deviate(self) -> bool:
        return bool((self.above + self.below).any())


@dataclass(frozen=True)
class SetRows:
    """weights . deviations <= bound. The columns run over periods and, within each, sources."""

    weights: sparse.csr_array
    bound: Floats


@dataclass(frozen=True)
class Ellipsoid:
    """The deviations centre + axes @ u with |u| <= 1. Coordinate i is source[i] in period[i]."""

    period: Ints
    source: Ints
    centre: Floats
    axes: Floats


@dataclass(frozen=True)
class Requirements:
    """Reserve that units must hold together. `zones` has the buses of those that are zonal."""

    element: Ints
    up: Floats
    down: Floats
    zones: dict[int, Ints] = field(default_factory=dict)
    shortage: Shortage | None = None

    @property
    def steps(self) -> Shortage:
        return self.shortage or Shortage.by_option(self.up.shape)

    def members(self, labels: Labels) -> Flags:
        """Requirements by elements: whether the element lies in the zone."""
        inside = np.ones((len(self.element), len(labels)), bool)
        for at, buses in self.zones.items():
            inside[at] = np.isin(labels.bus, buses)
        return inside


@dataclass(frozen=True)
class Flexible:
    """The most reserve that each storage and load offers; 0 for other units. Up is less drawn.

    If `sustained`, a storage's energy must last for the calls of all periods together.
    """

    up: Floats
    down: Floats
    sustained: bool = False


@dataclass(frozen=True)
class Ftrs:
    """Financial transmission rights between nodes, each with a service security at its sink.

    One that ends at a hub has several entries."""

    element: Ints
    source: Ints
    sink: Ints
    mw: Floats
    security: Floats


def positions(keys: list[tuple[str, int] | None], labels: Labels) -> tuple[Ints, Flags]:
    """Each key's place among the labels or -1, and whether there is a key at all."""
    place = {labels.key(at): at for at in range(len(labels))}
    found = [-1 if key is None else place.get(key, -1) for key in keys]
    return np.array(found, np.int64), np.array([key is not None for key in keys], bool)
