"""An empty net, quickly."""

import copy
import functools

import pandapower as pp
from pandapower import pandapowerNet


def empty_net(name: str, sn_mva: float = 1.0) -> pandapowerNet:
    """Making an empty net takes longer than filling it with a small case; a copy does not."""
    net = copy.deepcopy(_template())
    net.name, net.sn_mva = name, sn_mva
    return net


@functools.cache
def _template() -> pandapowerNet:
    return pp.create_empty_network()
