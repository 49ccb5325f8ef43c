"""The hubs of a net."""

import numpy as np

from pp_robust_converters.model.hubs import Hub
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.hubs import HUBS
from pp_robust_converters.store.products import texts


def read_hubs(tables: Tables) -> tuple[Hub, ...]:
    if not len(tables.net.get(HUBS, ())):
        return ()
    rows = tables.live(HUBS)
    rows.use()
    members = referred(tables, rows, "member")
    is_bus = [key is not None and key[0] == "bus" for key in members]
    rows.require(np.array(is_bus, bool), "member", "Create the hub again.")
    bus = np.array([key[1] for key in members if key], np.int64)
    name, weight, hubs = texts(rows.table, "name"), rows.number("weight", least=0), []
    for own in dict.fromkeys(name):
        counts = (name == own) & (weight > 0)
        rows.require(
            (name != own) | counts.any(), "weight", "Give one of the hub's buses more than 0."
        )
        hubs.append(Hub(own, bus[counts], weight[counts] / weight[counts].sum()))
    return tuple(hubs)
