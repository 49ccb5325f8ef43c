"""The result tables that a run has left on a net."""

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.settings import check_net, check_version

PREFIX = "res_market_"


def stored_tables(net: pandapowerNet, *needed: str) -> dict[str, pd.DataFrame]:
    """The last run's tables, of which the named ones must be there."""
    check_net(net)
    tables = {name.removeprefix(PREFIX): net[name] for name in net if name.startswith(PREFIX)}
    if not all(name in tables for name in needed) or not len(tables.get("run", ())):
        raise InputError("The net has no market results. Call pp_robust.clear(net) first.")
    check_version(tables["run"]["format_version"].iloc[0])
    return tables
