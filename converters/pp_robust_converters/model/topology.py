"""A network whose branches are out in some periods."""

from functools import cached_property
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model.network import Network, sum_by


class SwitchedNetwork(Network):
    """Period t has the network `states[state_of[t]]`; periods of one topology share it.

    Its own islands are those with all branches in. Arrays have the periods on their first axis.
    `feeds` marks the nodes with a unit that can supply an island.
    """

    def __init__(self, whole: Network, states: list[Network], state_of: Ints, feeds: Flags) -> None:
        vars(self).update(vars(whole))
        self.whole, self.states, self.state_of, self.feeds = whole, states, state_of, feeds

    @property
    def real(self) -> Network:
        if self.whole.real is self.whole:
            return self
        states = [own.real for own in self.states]
        return SwitchedNetwork(self.whole.real, states, self.state_of, self.feeds)

    @cached_property
    def supplied(self) -> Flags:
        """Periods by nodes."""
        return np.array([_powered(own, self.feeds)[own.island] for own in self.states])[
            self.state_of
        ]

    def at(self, period: int) -> Network:
        return self.states[self.state_of[period]]

    def powered_at(self, period: int) -> Flags:
        return _powered(self.at(period), self.feeds)

    def with_branches(self, **changes: Any) -> Network:
        return switched(self.whole.with_branches(**changes), self.feeds)

    def with_limits(self, **changes: Any) -> Network:
        states = [own.with_limits(**changes) for own in self.states]
        return SwitchedNetwork(self.whole.with_limits(**changes), states, self.state_of, self.feeds)

    def window(self, periods: slice) -> Network:
        used, state_of = np.unique(self.state_of[periods], return_inverse=True)
        states = [self.states[at].window(periods) for at in used]
        return SwitchedNetwork(self.whole.window(periods), states, state_of, self.feeds)

    def loop_flows(self, periods: int) -> Floats:
        return self.flows(np.zeros((periods, self.nodes)))

    def flows(self, injection: Floats) -> Floats:
        return self._by_state("flows", injection)

    def flow_change(self, injection: Floats) -> Floats:
        return self._by_state("flow_change", injection)

    def angles(self, injection: Floats) -> Floats:
        return self._by_state("angles", injection)

    def weighted_factors(self, weights: Floats) -> Floats:
        return self._by_state("weighted_factors", weights)

    def island_totals(self, values: Floats) -> Floats:
        return self._by_state("island_totals", values)

    def shift_factors(self, branches: Ints) -> Floats:
        raise TypeError("Shift factors belong to one period: use network.at(period).")

    def node_factors(self, nodes: Ints) -> Floats:
        raise TypeError("Shift factors belong to one period: use network.at(period).")

    def _by_state(self, method: str, values: Floats) -> Floats:
        if values.ndim != 2 or len(values) != len(self.state_of):
            raise TypeError("Give a row for each period, or use network.at(period).")
        parts = [
            getattr(own, method)(values[self.state_of == at]) for at, own in enumerate(self.states)
        ]
        place = np.argsort(np.argsort(self.state_of, kind="stable"))
        return np.vstack(parts)[place]


def switched(network: Network, feeds: Flags) -> Network:
    """With one factorisation for each topology that its branches' `in_service` gives."""
    branches = network.branches
    if branches.in_service is None:
        return network
    topologies, state_of = np.unique(branches.in_service, axis=0, return_inverse=True)
    states = []
    for live in topologies:
        state = network
        if not live.all():
            state = network.with_branches(susceptance=branches.susceptance * live)
        states.append(state.without_shifts(~_powered(state, feeds)))
    return SwitchedNetwork(network, states, state_of.ravel(), feeds)


def _powered(network: Network, feeds: Flags) -> Flags:
    return sum_by(network.island, feeds.astype(float), network.islands) > 0
