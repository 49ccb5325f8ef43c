"""First prices, from a dispatch in which each unit offers its average cost and has no memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition.master import Columns, Master, unit_steps
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Floats, Ints


@dataclass(frozen=True)
class MeritOrder:
    """Steps of offers. Each adds from `lower` to `upper` to a column of power, at its `cost`.

    `price` is a usual one, and `successive` are pairs of one unit's powers. `add_flows` adds the
    network's rows that a dispatch breaks.
    """

    column: Ints
    lower: Floats
    upper: Floats
    cost: Floats
    price: float
    successive: Ints
    add_flows: Callable[[Solution], int]


def first_prices(program: Program, split: Split, offers: MeritOrder, clock: Clock) -> Solution:
    """The network's rows that are found stay in the program, which spares dearer rounds later.

    A unit's other columns, such as its reserve, are free within their bounds.
    """
    ties, rest = program.matrix()[program.rows.ties], split.rest
    kept = split.unit[offers.column] >= 0
    others = np.ones(len(split.unit), bool)
    others[offers.column[kept]] = others[rest.columns] = False
    plain = np.r_[rest.columns, np.intersect1d(np.flatnonzero(others), ties.entries.indices)]
    lower, upper = (
        np.r_[own[plain], steps[kept]]
        for own, steps in ((split.lower, offers.lower), (split.upper, offers.upper))
    )
    entries = rest.rows.entries.copy()
    entries.resize((len(rest.rows), len(lower)))
    base, steps = split.lower.copy(), unit_steps(offers.column[kept], len(split.unit))
    base[plain] = base[offers.column[kept]] = 0.0
    columns = Columns(base, plain, replace(rest.rows, entries=entries), lower, upper, steps)
    master = Master(program, columns, clock, costs=offers.cost[kept])
    while True:
        dispatch = master.solved(program.rows.ties, np.zeros(0), np.inf)
        if not offers.add_flows(dispatch):
            return dispatch
