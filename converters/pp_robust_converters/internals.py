"""pandapower's own DC branch model. The only file that uses its private names."""

import copy
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet
from pandapower.auxiliary import _init_rundcpp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_X, F_BUS, SHIFT, T_BUS, TAP

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError

_INJECTORS = ("load", "sgen", "gen", "storage", "motor", "ward", "xward", "shunt", "svc", "ssc")


@dataclass(frozen=True)
class PowerFlowModel:
    """`rows` gives each table's range in the branch arrays, which include dead branches."""

    nodes: int
    bus_node: Ints
    rows: dict[str, tuple[int, int]]
    impedance_switches: Flags
    live: Flags
    from_node: Ints
    to_node: Ints
    radians_per_mw: Floats
    r_over_x: Floats
    shift: Floats
    ratio: Floats
    charging_mvar: Floats


def power_flow_model(net: pandapowerNet, live: Mapping[str, Ints]) -> PowerFlowModel:
    """`live` has the rows that count as in service, for some branch tables."""
    work = working_copy(net)
    for et in _INJECTORS:
        work[et] = work[et].iloc[:0]
    for et in ("bus", "line", "trafo", "trafo3w", "impedance"):
        work[et]["in_service"] = work[et]["in_service"].fillna(True).astype(bool)
    for et, rows in live.items():
        work[et]["in_service"] = work[et].index.isin(rows)
    work.switch["closed"] = work.switch["closed"].astype(bool)
    # A slack at every bus keeps the islands that have none.
    slack = {"vm_pu": 1.0, "va_degree": 0.0, "slack_weight": 1.0, "in_service": True}
    work.ext_grid = pd.DataFrame({"bus": work.bus.index.to_numpy(), **slack})
    try:
        with quiet():
            _init_rundcpp_options(work, "t", "current", None, True, 2, "hv")
            ppc, reduced = _pd2ppc(work)
    except Exception as error:
        raise InputError(
            f"pandapower cannot build this net's DC model ({type(error).__name__}: {error}). "
            "pandapower.diagnostic(net) helps to find the element."
        ) from error
    nodes, branch = len(reduced["bus"]), ppc["branch"].real
    bus_node = work._pd2ppc_lookups["bus"][work.bus.index.to_numpy()]
    tap = np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])
    switches = work.get("_impedance_bb_switches", np.zeros(len(work.switch)))
    return PowerFlowModel(
        nodes=nodes,
        bus_node=np.where(work.bus["in_service"] & (bus_node < nodes), bus_node, -1),
        rows=work._pd2ppc_lookups["branch"],
        impedance_switches=np.asarray(switches, bool),
        live=reduced["internal"]["branch_is"],
        from_node=branch[:, F_BUS].astype(np.int64),
        to_node=branch[:, T_BUS].astype(np.int64),
        radians_per_mw=branch[:, BR_X] * tap / ppc["baseMVA"],
        r_over_x=branch[:, BR_R] / np.where(branch[:, BR_X] == 0, np.nan, branch[:, BR_X]),
        shift=np.radians(branch[:, SHIFT]),
        ratio=tap,
        charging_mvar=np.nan_to_num(branch[:, BR_B]) * ppc["baseMVA"],
    )


def working_copy(net: pandapowerNet) -> pandapowerNet:
    """A net that pandapower may change, without the cost of copying profiles and results."""
    work = pandapowerNet.__new__(pandapowerNet)
    for name, value in net.items():
        if name.startswith(("market_", "res_market_")):
            continue
        if isinstance(value, pd.DataFrame) or name == "_pd2ppc_lookups":
            value = copy.copy(value)
        work[name] = None if name in ("_ppc", "_is_elements") else value
    work._setattr("_allow_invalid_attributes", False)
    return work


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back pandapower's advice on runs that the user did not ask for."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
