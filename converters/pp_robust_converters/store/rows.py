"""pandapower's calls that create one element, made to work with every release of pandas."""

from typing import Any

import pandapower as pp
from pandapower import pandapowerNet


def create_row(net: pandapowerNet, et: str, *args: Any, **columns: Any) -> int:
    """What `create_gen` and its like do, for the table `et`. A line is given by its parameters."""
    create = pp.create_line_from_parameters if et == "line" else getattr(pp, f"create_{et}")
    if len(net[et]):
        return int(create(net, *args, **columns))
    # pandapower fills a new row cell by cell. In a table's first row, pandas 3.1 turns the empty
    # bool columns into floats, and then refuses True for them.
    flags = net[et].select_dtypes(bool).columns
    net[et] = net[et].astype(dict.fromkeys(flags, object))
    index = create(net, *args, **columns)
    net[et] = net[et].astype(dict.fromkeys(flags, bool))
    return int(index)
