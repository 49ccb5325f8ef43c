"""Every limit on a flow as one more branch: flowgates, and the flows after each contingency."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.flowgates import INTERFACE, Flowgates
from pp_robust_converters.model.network import Branches, Network
from pp_robust_converters.model.outages import State
from pp_robust_converters.model.pairs import Pairs
from pp_robust_converters.model.topology import SwitchedNetwork

MOST_LIMITS = 30_000_000  # times the periods, or the sources
FEW_PAIRS = 5_000  # are listed at once, which is quicker than to screen them


@dataclass(frozen=True)
class SecuredBranches(Branches):
    """The real branches, then the flowgates, then the limits after contingencies.

    `monitored` is the real branch or flowgate behind each, and `outage` its contingency, or -1.
    With `unlisted`, the limits after contingencies are only those that `list_pairs` was given.
    """

    monitored: Ints
    outage: Ints
    outage_names: list[str]
    gates: slice
    gate_names: list[str]
    unlisted: Pairs | None = None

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

    def extend(self, branches: SecuredBranches, rows: sparse.csr_array) -> None:
        self.branches, self._of_real = branches, sparse.vstack([self._of_real, rows], "csr")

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


def secured(market: MarketModel, screened: bool = False) -> MarketModel:
    """The market on a network that has all its limits as branches. One that is `screened` may
    leave those after contingencies unlisted."""
    network, gates = market.network, market.flowgates
    if (not market.outages and gates is None) or isinstance(network.branches, SecuredBranches):
        return market
    branches, first = _branches(market, None), sparse.vstack(_before_outages(market), "csr")
    states = {
        state: SecuredNetwork(state, branches, first)
        for _, state in network.topologies(market.periods)
    }
    whole: Network = states[network.at(0)]
    if isinstance(network, SwitchedNetwork):
        ordered: list[Network] = [states[own] for own in network.states]
        whole = SecuredNetwork(network.whole, branches, 0 * first)
        whole = SwitchedNetwork(whole, ordered, network.state_of, network.feeds)
    if market.outages:
        pairs = Pairs(market)
        screened &= len(market.outages) * len(network.branches) > FEW_PAIRS
        _extend(whole, pairs, pairs.listed if screened else _all_pairs(pairs), screened)
    return replace(market, network=whole)


def unlisted_pairs(network: Network) -> Pairs | None:
    return network.branches.unlisted if isinstance(network.branches, SecuredBranches) else None


def list_pairs(network: Network, wanted: Ints | list[int]) -> bool:
    """Give these pairs limits of their own, after all others and in place. Whether any is new."""
    pairs = unlisted_pairs(network)
    assert pairs is not None
    new = np.setdiff1d(np.array(wanted, np.int64), pairs.listed)
    if len(new):
        _extend(network, pairs, new, True)
    return bool(len(new))


def base_case(market: MarketModel, state: State) -> Network:
    """The branches' and flowgates' limits, on the flows of a state of the market's one topology."""
    branches = _branches(market, None)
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


def _all_pairs(pairs: Pairs) -> Ints:
    market, found = pairs.market, pairs.listed
    most = MOST_LIMITS / max(market.periods, len(market.sources)) - len(pairs.branches)
    for blocks in pairs.possible():
        parts, count = [found], 0
        for block in blocks:
            parts.append(block)
            if (count := count + len(block)) > most:
                break
        found = np.unique(np.concatenate(parts))
        if len(found) > most:
            raise InputError(
                f"This market has over {MOST_LIMITS:,} limits after outages, times its periods "
                "or uncertain elements. Keep fewer contingencies, or clear fewer periods."
            )
    return found


def _extend(network: Network, pairs: Pairs, new: Ints, screened: bool) -> None:
    pairs.listed = np.r_[pairs.listed, new]
    branches = replace(_branches(pairs.market, pairs), unlisted=pairs if screened else None)
    for (periods, _), factors in zip(pairs.topologies, pairs.factors, strict=True):
        state = network.at(periods[0])
        assert isinstance(state, SecuredNetwork)
        state.extend(branches, factors.rows(*pairs.parted(new)))
    if isinstance(network, SwitchedNetwork):
        assert isinstance(network.whole, SecuredNetwork)
        network.whole.extend(branches, sparse.csr_array((len(new), len(pairs.branches))))
        network.branches = branches


def _branches(market: MarketModel, pairs: Pairs | None) -> SecuredBranches:
    real, gates, none = market.network.branches, market.flowgates, np.zeros(0, np.int64)
    monitored, outage = (none, none) if pairs is None else pairs.parted(pairs.listed)
    count, extra = len(real), 0 if gates is None else len(gates)
    # A flowgate takes the ends of its first branch, which places it in an island.
    first = (
        np.zeros(0, np.int64) if gates is None else np.asarray(abs(gates.weights).argmax(axis=1))
    )
    at = np.concatenate([np.arange(count), first.ravel(), monitored])
    number, own = np.r_[np.full(count + extra, -1), outage], slice(count, count + extra)
    given = ((field.name, getattr(real, field.name)) for field in fields(real))
    copied: dict[str, Any] = {
        name: None if values is None else values[..., at] for name, values in given
    }
    limit = np.where(number < 0, real.limit[:, at], real.emergency_limit[:, at])
    if pairs is not None:
        limit[pairs.idle[:, number] & (number >= 0)] = np.inf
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
        outage_names=[] if pairs is None else [own.name for own in market.outages],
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
