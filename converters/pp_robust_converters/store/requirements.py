"""The table `net.market_reserve`: reserve that the units must hold together."""

import numbers

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.settings import check_net, stamp


def create_reserve_requirement(
    net: pandapowerNet, up_mw: float = 0.0, down_mw: float = 0.0, name: str | None = None
) -> int:
    """Require this much reserve of all units together, and return the new row's index.

    To vary it in time, call `set_profile(net, "market_reserve", "up_mw", frame)`.
    """
    check_net(net)
    for column, value in (("up_mw", up_mw), ("down_mw", down_mw)):
        if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
            raise InputError(f"{column} is {value!r}. Give a number of MW, 0 or more.")
    old = net.get("market_reserve", pd.DataFrame())
    index = int(old.index.max()) + 1 if len(old) else 0
    row = {"name": name, "up_mw": float(up_mw), "down_mw": float(down_mw), "in_service": True}
    new = pd.DataFrame([row], index=[index])
    net["market_reserve"] = pd.concat([old, new]) if len(old) else new
    stamp(net)
    return index
