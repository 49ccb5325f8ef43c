"""How pp_robust's own tables refer to elements.

An index held in another table would go stale when pandapower reindexes. So an element that is
referred to gets a key in its own row, and the other table holds that.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.schema import OUTAGE_TABLES
from pp_robust_converters.store.settings import stamp

KEY = "market_key"
KEYED_TABLES = ("bus", *OUTAGE_TABLES)
_REFERENCES = {
    "market_outage": ("outage",),
    "market_set": ("source",),
    "market_ellipsoid": ("source",),
    "market_bid": ("unit", "load", "node"),
    "market_contingency": ("outage",),
    "market_interface_term": ("branch",),
    "market_ftr": ("source", "sink"),
    "market_reserve_offer": ("unit",),
    "market_hub": ("member",),
    "market_limit_term": ("unit",),
}


def keys_for(net: pandapowerNet, et: str, labels: Iterable[object], place: str) -> list[str]:
    """The keys of these elements, given by index or name. Those that have none get one."""
    finder = ElementFinder(net[et], et)
    elements = [finder.find(label, place) for label in labels]
    keys = net[et].get(KEY, pd.Series(None, net[et].index, object)).astype(object).to_dict()
    # A key that only a stale reference still holds must not pass to another element.
    taken = {*keys.values()}
    for table, columns in _REFERENCES.items():
        taken.update(key for column in columns for key in net.get(table, {}).get(column, ()))
    for element in elements:
        if not isinstance(keys[element], str):
            key = f"{et}.{element}"
            while key in taken:
                key += "+"
            keys[element] = key
    column = pd.Series(keys, dtype=object)
    net[et] = net[et].assign(**{KEY: column.where(column.notna(), None)})
    return [keys[element] for element in elements]


def owners(net: pandapowerNet) -> dict[str, tuple[str, int]]:
    """The table and index of each key."""
    found: dict[str, tuple[str, int]] = {}
    for et in KEYED_TABLES:
        for element, key in net[et].get(KEY, pd.Series()).dropna().items():
            if found.setdefault(key, (et, element)) != (et, element):
                raise InputError(
                    f"{et} {found[key][1]} and {element} have the same {KEY}, as after a merge or "
                    "a copied row. Empty it for the one that no bid, limit or contingency means."
                )
    return found


def append_rows(net: pandapowerNet, table: str, rows: list[Mapping[str, Any]]) -> list[int]:
    """Add rows to one of pp_robust's tables, and return their indices."""
    old = net.get(table, pd.DataFrame())
    first = int(old.index.max()) + 1 if len(old) else 0
    new = pd.DataFrame(rows, index=range(first, first + len(rows)))
    if rows:
        net[table] = pd.concat([old, new]) if len(old) else new
    stamp(net)
    return new.index.tolist()
