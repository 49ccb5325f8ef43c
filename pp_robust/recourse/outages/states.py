"""The network before and after each contingency."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.outages import LossyOutage, NetworkState, Outage
from pp_robust_converters.model.security import Contingency

_NONE = np.zeros(0, np.int64)
_KEPT_NODES = 500_000  # in all the lossy factorisations that stay in memory


class LosslessStates:
    """The same in every period."""

    def __init__(self, network: Network, contingencies: list[Contingency]) -> None:
        self.network, self.contingencies = network, contingencies
        self.base: NetworkState = Outage(network, _NONE)
        self._after: dict[int, NetworkState] = {}

    def after(self, number: int) -> NetworkState:
        if number not in self._after:
            self._after[number] = Outage(self.network, self.contingencies[number].branches)
        return self._after[number]

    def cut_off(self, number: int) -> Flags:
        """The nodes that the outage parts from the larger rest of their island."""
        state, network = self.after(number), self.network
        if len(state.owed) == network.islands:
            return np.zeros(network.nodes, bool)
        part, whole = (
            np.bincount(own, network.buses_at)[own] for own in (state.island, network.island)
        )
        return 2 * part <= whole


class LossyStates(LosslessStates):
    """Linearised at the branch angles of a lossless pass: the base's, then each contingency's."""

    def __init__(
        self, network: Network, contingencies: list[Contingency], angles: list[Floats]
    ) -> None:
        super().__init__(network, contingencies)
        self.base, self._angles = LossyOutage(network, _NONE, angles[0]), angles[1:]

    def after(self, number: int) -> NetworkState:
        if number not in self._after:
            if len(self._after) * self.network.nodes > _KEPT_NODES:
                self._after.popitem()
            out = self.contingencies[number].branches
            self._after[number] = LossyOutage(self.network, out, self._angles[number])
        return self._after[number]
