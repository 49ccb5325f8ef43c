"""Every limit on a flow as one more branch: flowgates, and the flows after each contingency."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.flowgates import INTERFACE, Flowgates
from pp_robust_converters.model.network import Branches, Network
from pp_robust_converters.model.outages import Outage, State, splits
from pp_robust_converters.model.security import Contingency
from pp_robust_converters.model.topology import SwitchedNetwork

MOST_LIMITS = 30_000_000  # times the periods, or the sources


@dataclass(frozen=True)
class SecuredBranches(Branches):
    """The real branches, then the flowgates, then the limits after contingencies.

    `monitored` is the real branch or flowgate behind each, and `outage` its contingency, or -1.
    """

    monitored: Ints
    outage: Ints
    outage_names: list[str]
    gates: slice
    gate_names: list[str]

    def name(self, position: int) -> str:
        if self.et[position] == INTERFACE:
            return f"interface '{self.gate_names[position - self.gates.start]}'"
        if self.is_gate(position):
            return f"the angle across {super().name(position)}"
        outage = self.outage[position]
        after = f" after the contingency '{self.outage_names[outage]}'" if outage >= 0 else ""
        return super().name(position) + after

    def is_gate(self, position: Any) -> Any:
        return (self.gates.start <= position) & (position < self.gates.stop)


class SecuredNetwork(Network):
    """One topology, whose `branches` are all limits on its flows.

    Whatever keeps a network's limits, for the forecast or for a deviation, keeps these as well.
    """

    branches: SecuredBranches

    def __init__(
        self,
        real: Network,
        branches: SecuredBranches,
        of_real: sparse.csr_array,
        state: State | None = None,
    ) -> None:
        """The flows are those of the `state`, if that is not the lossless network."""
        vars(self).update(vars(real))
        self._real, self.branches, self._of_real = real, branches, of_real
        self._state: State = state or real
        self.island, self.weight, self.owed = (
            self._state.island,
            self._state.weight,
            self._state.owed,
        )

    @property
    def real(self) -> Network:
        return self._real

    def from_real(self, flows: Floats) -> Floats:
        return (self._of_real @ flows.T).T

    def flows(self, injection: Floats) -> Floats:
        return self.from_real(self._state.flows(injection))

    def flow_change(self, injection: Floats) -> Floats:
        return self.from_real(self._real.flow_change(injection))

    def angles(self, injection: Floats) -> Floats:
        return self._real.angles(injection)

    def weighted_factors(self, weights: Floats) -> Floats:
        return self._state.weighted_factors((self._of_real.T @ weights.T).T)

    def shift_factors(self, branches: Ints) -> Floats:
        return self._state.weighted_factors(self._of_real[branches].toarray())


def secured(market: MarketModel) -> MarketModel:
    """The market on a network that has all its limits as branches."""
    network, gates = market.network, market.flowgates
    if (not market.outages and gates is None) or isinstance(network.branches, SecuredBranches):
        return market
    count = len(network.branches)
    first = _before_outages(market)
    topologies = network.topologies(market.periods)
    blocks, monitored, unsecured = _after_outages(market, topologies)
    branches = _branches(network.branches, gates, market.outages, monitored, unsecured)
    states = {
        state: SecuredNetwork(state, branches, sparse.csr_array(sparse.vstack([*first, *own])))
        for (_, state), own in zip(topologies, blocks, strict=True)
    }
    if not isinstance(network, SwitchedNetwork):
        return replace(market, network=states[network])
    ordered: list[Network] = [states[own] for own in network.states]
    whole = SecuredNetwork(network.whole, branches, sparse.csr_array((len(branches), count)))
    return replace(market, network=SwitchedNetwork(whole, ordered, network.state_of, network.feeds))


def base_case(market: MarketModel, state: State) -> Network:
    """The branches' and flowgates' limits, on the flows of a state of the market's one topology."""
    none = np.zeros((market.periods, 0), bool)
    branches = _branches(market.network.branches, market.flowgates, (), [], none)
    of_real = sparse.csr_array(sparse.vstack(_before_outages(market)))
    return SecuredNetwork(market.network, branches, of_real, state)


def from_real(network: Network, flows: Floats) -> Floats:
    """Each limit's flow in each period, from those of the real branches."""
    if not isinstance(network.branches, SecuredBranches):
        return flows
    spread = np.zeros((len(flows), len(network.branches)))
    for periods, state in network.topologies(len(flows)):
        assert isinstance(state, SecuredNetwork)
        spread[periods] = state.from_real(flows[periods])
    return spread


def worst_few(network: object, excess: Floats, over: Flags, most: int) -> Ints:
    """Of the branches that are `over`, those with the most excess.

    A real branch counts once: its worst outage nearly always takes care of the others.
    """
    found = np.flatnonzero(over)
    found = found[np.argsort(-excess[found], kind="stable")]
    if isinstance(network, Network) and isinstance(network.branches, SecuredBranches):
        found = found[np.sort(np.unique(network.branches.monitored[found], return_index=True)[1])]
    return found[:most]


def _before_outages(market: MarketModel) -> list[sparse.csr_array]:
    real = sparse.eye_array(len(market.network.branches), format="csr")
    return [real] if market.flowgates is None else [real, market.flowgates.weights]


