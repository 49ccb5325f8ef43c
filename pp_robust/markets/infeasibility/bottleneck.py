"""Whether the network alone keeps the forecast from being served, whatever the commitment.

With no ramps and no minimum times, each period is a small LP. On a large grid with contingencies
that takes seconds, and the commitment with the least imbalance takes far longer.
"""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from pp_robust.formulation.screening import worst_pairs
from pp_robust.formulation.supply import node_incidence
from pp_robust.markets.infeasibility.message import SMALL, forecast_failure
from pp_robust.solving.clock import Clock
from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs, solve
from pp_robust.solving.search import Infeasible
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import list_pairs, unlisted_pairs, worst_few

LARGE = 5_000  # periods times nodes
_NEW_LIMITS = 20


def bottleneck_error(market: MarketModel, may_shed: bool, clock: Clock) -> InfeasibleError | None:
    """None also where the usual diagnosis is quick enough, or losses would take part."""
    network, pairs = market.network, unlisted_pairs(market.network)
    if pairs is None or market.losses is not None or market.periods * network.nodes <= LARGE:
        return None
    periods = [_Period(market, t, may_shed) for t in range(market.periods)]
    while True:
        clock.left()
        flow = network.flows(np.array([own.injection() for own in periods]))
        if not list_pairs(network, worst_pairs(pairs, flow)):
            break
    short, surplus = np.array([own.imbalance for own in periods]).T
    failure = forecast_failure(market, short, surplus, may_shed)
    if failure.missing.max() < SMALL:
        return None
    text = f"{failure.text} Ramps, minimum outputs and minimum times can only add to that."
    return replace(failure, text=text).error(market, periods[failure.period].prices(), [])


class _Period:
    """The least imbalance at the nodes, within the hard limits that are listed."""

    def __init__(self, market: MarketModel, period: int, may_shed: bool) -> None:
        self._network, self._period = market.network.at(period), period
        units, demands, nodes = market.units, market.demands, self._network.nodes
        self._highs, each = quiet_highs(presolve="off"), sparse.eye_array(nodes)
        low, high = units.p_min[period].clip(max=0), units.p_max[period].clip(0)
        steady = ~market.commitment.committable & market.commitment.committed[period]
        steady &= ~market.commitment.must_rest[period] & (units.et != "storage")
        low[steady], high[steady] = units.p_min[period, steady], units.p_max[period, steady]
        add_columns(self._highs, len(units), low, high)
        add_columns(self._highs, len(demands), 0.0, demands.sheddable[period] * may_shed)
        add_columns(self._highs, 2 * nodes, 0.0, np.inf, 1.0)
        parts = [units.incidence(nodes), node_incidence(demands.node, nodes), each, -each]
        self._at_nodes = sparse.csr_array(sparse.hstack(parts))
        self._fixed = -self._network.at_nodes(demands.node, demands.mw[period])
        self._watched = np.zeros(0, np.int64)
        self.imbalance = np.zeros(2)
        self._add(1.0 * (self._network.island == np.arange(self._network.islands)[:, None]), 0, 0)

    def injection(self) -> Floats:
        network, t = self._network, self._period
        branches, loop = network.branches, network.flows(np.zeros(network.nodes))
        high, low = branches.limit[t] - loop, -branches.reverse_limit[t] - loop
        while True:
            if solve(self._highs) != highspy.HighsModelStatus.kOptimal:
                raise Infeasible
            values = np.array(self._highs.getSolution().col_value)
            self.imbalance = values[-2 * network.nodes :].reshape(2, -1).sum(axis=1)
            injection = self._at_nodes @ values + self._fixed
            flow = network.flow_change(injection)
            excess = np.maximum(flow - high, low - flow)
            excess[self._watched] = 0.0
            if branches.violation_price is not None:
                excess[branches.violation_price[t] < np.inf] = 0.0
            new = worst_few(network, excess, excess > TOLERANCE, _NEW_LIMITS)
            if not len(new):
                return np.asarray(injection)
            self._add(network.shift_factors(new), low[new], high[new])
            self._watched = np.r_[self._watched, new]

    def prices(self) -> Floats:
        price = np.zeros(len(self._network.branches))
        price[self._watched] -= self._highs.getSolution().row_dual[self._network.islands :]
        return price

    def _add(self, weights: Floats, low: Floats | float, high: Floats | float) -> None:
        fixed, columns = weights @ self._fixed, np.arange(self._at_nodes.shape[1])
        add_rows(self._highs, low - fixed, [(weights @ self._at_nodes, columns)], high - fixed)
