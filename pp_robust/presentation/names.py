"""The names that a user gave to elements."""

import re

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.model import VIRTUAL

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def name_table(net: pandapowerNet) -> pd.DataFrame:
    """`et`, `element` and `name` of all that has one."""
    rows = [
        (et, int(element), str(name))
        for et, table in net.items()
        if isinstance(table, pd.DataFrame) and not et.startswith(("res_", "_"))
        if "name" in table and table.index.dtype.kind in "iu"
        for element, name in table["name"].dropna().items()
        if str(name).strip()
    ]
    rows += [(VIRTUAL, *own[1:]) for own in rows if own[0] == "market_bid"]
    return pd.DataFrame(rows, columns=["et", "element", "name"]).astype({"element": "int64"})


def with_names(net: pandapowerNet, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The result tables, with a column `name` beside each element or bus that has one."""
    names, named = name_table(net).set_index(["et", "element"])["name"], {}
    for title, table in tables.items():
        key = "element" if "element" in table else "bus"
        et = (
            "bus" if key == "bus" else table.get("et", title if title in net else f"market_{title}")
        )
        et = "market_reserve" if title == "product" else et
        if key in table and "name" not in table and len(table):
            found = names.reindex(pd.MultiIndex.from_frame(table.assign(et=et)[["et", key]]))
            if found.notna().any():
                table = table.copy()
                table.insert(table.columns.get_loc(key) + 1, "name", found.to_numpy())
        named[title] = table
    return named


def printable(text: str) -> str:
    """Without the characters that XML, and so a workbook or a picture, cannot hold."""
    return _FORBIDDEN.sub("\N{REPLACEMENT CHARACTER}", text)
