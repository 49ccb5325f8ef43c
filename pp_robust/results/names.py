"""The names that a user gave to elements."""

import pandas as pd
from pandapower import pandapowerNet


def name_table(net: pandapowerNet) -> pd.DataFrame:
    """`et`, `element` and `name` of all that has one. An FTR's account is `ftr`, and so on."""
    rows = [
        (et.removeprefix("market_"), int(element), str(name))
        for et, table in net.items()
        if isinstance(table, pd.DataFrame) and not et.startswith(("res_", "_"))
        if "name" in table and table.index.dtype.kind in "iu"
        for element, name in table["name"].dropna().items()
        if str(name).strip()
    ]
    return pd.DataFrame(rows, columns=["et", "element", "name"]).astype({"element": "int64"})