def _after_outages(
    market: MarketModel, topologies: list[tuple[Ints, Network]]
) -> tuple[list[list[sparse.csr_array]], list[Ints], Flags]:
    """For each topology and contingency, the flows after it in terms of those before. Also each
    contingency's monitored branches, and the periods in which it cannot be secured."""
    blocks: list[list[sparse.csr_array]] = [[] for _ in topologies]
    monitored, count = [], len(market.network.branches)
    unsecured = np.zeros((market.periods, len(market.outages)), bool)
    for number, outage in enumerate(market.outages):
        factors, possible = [], np.zeros(len(market.network.branches), bool)
        for periods, state in topologies:
            out = outage.branches
            idle = isinstance(market.network, SwitchedNetwork) and (
                not state.branches.susceptance[out].any() or splits(state, out)
            )
            unsecured[periods, number] = idle
            factors.append(np.zeros((len(possible), len(out))) if idle else _factors(state, out))
            if not idle:
                possible |= _may_overload(state.branches, periods, out, factors[-1])
        monitored.append(np.flatnonzero(possible))
        count += len(monitored[-1])
        if count * max(market.periods, len(market.sources)) > MOST_LIMITS:
            raise InputError(
                f"This market has over {MOST_LIMITS:,} limits after outages, times its periods "
                "or uncertain elements. Keep fewer contingencies, or clear fewer periods."
            )
        for own, of_state in zip(blocks, factors, strict=True):
            own.append(_flows_after(monitored[-1], outage.branches, of_state))
    return blocks, monitored, unsecured


def _factors(network: Network, out: Ints) -> Floats:
    """The line outage distribution factors, of branches by lost branches."""
    lost = np.zeros((len(network.branches), len(out)))
    lost[out, np.arange(len(out))] = 1.0
    factors = Outage(network, out).after(lost.T).T - lost
    factors[np.abs(factors) < 1e-10] = 0.0
    return factors


def _may_overload(branches: Branches, periods: Ints, out: Ints, factors: Floats) -> Flags:
    """The branches whose emergency limit the hard limits before the outage do not imply."""
    limit = branches.limit[periods]
    if branches.violation_price is not None:
        limit = np.where(branches.violation_price[periods] < np.inf, np.inf, limit)
    # A finite stand-in, so that a factor of 0 cancels a lost branch without limit.
    most = limit + limit[:, out].clip(max=1e30) @ np.abs(factors).T
    possible = (most > branches.emergency_limit[periods] + 1e-9).any(axis=0)
    possible[out] = False
    return np.asarray(possible)


def _flows_after(kept: Ints, out: Ints, factors: Floats) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(kept)), 1 + len(out))
    columns = np.c_[kept, np.tile(out, (len(kept), 1))].ravel()
    values = np.c_[np.ones(len(kept)), factors[kept]].ravel()
    return sparse.csr_array((values, (rows, columns)), shape=(len(kept), len(factors)))


def _branches(
    real: Branches,
    gates: Flowgates | None,
    outages: Sequence[Contingency],
    monitored: list[Ints],
    unsecured: Flags,
) -> SecuredBranches:
    count, extra = len(real), 0 if gates is None else len(gates)
    # A flowgate takes the ends of its first branch, which places it in an island.
    first = (
        np.zeros(0, np.int64) if gates is None else np.asarray(abs(gates.weights).argmax(axis=1))
    )
    at = np.concatenate([np.arange(count), first.ravel(), *monitored])
    sizes = [count + extra, *map(len, monitored)]
    number, own = np.repeat(np.arange(-1, len(outages)), sizes), slice(count, count + extra)
    given = ((field.name, getattr(real, field.name)) for field in fields(real))
    copied: dict[str, Any] = {
        name: None if values is None else values[..., at] for name, values in given
    }
    limit = np.where(number < 0, real.limit[:, at], real.emergency_limit[:, at])
    if unsecured.any():
        limit[unsecured[:, number] & (number >= 0)] = np.inf
    price = None
    if real.violation_price is not None:
        price = np.where(number < 0, copied["violation_price"], copied["emergency_violation_price"])
    copied |= {"limit": limit, "violation_price": price, "emergency_violation_price": None}
    if gates is not None:
        copied |= _with_gates(copied, gates, own)
        at[own] = np.arange(own.start, own.stop)
    return SecuredBranches(
        **copied,
        monitored=at,
        outage=number,
        outage_names=[outage.name for outage in outages],
        gates=own,
        gate_names=[] if gates is None else gates.name.tolist(),
    )


def _with_gates(copied: dict[str, Any], gates: Flowgates, own: slice) -> dict[str, Any]:
    limit, price = copied["limit"], copied["violation_price"]
    copied["et"][own], copied["element"][own] = gates.et, gates.element
    reverse = limit.copy()
    limit[:, own], reverse[:, own] = gates.upper, -gates.lower
    if price is None and (gates.violation_price < np.inf).any():
        price = np.full(limit.shape, np.inf)
    if price is not None:
        price[:, own] = gates.violation_price
    return {"reverse": reverse, "violation_price": price}
