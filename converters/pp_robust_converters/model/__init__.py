"""The market as plain arrays. Markets see this, never a pandapower net.

Arrays that vary in time are periods by elements. A missing limit is infinite.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model.flowgates import Flowgates
from pp_robust_converters.model.hubs import Hub
from pp_robust_converters.model.limits import Limits
from pp_robust_converters.model.losses import Losses
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.products import Products, ReserveCosts
from pp_robust_converters.model.records import Commitment as Commitment
from pp_robust_converters.model.records import Costs as Costs
from pp_robust_converters.model.records import Demands as Demands
from pp_robust_converters.model.records import Ellipsoid as Ellipsoid
from pp_robust_converters.model.records import Flexible as Flexible
from pp_robust_converters.model.records import Ftrs as Ftrs
from pp_robust_converters.model.records import Labels as Labels
from pp_robust_converters.model.records import Ramps as Ramps
from pp_robust_converters.model.records import Requirements as Requirements
from pp_robust_converters.model.records import SetRows as SetRows
from pp_robust_converters.model.records import Sources as Sources
from pp_robust_converters.model.records import Units as Units
from pp_robust_converters.model.records import positions as positions
from pp_robust_converters.model.security import Bids, Contingency, Security
from pp_robust_converters.model.storage import Storage as Storage
from pp_robust_converters.model.topology import SwitchedNetwork
from pp_robust_converters.per_unit import Base

# What stands for the table of a unit that is a virtual bid. Its element is the bid's index.
VIRTUAL = "virtual"


@dataclass(frozen=True)
class MarketModel:
    """`powered` marks the islands that have a unit to supply them."""

    periods: int
    hours: float  # of one period
    times: list[str] | None
    network: Network
    powered: Flags
    units: Units
    commitment: Commitment
    ramps: Ramps
    costs: Costs
    storage: Storage
    demands: Demands
    sources: Sources
    set_rows: SetRows
    requirements: Requirements
    ftrs: Ftrs
    security: Security | None
    ellipsoids: tuple[Ellipsoid, ...] = ()
    reserve_costs: ReserveCosts | None = None
    products: Products | None = None
    hubs: tuple[Hub, ...] = ()
    # Bids that are cleared as units. The security market has only the last of them.
    offers: Bids | None = None
    load_bids: Bids | None = None
    virtual_bids: Bids | None = None
    # Periods by units, in tonnes per MWh, and the price of a tonne that `costs` include.
    co2: Floats | None = None
    co2_price: float = 0.0
    # Only the day-ahead market has the next two.
    flexible: Flexible | None = None
    outages: tuple[Contingency, ...] = ()
    limits: Limits | None = None
    # In a simulation: the units that take a surplus at a penalty.
    sinks: tuple[int, ...] = ()
    # In a simulation: the least and the most power within which a multistage day holds each unit.
    ranges: Floats | None = None
    flowgates: Flowgates | None = None
    losses: Losses | None = None
    unit_names: dict[tuple[str, int], str] = field(default_factory=dict)
    # What 1 stands for, while a market clears in per unit.
    base: Base = field(default_factory=Base)

    @property
    def holders(self) -> Flags:
        """The units that may hold reserve."""
        if self.flexible is None:
            return self.units.producer
        return self.units.producer | (self.flexible.up + self.flexible.down > 0).any(axis=0)

    @property
    def source_units(self) -> Ints:
        """For each source, its unit if it is curtailable, else -1."""
        units = {self.units.key(at): at for at in np.flatnonzero(self.units.et == "sgen").tolist()}
        keys = map(self.sources.key, range(len(self.sources)))
        return np.array([units.get(key, -1) for key in keys], np.int64)

    @property
    def co2_cost(self) -> Floats:
        """Periods by units, per MWh."""
        if self.co2 is None:
            return np.zeros(self.units.p_min.shape)
        return self.co2_price * self.co2

    def with_co2_price(self, price: float) -> "MarketModel":
        if self.co2 is None or price == self.co2_price:
            return self
        slope = self.costs.slope + (price - self.co2_price) * self.co2
        return replace(self, costs=replace(self.costs, slope=slope), co2_price=float(price))

    def level_cost(self, energy: Floats) -> Floats:
        """Periods by units: the value of what each storage takes from its store."""
        store, cost = self.storage, np.zeros(self.units.p_min.shape)
        cost[:, store.unit] = store.final_value * (store.before(energy) - energy)
        return cost

    @property
    def supplied(self) -> Flags:
        """Periods by nodes: those in an island that has a unit."""
        network = self.network
        if not isinstance(network, SwitchedNetwork):
            return np.broadcast_to(self.powered[network.island], (self.periods, network.nodes))
        return network.supplied

    @property
    def load_shares(self) -> Floats:
        """Periods by nodes: each one's share of its island's fixed demand, or else of its buses."""
        network = self.network
        mw = network.at_nodes(self.demands.node, self.demands.mw.clip(0))
        mw = np.where(network.island_totals(mw) > 0, mw, network.buses_at + 1e-30)
        return mw / network.island_totals(mw)

    def topology(self, period: int) -> "MarketModel":
        """The market whose network is that period's throughout."""
        network = self.network
        if not isinstance(network, SwitchedNetwork):
            return self
        return replace(self, network=network.at(period), powered=network.powered_at(period))

    def running_cost(self, on: Floats, p: Floats) -> Floats:
        return self.hours * on * self.costs.per_hour(p)

    def priced(self, movable: Floats) -> Flags:
        """By node, from what can move at each. Where nothing in an island can, its balance has any
        dual, and so no price."""
        supplied = self.supplied if movable.ndim == 2 else self.supplied[0]
        return (self.network.island_totals(movable) > 0) & supplied

    def without_requirements(self) -> "MarketModel":
        none = np.zeros((self.periods, 0))
        return replace(
            self, requirements=Requirements(np.zeros(0, np.int64), none, none), products=None
        )

    def injection(self, p: Floats, demand: Floats) -> Floats:
        """Periods by nodes: what these powers and withdrawals put into the network."""
        supplied = (self.units.incidence(self.network.nodes) @ p.T).T
        return supplied - self.network.at_nodes(self.demands.node, demand)
