"""Financial transmission rights, between buses or hubs."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.model import Ftrs
from pp_robust_converters.model.hubs import Hub
from pp_robust_converters.model.network import Network
from pp_robust_converters.net.branches import nodes_of
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.hubs import read_hubs
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.hubs import HUB_KEY, HUBS
from pp_robust_converters.store.products import texts


def read_ftrs(tables: Tables, network: Network, powered: Flags) -> Ftrs:
    rows = tables.live("market_ftr")
    rows.used_if(tables.market != "real_time").use()
    rows.skip([ROW], "The real-time market settles no FTRs unless settle_ftrs is True.")
    hubs = zip(*(_ends(tables, rows, column) for column in ("source", "sink")), strict=True)
    parts = [_bus_to_bus(*own) for own in hubs]
    owner = np.repeat(np.arange(len(rows)), [len(own[0]) for own in parts])
    source, sink, share = (np.concatenate([[], *(own[at] for own in parts)]) for at in range(3))

    def require(ok: Flags, column: str, advice: str) -> None:
        rows.require(~np.isin(np.arange(len(rows)), owner[~ok]), column, advice)

    ends = []
    for column, buses in (("source", source), ("sink", sink)):
        require(np.isin(buses, network.buses), column, "Create the FTR again.")
        ends.append(nodes_of(network, buses.astype(np.int64)))
        supplied = (ends[-1] >= 0) & powered[network.island[ends[-1]]]
        require(supplied, column, "That bus has no supply, and so no price. Drop the FTR.")
    same = network.island[ends[0]] == network.island[ends[1]]
    require(same, "sink", "It lies in another island than the source. Drop the FTR.")
    return Ftrs(
        rows.index[owner],
        ends[0],
        ends[1],
        rows.series("mw", least=0)[:, owner] * share,
        rows.used_if(tables.market == "security").share("service_security", 1.0)[:, owner],
    )


def _ends(tables: Tables, rows: Elements, column: str) -> list[Hub]:
    """Each FTR's end, of which a bus is a hub of one. An end that is neither has bus -1."""
    hubs = {HUB_KEY + own.name: own for own in read_hubs(tables)}
    cells = texts(rows.table, column)
    at_hub = np.array([cell.startswith(HUB_KEY) for cell in cells], bool)
    advice = f"net.{HUBS} has no such hub. Drop the FTR, or create the hub."
    rows.require(~at_hub | np.isin(cells, list(hubs)), column, advice)
    keys, ends = iter(referred(tables, rows.where(~at_hub), column)), []
    for cell in cells:
        if cell in hubs:
            ends.append(hubs[cell])
        else:
            key = next(keys)
            ends.append(Hub("", np.array([key[1] if key and key[0] == "bus" else -1]), np.ones(1)))
    return ends


def _bus_to_bus(source: Hub, sink: Hub) -> tuple[Ints, Ints, Floats]:
    """A right between hubs as few rights between buses: their sources, sinks and shares.

    Each bus keeps its weight, so credits and flows are the same however the buses are paired.
    """
    ends = [np.append(own.weight.cumsum()[:-1], 1.0) for own in (source, sink)]
    cuts = np.unique(np.concatenate(ends))
    sources, sinks = (
        hub.bus[np.searchsorted(own, cuts).clip(max=len(own) - 1)]
        for hub, own in zip((source, sink), ends, strict=True)
    )
    return sources, sinks, np.diff(cuts, prepend=0.0)
