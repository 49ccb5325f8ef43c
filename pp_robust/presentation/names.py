"""The names that a user gave to elements."""

import re

import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.elements import describe, element_kind

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def with_names(net: pandapowerNet, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The result tables, with a column `name` beside each element or bus that has one."""
    names, named = describe(net).dropna(subset="name").set_index(["et", "element"])["name"], {}
    for title, table in tables.items():
        key = "element" if "element" in table else "bus"
        et = "bus" if key == "bus" else element_kind(title, table)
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
