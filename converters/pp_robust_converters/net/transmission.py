"""What a market reads of the network beyond one topology and its branches' limits."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.arrays import Flags
from pp_robust_converters.model import Labels, MarketModel, Units
from pp_robust_converters.model.network import Network
from pp_robust_converters.model.topology import SwitchedNetwork, switched
from pp_robust_converters.net.contingencies import read_branch_outages
from pp_robust_converters.net.cut_off import with_cut_offs
from pp_robust_converters.net.flowgates import read_flowgates
from pp_robust_converters.net.losses import read_losses
from pp_robust_converters.net.tables import Tables


def over_time(network: Network, units: Units) -> Network:
    own = units.et != "load"
    feeds = np.isin(np.arange(network.nodes), [units.node[own], units.far_node[own]])
    return switched(network, feeds)


def cut_off(network: Network, elements: Labels) -> Flags | bool:
    """Periods by elements: where outages leave one without supply."""
    return isinstance(network, SwitchedNetwork) and ~network.supplied[:, elements.node]


def with_transmission(
    tables: Tables, market: MarketModel, n_1: bool, losses: bool, angle_limits: bool
) -> MarketModel:
    """The security market has contingencies and losses of its own."""
    network, shared = market.network, tables.market != "security"
    market = with_cut_offs(tables, market)
    return replace(
        market,
        outages=read_branch_outages(tables, network) if n_1 and shared else (),
        flowgates=read_flowgates(tables, network.branches, angle_limits),
        losses=read_losses(tables, network, market.supplied) if losses and shared else None,
    )
