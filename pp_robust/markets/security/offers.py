"""One period's decisions as a vector, and every quantity as a sparse linear function of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust.options import Options
from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Linear:
    """matrix z + constant."""

    matrix: sparse.csr_array
    constant: Floats

    def __call__(self, z: Floats) -> Floats:
        return self.matrix @ z + self.constant

    def weighted(self, weights: Floats) -> tuple[Floats, float]:
        return self.matrix.T @ weights, float(weights @ self.constant)


class Offers:
    """The columns are the units' power on their cost curves, the bids, the free reserve of units
    that make no bids, and shed demand. For each, -1 stands for no unit, load or reserve type.
    """

    def __init__(self, market: MarketModel, period: int, options: Options, may_shed: bool) -> None:
        assert market.security is not None
        self.market, self.period, self.security = market, period, market.security
        bids = self.security.bids
        self.on = market.commitment.committed[period]
        self.by_bids = np.isin(np.arange(len(market.units)), bids.unit[bids.kind == "generation"])
        self.by_curve = self.on & ~self.by_bids
        self.conventional = options.demand_reserve == "bids"
        self.taken = self._taken()
        self._lay_out(may_shed)
        self._set_bounds_and_prices()
        self._by_unit()
        self._by_node()

    def __len__(self) -> int:
        return len(self.unit)

    def sums(self, group: Ints, groups: int, weights: Floats | Flags) -> sparse.csr_array:
        """Groups by columns."""
        own = np.flatnonzero((group >= 0) & (weights != 0))
        return sparse.csr_array((1.0 * weights[own], (group[own], own)), shape=(groups, len(self)))

    def _taken(self) -> Flags:
        """The bids that count: loads bid reserve only in the conventional market."""
        bids = self.security.bids
        running = np.append(self.on, True)[bids.unit]
        out = np.append(self.market.commitment.out[self.period], False)[bids.unit]
        for at in np.flatnonzero(
            ~running & ~out & np.isnan(bids.price[self.period]) & (bids.mw[self.period] > 0)
        ):
            raise InputError(
                f"The self-schedule '{bids.name[at]}' needs a unit that is not committed in period "
                f"{self.period}. Commit the unit, or give the bid's mw a profile that is 0 there."
            )
        return (
            bids.live & running & ((bids.kind != "reserve") | (bids.unit >= 0) | self.conventional)
        )

    def _lay_out(self, may_shed: bool) -> None:
        """Which columns there are, and each one's unit, load and reserve type."""
        units, bids, period = self.market.units, self.security.bids, self.period
        every, types = np.arange(len(units)), np.arange(len(self.security.reserve_types.name))
        silent = self.by_curve & ~np.isin(every, bids.unit[bids.kind == "reserve"])
        free = every[silent & units.producer & (units.p_max[period] > units.p_min[period])]
        shed = np.flatnonzero(self.market.demands.sheddable[period] * may_shed)
        self._sizes = len(units), len(bids), len(free) * len(types), len(shed)
        parts = np.split(np.arange(sum(self._sizes)), np.cumsum(self._sizes)[:-1])
        self.curves, self.bids, self.free, self.shed = parts
        self.unit = self._joined(every, bids.unit, np.tile(free, len(types)), -1)
        self.demand = self._joined(-1, bids.demand, -1, shed)
        self.reserve_type = self._joined(-1, bids.reserve_type, np.repeat(types, len(free)), -1)

    def _set_bounds_and_prices(self) -> None:
        """Each column's bounds and price, the load that a MW of it adds, and how firm that is."""
        units = self.market.units
        demands = self.market.demands
        bids = self.security.bids
        t = self.period
        mw = np.where(self.taken, bids.mw[t], 0.0)
        price = bids.price[t]
        shed = self.demand[self.shed]
        low, high = (np.where(self.by_curve, own[t], 0.0) for own in (units.p_min, units.p_max))
        self.lower = self._joined(low, np.where(np.isnan(price), mw, 0.0), 0.0, 0.0)
        self.upper = self._joined(high, mw, np.inf, demands.sheddable[t, shed])
        sells = np.isin(bids.kind, ("generation", "reserve"))
        emits = (bids.unit >= 0) & (bids.kind != "reserve")
        self.co2_cost = self.market.co2_cost[t, bids.unit] * emits  # of each bid
        price = np.nan_to_num(price) * np.where(sells, 1, -1) + self.co2_cost
        self.price = self._joined(0.0, price, 0.0, 0.0)
        self.bought = self._joined(0.0, (bids.demand >= 0) & (bids.reserve_type < 0), 0.0, -1.0)
        # What may be negative cannot be cut to a share of itself.
        firm = self.conventional
        self.demand_security = np.where(
            firm | (demands.mw[t] < 0), 1.0, self.security.demand_security[t]
        )
        of_units = np.where(firm | (units.p_min[t] < 0), 1.0, self.security.unit_security[t])
        of_bids = np.where(firm, 1.0, bids.security[t])
        self.service_security = self._joined(of_units, of_bids, 1.0, self.demand_security[shed])

    def _joined(self, *parts: Any) -> np.ndarray:
        """One value for each column, from those for the curves, bids, free reserve and shedding."""
        return np.concatenate(list(map(np.broadcast_to, parts, self._sizes)))

    def _by_unit(self) -> None:
        count, usable = len(self.market.units), self.security.reserve_types.usable
        self.power = self.sums(self.unit, count, self.reserve_type < 0)
        self.in_class = [np.append(own, False)[self.reserve_type] for own in usable]
        self.unit_reserve = [self.sums(self.unit, count, own) for own in self.in_class]

    def priced(self) -> Flags:
        terminals = abs(self.generation.matrix) + abs(self.load.matrix)
        return self.market.priced(terminals @ (self.upper > self.lower))

    def _by_node(self) -> None:
        """Generation, load in full, the load that must stay served, and each class's reserve."""
        units, demands, network = self.market.units, self.market.demands, self.market.network
        incidence = units.incidence(network.nodes)
        mw = demands.mw[self.period]
        infeed = demands.et == "sgen"
        made, drawn = (
            sparse.csr_array(incidence * own) @ self.power
            for own in (units.producer, ~units.producer)
        )
        at_load = np.append(demands.node, -1)[self.demand]
        load = sparse.csr_array(self.sums(at_load, network.nodes, self.bought) - drawn)
        self.generation = Linear(made, -network.at_nodes(demands.node, mw * infeed))
        self.load = Linear(load, network.at_nodes(demands.node, mw * ~infeed))
        firm = network.at_nodes(demands.node, mw * ~infeed * self.demand_security)
        self.firm_load = Linear(sparse.csr_array(load * self.service_security), firm)
        loads = network.at_nodes(demands.node, 1.0 * (demands.et == "load"))
        securities = network.at_nodes(demands.node, self.demand_security * (demands.et == "load"))
        self.node_security = np.where(loads > 0, securities / loads.clip(1), 1.0)
        self.node = np.where(self.unit >= 0, units.node[self.unit], at_load)
        self.reserve = [self.sums(self.node, network.nodes, own) for own in self.in_class]
