"""What a market decides: quantities and prices, with no solver object.

Arrays are periods by elements, and prices are per MWh.
"""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model.network import Branches

Tables = dict[str, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Awards:
    """Of reserve products. `running` and `idle` are products by periods by units: what those hold
    that are on, and those that are off. `short` is periods by requirements."""

    running: Floats
    idle: Floats
    regulating: Floats
    short: Floats

    @property
    def mw(self) -> Floats:
        return self.running + self.idle


@dataclass(frozen=True)
class Dispatch:
    """A reserve without limit is infinite. `start` and `stop` mark the first period on and off."""

    on: Floats
    start: Floats
    stop: Floats
    p: Floats
    reserve_up: Floats
    reserve_down: Floats
    shed: Floats
    energy: Floats  # in each storage at the period's end
    flow: Floats
    awards: Awards | None = None
    _: KW_ONLY
    # The MW by which soft limits are raised, and the losses that each node draws.
    violation_forward: Floats | float = 0.0
    violation_backward: Floats | float = 0.0
    loss: Floats | float = 0.0

    def margins(self, branches: Branches) -> tuple[Floats, Floats]:
        """What the flows leave of the limits, forward and backward."""
        return (
            branches.limit + self.violation_forward - self.flow,
            branches.reverse_limit + self.violation_backward + self.flow,
        )

    def violation_cost(self, branches: Branches) -> Floats:
        """Of each period, per hour."""
        if branches.violation_price is None:
            return np.zeros(len(self.flow))
        mw = self.violation_forward + self.violation_backward
        return (np.where(mw > 0, branches.violation_price, 0.0) * mw).sum(axis=1)


@dataclass(frozen=True)
class WorstPoint:
    """A deviation that the dispatch can only just cover, and the prices that this sets.

    `branch_price` is positive where the limit binds in the branch's own direction.
    """

    period: int
    deviation: Floats
    node_price: Floats
    branch_price: Floats


@dataclass(frozen=True)
class Prices:
    """`exists` marks the nodes that have a price.

    `branch` is the signed price of a limit on the forecast's flow. `forward` and `backward`, both
    >= 0, are those of the headroom that the branch keeps for deviations. `imposed` is the signed
    price that a user's constraints put on its flow.

    `side` is 1 where the LMP is the cost of more load, -1 where it is the saving from less, and 0
    where load can move neither way. `unique` marks the periods in which no other prices are valid.
    """

    exists: Flags
    lmp: Floats
    branch: Floats
    forward: Floats
    backward: Floats
    ump_up: Floats
    ump_down: Floats
    worst_points: list[WorstPoint]
    required_up: Floats
    required_down: Floats
    imposed: Floats | float = 0.0
    side: Floats | float = 1.0
    unique: Flags | bool = True
    loss: Floats | float = 0.0  # the part of the LMPs that losses cause, up to a level by island
    products: Floats | float = 0.0  # by requirement for a product, the dual of its own row

    @classmethod
    def of_network(
        cls, exists: Flags, lmp: Floats, branch: Floats, forward: Floats, backward: Floats
    ) -> "Prices":
        """With no price of uncertainty, and no reserve requirement."""
        ump, none = np.full(lmp.shape, np.nan), np.zeros((len(lmp), 0))
        return cls(exists, lmp, branch, forward, backward, ump, ump, [], none, none)

    def known(self, by_node: Floats | float) -> Floats:
        """NaN where there is no price."""
        return np.where(self.exists, by_node, np.nan)

    @property
    def flow_price(self) -> Floats:
        return self.branch + self.forward - self.backward + self.imposed

    @property
    def signed_price(self) -> Floats:
        """The shadow price, negative where the limit binds mostly backward."""
        return np.where(self.flow_price < 0, -self.shadow_price, self.shadow_price)

    @property
    def shadow_price(self) -> Floats:
        return np.abs(self.branch) + self.forward + self.backward


@dataclass(frozen=True)
class Policy:
    """Entry by entry: a unit's change of power in a period, per MW that a source deviates."""

    period: Ints
    unit: Ints
    source_period: Ints
    source: Ints
    gain: Floats


@dataclass(frozen=True)
class Details:
    """What only some markets report: more columns of the result tables, and more tables."""

    unit: dict[str, Floats] = field(default_factory=dict)
    demand: dict[str, Floats] = field(default_factory=dict)
    branch: dict[str, Floats] = field(default_factory=dict)
    node: dict[str, Floats] = field(default_factory=dict)
    source: dict[str, Floats] = field(default_factory=dict)
    period: dict[str, Floats] = field(default_factory=dict)
    run: dict[str, str | float] = field(default_factory=dict)
    policy: Policy | None = None
    tables: Tables = field(default_factory=dict)


@dataclass(frozen=True)
class Clearing:
    """`uncovered` is the MW of each period's worst deviation that no reserve covers."""

    status: str
    gap: float
    robust: bool
    dispatch: Dispatch
    prices: Prices
    uncovered: Floats
    unit_cost: Floats
    shortage_cost: Floats
    demand_cost: Floats | None = None  # of the bids that fixed loads make
    side_cost: Floats | float = 0.0  # of soft limits on units, and of a hook's objective
    details: Details = field(default_factory=Details)
    causal: bool = False  # what `robust` proves holds along every path, knowing only the past
    violation_cost: Floats | float = 0.0  # of soft limits on flows
    exact_costs: bool = True  # no quadratic was cut into chords
    cost_error: float = 0.0  # the most by which chords can move the cost
    notes: dict[str, str] = field(default_factory=dict)  # for the run's warning, by subject

    @property
    def period_cost(self) -> Floats:
        bids = 0.0 if self.demand_cost is None else self.demand_cost.sum(axis=1)
        others = self.shortage_cost + bids + self.side_cost + self.violation_cost
        return self.unit_cost.sum(axis=1) + others

    @property
    def cost(self) -> float:
        return float(self.period_cost.sum())


def by_period(labels: dict[str, Any], values: dict[str, Any]) -> dict[str, np.ndarray]:
    """The columns of a long table, from the elements' labels and arrays of periods by elements."""
    periods, count = next(iter(values.values())).shape
    columns = {"period": np.repeat(np.arange(periods), count)}
    columns |= {name: np.tile(label, periods) for name, label in labels.items()}
    return columns | {name: value.ravel() for name, value in values.items()}
