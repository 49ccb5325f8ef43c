"""Side constraints on an affine rule. They hold on the whole box around the set.

The hook's own variables and the violations of soft limits do not follow the deviations. That can
only raise the rule's cost, so the bound stays valid.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pp_robust.formulation.side.rows import SideRows
from pp_robust.markets.worst_case.flows import AffineFlows
from pp_robust.markets.worst_case.moves import Moves, selection, window
from pp_robust.markets.worst_case.offers import Offers
from pp_robust.solving.matrix import add_columns, add_rows
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.per_unit import PRICE


class SideRule:
    """Adds its rows to `highs`, whose `columns` are those of `moves`.

    What it adds to the cost is `fixed` + `cost` . columns + shares . (`direct` + `cost_gain`
    columns), and `own_cost`.
    """

    def __init__(
        self,
        highs: highspy.Highs,
        columns: Ints,
        moves: Moves,
        offers: Offers,
        rows: SideRows,
        anchor: Solution,
        paid: int,
    ) -> None:
        self._highs, self._columns, self._moves, self._rows = highs, columns, moves, rows
        own = self._own = rows.side.constraints
        self._by_row = selection(own.row, len(own), rows.coefficient).T.tocsr()
        objective = own.rows_of("objective")
        lower, upper = (
            np.where(objective, endless, bound / rows.row_unit)
            for bound, endless in ((own.lower, -np.inf), (own.upper, np.inf))
        )
        violation = self._variables("violation", 0.0)
        price = own.price / rows.market.base.of(PRICE)
        self._priced = [(violation[1], price[violation[2]])]
        for stage, (matrix, constant) in enumerate(self._at_start(offers, anchor)):
            free = self._variables("continuous", -np.inf)
            terms = [(matrix, columns), violation[:2], free[:2]]
            if stage:
                gains, direct = self._gains()
                self._add_on_box(terms, gains, direct, upper - constant, 1.0)
                self._add_on_box(terms, gains, direct, constant - lower, -1.0)
            else:
                add_rows(highs, lower - constant, terms, upper - constant)
            if stage == paid:
                self.fixed, self.cost = float(objective @ constant), objective @ matrix
                self._priced.append((free[1], objective @ free[0]))
        by_share = sparse.kron(1.0 * paid * objective[None], sparse.eye(moves.width.size), "csr")
        self.cost_gain, self.direct = by_share @ gains, by_share @ direct
        for own_columns, prices in self._priced:
            highs.changeColsCost(len(own_columns), own_columns, prices)

    def own_cost(self, values: Floats) -> float:
        """From the values of all columns."""
        return float(sum(prices @ values[columns] for columns, prices in self._priced))

    def _variables(self, kind: str, lower: float) -> tuple[Any, Ints, Ints]:
        """Their matrix in the rows, their columns and their positions."""
        at = self._own.of(kind)
        used, which = np.unique(self._own.position[at], return_inverse=True)
        columns = add_columns(self._highs, len(used), lower, np.inf)
        return self._by_row[:, at] @ selection(which, len(used)), columns, used

    def _at_start(self, offers: Offers, anchor: Solution) -> list[tuple[Any, Floats]]:
        """Each row's matrix and constant: at the forecast, and at the box's lower corner."""
        own, moves, rows = self._own, self._moves, self._rows
        power, flow = own.of("p_mw"), own.of("p_from_mw")
        given = own.of("on", "start", "stop", "energy_mwh", "integer", "constant")
        fixed = self._by_row[:, given] @ (rows.values(anchor) / rows.unit)[given]
        t, unit = own.when[power], own.position[power]
        of_units = moves.base[t * offers.base_floor.shape[1] + unit], moves.of_units(t, unit)[0]
        loop, of_flows = self._flows()
        return [
            (
                self._by_row[:, power] @ matrix + self._by_row[:, flow] @ flows[0],
                fixed
                + self._by_row[:, power] @ floor[t, unit]
                + self._by_row[:, flow] @ (flows[1] + loop),
            )
            for matrix, floor, flows in zip(
                of_units, (offers.base_floor, offers.worst_floor), of_flows, strict=False
            )
        ]

    def _flows(self) -> tuple[Floats, Any]:
        own, network, at = self._own, AffineFlows(self._rows.market), self._own.of("p_from_mw")
        cells = own.when[at], own.position[at]
        return network.loop[cells], self._moves.weighted(cells[0], network.shift_factors(*cells))

    def _gains(self) -> tuple[Any, Floats]:
        """What each whole share adds to each row, by rows and then by deviations."""
        own, moves = self._own, self._moves
        power, flow = own.of("p_mw"), own.of("p_from_mw")
        at, (of_flows, direct) = np.r_[power, flow], self._flows()[1][2]
        gains = sparse.vstack([moves.of_units(own.when[power], own.position[power])[1], of_flows])
        index = np.arange(moves.width.size).reshape(moves.width.shape).astype(float)
        seen = window(index, own.when[at] - moves.length // 2, moves.length, 0).astype(np.int64)
        target = (own.row[at, None, None] * index.size + seen).ravel()
        weight = self._rows.coefficient[at].repeat(moves.seen)
        summed = selection(target, len(own) * index.size, weight).T
        return summed @ gains, summed @ np.r_[np.zeros(len(power) * moves.seen), direct]

    def _add_on_box(
        self, terms: list[Any], gains: Any, direct: Floats, headroom: Floats, sign: float
    ) -> None:
        """sign * (terms + each gain that points that way) <= headroom."""
        rows, gains = np.flatnonzero(np.isfinite(headroom)), sparse.csr_array(gains)
        row = np.arange(len(direct)) // self._moves.width.size
        at = np.flatnonzero(((np.diff(gains.indptr) > 0) | (direct != 0)) & np.isin(row, rows))
        worst = add_columns(self._highs, len(at), 0.0, np.inf)
        each = [(sign * gains[at], self._columns), (-sparse.eye(len(at), format="csr"), worst)]
        add_rows(self._highs, np.full(len(at), -np.inf), each, -sign * direct[at])
        total = [(sign * sparse.csr_array(matrix)[rows], columns) for matrix, columns in terms]
        total.append((sparse.csr_array(selection(row[at], len(headroom)).T)[rows], worst))
        add_rows(self._highs, np.full(len(rows), -np.inf), total, headroom[rows])
