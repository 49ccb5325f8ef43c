"""Keys in pp_robust's own tables, resolved to elements."""

import numpy as np

from pp_robust_converters.arrays import Flags
from pp_robust_converters.model import Ftrs
from pp_robust_converters.model.network import Network
from pp_robust_converters.net.branches import nodes_of
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.usage import ROW


def referred(tables: Tables, rows: Elements, column: str) -> list[tuple[str, int] | None]:
    """The table and index that each row's cell means, or None for an empty cell."""
    keys = rows.table.reindex(columns=[column])[column]
    known = keys.isna() | keys.isin(list(tables.owners))
    advice = "No element has that market_key; it was dropped. Drop the rows that name it."
    rows.require(known.to_numpy(), column, advice)
    return [tables.owners.get(key) for key in keys]


def read_ftrs(tables: Tables, network: Network, powered: Flags) -> Ftrs:
    rows, ends = tables.live("market_ftr"), []
    rows.used_if(tables.market != "real_time").use()
    rows.skip([ROW], "The real-time market settles no FTRs. Set their in_service to False.")
    for column in ("source", "sink"):
        buses = [
            key[1] if key and key[0] == "bus" else -1 for key in referred(tables, rows, column)
        ]
        rows.require(np.isin(buses, network.buses), column, "Create the FTR again.")
        ends.append(nodes_of(network, np.array(buses, np.int64)))
        supplied = (ends[-1] >= 0) & powered[network.island[ends[-1]]]
        rows.require(supplied, column, "That bus has no supply, and so no price. Drop the FTR.")
    same = network.island[ends[0]] == network.island[ends[1]]
    rows.require(same, "sink", "It lies in another island than the source. Drop the FTR.")
    return Ftrs(
        rows.index,
        ends[0],
        ends[1],
        rows.series("mw", least=0),
        rows.used_if(tables.market == "security").share("service_security", 1.0),
    )
