"""First prices, from a dispatch in which each unit offers its average cost and has no memory."""

from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import GiveUp
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.highs import settle
from pp_robust.solving.matrix import add_columns, add_matrix, loaded
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Floats, Ints


@dataclass(frozen=True)
class MeritOrder:
    """Steps of offers. Each adds from `lower` to `upper` to a column of power, at its `cost`.

    `add_flows` adds the network's rows that a dispatch breaks, and `price` is a usual one.
    """

    column: Ints
    lower: Floats
    upper: Floats
    cost: Floats
    price: float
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
    columns = np.r_[plain, offers.column[kept]]
    lower, upper = (
        np.r_[own[plain], steps[kept]]
        for own, steps in ((split.lower, offers.lower), (split.upper, offers.upper))
    )
    entries = rest.rows.entries.copy()
    entries.resize((len(rest.rows), len(columns)))
    costs = np.r_[program.costs()[plain], offers.cost[kept]]
    highs = loaded(Matrix(entries, rest.rows.lower, rest.rows.upper), lower, upper, costs)
    base, rows = split.lower.copy(), np.flatnonzero(program.rows.ties)
    base[columns] = 0.0
    while True:
        add_matrix(highs, _over(ties, columns, base))
        if settle(highs, clock.left(), clock, False) != highspy.HighsModelStatus.kOptimal:
            clock.left()
            raise GiveUp
        solved, known = highs.getSolution(), len(program.rows)
        values = base + np.bincount(columns, solved.col_value, len(base))
        if not offers.add_flows(Solution(program, "optimal", columns=values)):
            duals = np.zeros(len(program.rows))
            duals[rows] = solved.row_dual[len(rest.rows) :]
            return Solution(program, "optimal", columns=values, row_duals=duals)
        new = np.arange(len(base), len(program.columns))
        add_columns(highs, len(new), 0.0, np.inf)
        columns, base = np.r_[columns, new], np.pad(base, (0, len(new)))
        ties, rows = program.matrix(known), np.r_[rows, known : len(program.rows)]


def _over(rows: Matrix, columns: Ints, base: Floats) -> Matrix:
    level = rows.entries @ base
    return Matrix(rows.entries[:, columns], rows.lower - level, rows.upper - level)
