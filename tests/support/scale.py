"""A net in other units."""

import copy

import numpy as np
import pandas as pd

import pp_robust
from pp_robust_converters.store.profiles import read_profiles


def rescaled(net, mw, money):
    """The same market with all power times `mw`, and all money times `money`."""
    price = money / mw

    def factor(column):
        special = {"cp0_eur": money, "cp1_eur_per_mw": price, "cp2_eur_per_mw2": price / mw}
        if column in special or column == "price":
            return special.get(column, price)
        if column.endswith(("mw", "_mwh", "_mva", "_mvar", "_mw_per_h", "_ka")):
            return mw
        return money if column.endswith("_cost") else 1 / mw if "_ohm" in column else 1

    net, profiles = copy.deepcopy(net), read_profiles(net)
    net.sn_mva *= mw
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and not name.startswith(("res", "_")):
            for column in (own for own in table if factor(own) != 1):
                table[column] = table[column].astype(float) * factor(column)
    net.pwl_cost["points"] = [(np.array(p) * [mw, mw, price]).tolist() for p in net.pwl_cost.points]
    for (et, column), frame in profiles.frames.items():
        index = pd.DatetimeIndex(profiles.times) if profiles.times else frame.index
        pp_robust.set_profile(net, et, column, frame.set_axis(index) * factor(column))
    return net
