"""pandapower's own result tables for the first period, as `rundcopp` would leave them."""

from collections.abc import Iterable
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.apply import period_tables
from pp_robust_converters.errors import InputError
from pp_robust_converters.internals import quiet, working_copy
from pp_robust_converters.store.profiles import read_profiles
from pp_robust_converters.store.rows import create_row

_SET_POINTS = {"gen": ["vm_pu"], "ext_grid": ["vm_pu"], "dcline": ["vm_from_pu", "vm_to_pu"]}


def first_period(net: pandapowerNet, results: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The entries to set on the net."""
    tables, stranded = period_tables(net, results, read_profiles(net), 0)
    try:
        with quiet():
            work = _power_flow(net, tables, stranded)
    except Exception as error:
        advice = "pandapower.diagnostic(net) helps to find the element."
        if "read-only" in str(error):
            advice = "This pandapower does not work with pandas 3. Upgrade it, or use pandas 2."
        raise InputError(
            f"pandapower's DC power flow fails on this net ({type(error).__name__}: {error}). "
            + advice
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


def _power_flow(
    net: pandapowerNet, tables: dict[str, pd.DataFrame], stranded: Iterable[int], flat: bool = False
) -> pandapowerNet:
    work = working_copy(net)
    work.update({et: table.copy() for et, table in tables.items()})
    for bus in stranded:
        create_row(work, "ext_grid", bus)
    if flat:
        for et, columns in _SET_POINTS.items():
            work[et] = work[et].assign(**dict.fromkeys(columns, 1.0))
    try:
        pp.rundcpp(work)
    except UserWarning as error:
        # Older releases want one voltage set-point at each bus, even for a DC flow.
        if flat or "setpoints" not in str(error):
            raise
        return _power_flow(net, tables, stranded, flat=True)
    return work
