"""Buses, loads, shunts and branches."""

import numpy as np
import pandapower as pp
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.rts_gmlc.source import SourceTable
from pp_robust_converters.store.rows import create_row

BASE_MVA = 100.0
HERTZ = 60.0
_KM_PER_MILE = 1.609344


def add_buses(net: pp.pandapowerNet, buses: SourceTable) -> None:
    ids = buses.number("Bus ID")
    distinct = ~pd.Index(ids).duplicated() & (ids % 1 == 0)
    buses.require(distinct, "Bus ID", "Give each bus a whole number of its own.")
    ids, names, kv = ids.astype(np.int64), buses.text("Bus Name"), buses.number("BaseKV")
    buses.require(kv > 0, "BaseKV", "Give more than 0.")
    pp.create_buses(net, len(ids), kv, index=ids, name=names, zone=buses.number("Zone", np.nan))
    net.bus["area"] = buses.number("Area").astype(np.int64)
    p, q = buses.number("MW Load"), buses.number("MVAR Load")
    used = (p != 0) | (q != 0)
    pp.create_loads(net, ids[used], p[used], q[used], name=names[used])
    p, q = buses.number("MW Shunt G", 0.0), -buses.number("MVAR Shunt B", 0.0)
    for at in np.flatnonzero((p != 0) | (q != 0)):
        create_row(net, "shunt", ids[at], q_mvar=q[at], p_mw=p[at], name=names[at])


def add_branches(net: pp.pandapowerNet, branches: SourceTable) -> None:
    branches.require(branches.number("X") > 0, "X", "Give more than 0.")
    branches.require(branches.number("Cont Rating") > 0, "Cont Rating", "Give more than 0.")
    steps = _kv(net, branches, "From Bus") != _kv(net, branches, "To Bus")
    transforms = steps | (branches.number("Tr Ratio") != 0)
    for et, add, keep in (("line", _add_lines, ~transforms), ("trafo", _add_trafos, transforms)):
        rows = branches.where(keep)
        if len(rows):
            add(net, rows)
            for column, rating in (("short_term_limit_mw", "LTE"), ("emergency_limit_mw", "STE")):
                limit = rows.number(f"{rating} Rating")
                net[et][column] = np.where(limit > 0, limit, np.nan)


def add_dclines(net: pp.pandapowerNet, links: SourceTable) -> None:
    ends = [links.buses(column, net.bus.index) for column in ("From Bus", "To Bus")]
    capacity = links.number("MW Load")
    # pandapower's converters hold a voltage, which must be that of the gens beside them.
    held = net.gen.groupby("bus")["vm_pu"].first()
    for name, start, end, most in zip(links.text("UID"), *ends, capacity, strict=True):
        voltages = held.get(start, 1.0), held.get(end, 1.0)
        create_row(net, "dcline", start, end, 0.0, 0.0, 0.0, *voltages, name=name, max_p_mw=most)
    net.dcline["min_p_mw"] = -capacity


def _kv(net: pp.pandapowerNet, branches: SourceTable, end: str) -> Floats:
    return net.bus["vn_kv"][branches.buses(end, net.bus.index)].to_numpy()


def _add_lines(net: pp.pandapowerNet, lines: SourceTable) -> None:
    kv, miles = _kv(net, lines, "From Bus"), lines.number("Length", 0.0)
    km = np.where(miles > 0, miles * _KM_PER_MILE, 1.0)
    ohm = kv**2 / BASE_MVA
    pp.create_lines_from_parameters(
        net,
        lines.buses("From Bus", net.bus.index),
        lines.buses("To Bus", net.bus.index),
        length_km=km,
        r_ohm_per_km=lines.number("R") * ohm / km,
        x_ohm_per_km=lines.number("X") * ohm / km,
        c_nf_per_km=lines.number("B") / ohm / (2 * np.pi * HERTZ) * 1e9 / km,
        max_i_ka=lines.number("Cont Rating") / (np.sqrt(3) * kv),
        name=lines.text("UID"),
        max_loading_percent=100.0,
    )


def _add_trafos(net: pp.pandapowerNet, trafos: SourceTable) -> None:
    """The ratio belongs to the from side, and becomes that winding's rated voltage."""
    trafos.require(trafos.number("B") == 0, "B", "A transformer takes no charging. Give 0.")
    start, end = (trafos.buses(column, net.bus.index) for column in ("From Bus", "To Bus"))
    start_kv, end_kv = _kv(net, trafos, "From Bus"), _kv(net, trafos, "To Bus")
    down = start_kv >= end_kv
    ratio = trafos.number("Tr Ratio")
    start_kv = start_kv * np.where(ratio == 0, 1.0, ratio)
    rating, r = trafos.number("Cont Rating"), trafos.number("R")
    pp.create_transformers_from_parameters(
        net,
        np.where(down, start, end),
        np.where(down, end, start),
        sn_mva=rating,
        vn_hv_kv=np.where(down, start_kv, end_kv),
        vn_lv_kv=np.where(down, end_kv, start_kv),
        vkr_percent=100 * r * rating / BASE_MVA,
        vk_percent=100 * np.hypot(r, trafos.number("X")) * rating / BASE_MVA,
        pfe_kw=0.0,
        i0_percent=0.0,
        name=trafos.text("UID"),
        max_loading_percent=100.0,
    )
