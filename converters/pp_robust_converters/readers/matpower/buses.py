"""mpc.bus as buses, loads and shunts."""

import numpy as np
import pandapower as pp
from pandapower import pandapowerNet

from pp_robust_converters.readers.matpower.case import Case


def add_buses(net: pandapowerNet, case: Case) -> None:
    bus = case.bus
    pp.create_buses(
        net,
        len(bus),
        vn_kv=case.bus_kv,
        index=case.bus_numbers,
        in_service=case.bus_live,
        min_vm_pu=bus.if_finite("VMIN"),
        max_vm_pu=bus.if_finite("VMAX"),
    )
    net.bus["name"] = case.labels("bus_name", bus, net.bus.index)
    for column, name in (("zone", "ZONE"), ("area", "BUS_AREA")):
        codes = bus.if_finite(name)
        whole = ((codes % 1 == 0) & (np.abs(codes) < 2**53)).all()
        net.bus[column] = codes.astype(np.int64) if whole else codes


def add_loads(net: pandapowerNet, case: Case) -> None:
    p_mw, q_mvar = case.bus["PD"], case.bus["QD"]
    own = (p_mw != 0) | (q_mvar != 0)
    if own.any():
        pp.create_loads(
            net,
            case.bus_numbers[own],
            p_mw=p_mw[own],
            q_mvar=q_mvar[own],
            in_service=case.bus_live[own],
            controllable=False,
        )


def add_shunts(net: pandapowerNet, case: Case) -> None:
    consumed_mw, injected_mvar = case.bus["GS"], case.bus["BS"]
    own = (consumed_mw != 0) | (injected_mvar != 0)
    if own.any():
        pp.create_shunts(
            net,
            case.bus_numbers[own],
            p_mw=consumed_mw[own],
            q_mvar=-injected_mvar[own],
            vn_kv=case.bus_kv[own],
            in_service=case.bus_live[own],
        )
