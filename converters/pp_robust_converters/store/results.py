"""The result tables that a run has left on a net."""

from collections.abc import Mapping

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.settings import check_net, check_version

PREFIX = "res_market_"


def stored_tables(net: pandapowerNet, *needed: str) -> dict[str, pd.DataFrame]:
    """The last run's tables, of which the named ones must be there."""
    check_net(net)
    tables = short_names(net)
    if not all(name in tables for name in needed) or not len(tables.get("run", ())):
        raise InputError("The net has no market results. Call pp_robust.clear(net) first.")
    check_version(tables["run"]["format_version"].iloc[0])
    return tables


def short_names(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The result tables among these, without their prefix."""
    return {name.removeprefix(PREFIX): tables[name] for name in tables if name.startswith(PREFIX)}


def day_ahead_run(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The row of `res_market_run`, which must be the day-ahead market's."""
    run = tables["run"].iloc[0]
    if run["market"] != "day_ahead":
        raise InputError(
            f"The net has a result of market='{run['market']}'. Clear the day-ahead market first."
        )
    return run
