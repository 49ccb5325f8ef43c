"""A monotone rule at the two corners of the box, as a small LP.

Most limits of such a rule see only the sum of a segment's gains. With one column for that sum, and
without the network, they are a relaxation of the rule's LP. It shows at little cost that there is
no rule, or else which segments a rule is likely to move.
"""

from typing import Any

import numpy as np
from highspy import HighsModelStatus as Status
from scipy import sparse

from pp_robust.markets.worst_case.moves import Moves
from pp_robust.solving.clock import Clock
from pp_robust.solving.highs import run
from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs
from pp_robust_converters.arrays import Ints


class Corners:
    def __init__(self, moves: Moves) -> None:
        self._moves, self._highs = moves, quiet_highs()
        cost = (moves.cost + moves.cost_gain.sum(axis=0) / 2)[moves.pooled]
        self._columns = add_columns(self._highs, len(cost), 0.0, moves.most[moves.pooled], cost)

    def add(self, lower: Any, matrix: Any, upper: Any) -> None:
        """Rows on the rule's columns, in which all of a segment's gains count alike."""
        pooled = sparse.csr_array(matrix)[:, self._moves.pooled]
        add_rows(self._highs, np.ravel(lower), [(pooled, self._columns)], np.ravel(upper))

    def idle_gains(self, clock: Clock) -> Ints | None:
        """The rule's columns that the cheapest corners do without. None if no rule exists."""
        status = run(self._highs, clock.left(), clock, integer=False)
        if status == Status.kInfeasible:
            return None
        if status != Status.kOptimal:
            return np.zeros(0, np.int64)
        values = np.zeros(len(self._moves.most))
        values[self._moves.pooled] = self._highs.getSolution().col_value
        return self._moves.idle_gains(values)
