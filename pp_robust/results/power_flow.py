"""pandapower's own result tables for the first period, as `rundcopp` would leave them."""

from typing import Any

import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.apply import period_tables
from pp_robust_converters.errors import InputError
from pp_robust_converters.net.internals import quiet, working_copy
from pp_robust_converters.store.profiles import read_profiles
from pp_robust_converters.store.rows import create_row


def first_period(net: pandapowerNet, results: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The entries to set on the net."""
    tables, stranded = period_tables(net, results, read_profiles(net), 0)
    work = working_copy(net)
    work.update(tables)
    try:
        with quiet():
            for bus in stranded:
                create_row(work, "ext_grid", bus)
            pp.rundcpp(work)
    except Exception as error:
        raise InputError(
            f"pandapower's DC power flow fails on this net ({type(error).__name__}: {error}). "
            "pandapower.diagnostic(net) helps to find the element."
        ) from error
    bus, unit = (table[table["period"] == 0] for table in (results["bus"], results["unit"]))
    work.res_ext_grid = work.res_ext_grid.reindex(net.ext_grid.index)
    for et in ("gen", "ext_grid"):  # slacks at one bus share its power equally in a power flow
        work[f"res_{et}"]["p_mw"] = unit[unit["et"] == et].set_index("element")["p_mw"]
    work.res_bus["lam_p"] = bus.set_index("bus")["lmp"]
    work.res_bus["lam_q"] = float("nan")
    hours = results["run"]["period_minutes"].iloc[0] / 60
    entries = {name: work[name] for name in work if name.startswith("res_")}
    cost = float(results["period"]["cost"].iloc[0] / hours)
    return {**entries, "res_cost": cost, "OPF_converged": True, "converged": False}
