"""The re-dispatch for one deviation, with slack at the sources: the inner problem of (4)."""

import highspy
import numpy as np

from pp_robust.recourse.deviations.headroom import Certificate, Headroom, Layout
from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs, solve
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import MarketError
from pp_robust_converters.model.secured import worst_few

_BEYOND = 100.0  # MW uncovered, for each MW outside a range
_OVERLOAD_COSTS = (1e2, 1e4, np.inf)  # and for each MW beyond a margin, in turn
_NO_OVERLOAD = 1e-7


class SlackProblem:
    """One warm LP for all periods and points, which differ in bounds only.

    `watched` lists the branches that have a row; each was overloaded at some point. `lacked` marks
    the sources that have had slack, and `flow` is what the last re-dispatch does to the flows.
    Ranges that follow a deviation can force an overload that no slack at the sources removes. An
    `elastic` problem lets providers leave them, at a high cost.

    Where several branches are full and nearly parallel, their exact prices can be millions, and a
    cut with those is of no use to a solver. So overloads are allowed at first, which caps them.
    """

    def __init__(self, layout: Layout, elastic: bool = False) -> None:
        self._layout, self._highs = layout, quiet_highs(presolve="off")
        sources = len(layout.source_node)
        self._moves = add_columns(self._highs, len(layout.provider_node), 0.0, 0.0)
        self._point = add_columns(self._highs, sources, 0.0, 0.0)
        self._short = add_columns(self._highs, sources, 0.0, np.inf, 1.0)
        self._surplus = add_columns(self._highs, sources, 0.0, np.inf, 1.0)
        count = len(self._moves)
        self._beyond = [
            add_columns(self._highs, count, 0.0, np.inf, _BEYOND) for _ in range(2 * elastic)
        ]
        self.watched: Ints = np.zeros(0, np.int64)
        self._overloads, self._overload_cost = np.zeros(0, np.int64), _OVERLOAD_COSTS[0]
        self.lacked, self.flow = np.zeros(sources, bool), np.zeros(0)
        island = layout.islands[:, None]
        self._add(
            1.0 * (layout.provider_island == island), 1.0 * (layout.source_island == island), 0, 0
        )

    def use(self, headroom: Headroom) -> None:
        self._headroom = headroom
        self._highs.changeColsBounds(len(self._moves), self._moves, -headroom.down, headroom.up)
        rows = len(self._layout.islands) + np.arange(len(self.watched))
        limits = -headroom.backward[self.watched], headroom.forward[self.watched]
        self._highs.changeRowsBounds(len(rows), rows, *limits)

    def uncovered(self, point: Floats, enough: float = np.inf) -> float:
        """The least MW of the point that the headroom cannot cover. Beyond `enough`, it may be a
        lower bound."""
        self._highs.changeColsBounds(len(point), self._point, point, point)
        if following := (headroom := self._headroom).following:
            high = headroom.up + following.top @ point
            low = np.minimum(following.bottom @ point - headroom.down, high)
            self._highs.changeColsBounds(len(self._moves), self._moves, low, high)
        for cost in _OVERLOAD_COSTS:
            if cost != self._overload_cost:
                self._charge_overloads(cost)
            while self._watch_overloaded(values := self._solve()):
                pass
            mw = float(self._highs.getObjectiveValue())
            if mw > enough or values[self._overloads].max(initial=0.0) <= _NO_OVERLOAD:
                break
        return mw

    def certificate(self, point: Floats) -> Certificate | None:
        """Why the point cannot be covered, or None if it can."""
        allowed = self._headroom.excused + TOLERANCE
        if self.uncovered(point, allowed) <= allowed:
            return None
        network, islands = self._layout.network, self._layout.islands
        duals = np.array(self._highs.getSolution().row_dual)
        island, branch = np.zeros(network.islands), np.zeros(len(network.branches))
        island[islands], branch[self.watched] = duals[: len(islands)], -duals[len(islands) :]
        branch[np.abs(branch) < 1e-10] = 0.0
        return Certificate(island[network.island] - network.weighted_factors(branch), branch)

    def _charge_overloads(self, cost: float) -> None:
        columns, self._overload_cost = self._overloads, cost
        zero, allowed = np.zeros(len(columns)), cost < np.inf
        self._highs.changeColsCost(len(columns), columns, zero + (cost if allowed else 0.0))
        self._highs.changeColsBounds(len(columns), columns, zero, zero + (np.inf if allowed else 0))

    def _solve(self) -> Floats:
        if solve(self._highs) == highspy.HighsModelStatus.kOptimal:
            return np.array(self._highs.getSolution().col_value)
        raise MarketError(
            "HiGHS could not solve a re-dispatch. Look for limits, uncertainties or reactances "
            "that are many orders of magnitude apart."
        )

    def _watch_overloaded(self, values: Floats) -> bool:
        layout, headroom = self._layout, self._headroom
        left = values[self._short] - values[self._surplus] - values[self._point]
        moves = values[self._moves]
        if self._beyond:
            moves = moves + values[self._beyond[0]] - values[self._beyond[1]]
        self.lacked |= values[self._short] + values[self._surplus] > TOLERANCE
        nodes, network = np.r_[layout.provider_node, layout.source_node], layout.network
        self.flow = flow = network.flow_change(network.at_nodes(nodes, np.r_[moves, left]))
        over = np.maximum(flow - headroom.forward, -flow - headroom.backward)
        over[self.watched] = 0.0
        new = worst_few(layout.network, over, over > TOLERANCE, 10)
        if len(new):
            factors = layout.provider_factors(new), layout.source_factors[new]
            columns = add_columns(self._highs, 2 * len(new), 0.0, 0.0)
            self._overloads = np.r_[self._overloads, columns]
            self._charge_overloads(self._overload_cost)
            relief = np.hstack([np.eye(len(new)), -np.eye(len(new))]), columns
            self._add(*factors, -headroom.backward[new], headroom.forward[new], relief)
            self.watched = np.r_[self.watched, new]
        return bool(len(new))

    def _add(
        self,
        providers: Floats,
        sources: Floats,
        lower: object,
        upper: object,
        *more: tuple[Floats, Ints],
    ) -> None:
        terms = [(providers, self._moves), (-sources, self._point), *more]
        terms += [(sources, self._short), (-sources, self._surplus)]
        terms += zip((providers, -providers), self._beyond, strict=False)
        add_rows(self._highs, lower, terms, upper)
