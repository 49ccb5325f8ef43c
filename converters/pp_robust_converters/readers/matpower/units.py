"""mpc.gen and mpc.dcline as gens and dclines."""

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.matpower.case import Case, Table
from pp_robust_converters.readers.matpower.slacks import choose_slacks
from pp_robust_converters.store.rows import create_row


def add_gens(net: pandapowerNet, case: Case) -> None:
    gen = case.gen
    if not len(gen):
        return
    min_p_mw, max_p_mw = _power_limits(gen)
    pp.create_gens(
        net,
        case.bus_numbers[case.bus_rows(gen, "GEN_BUS")],
        p_mw=gen["PG"],
        vm_pu=_voltages(case, gen, "GEN_BUS", "VG"),
        sn_mva=np.where(gen.raw("MBASE") > 0, gen.if_finite("MBASE"), np.nan),
        slack=choose_slacks(case),
        controllable=True,
        in_service=case.live(gen),
    )
    net.gen["min_p_mw"], net.gen["max_p_mw"] = min_p_mw, max_p_mw
    net.gen["min_q_mvar"], net.gen["max_q_mvar"] = gen.if_finite("QMIN"), gen.if_finite("QMAX")
    net.gen["name"] = case.labels("gen_name", gen, net.gen.index)
    net.gen["type"] = case.labels("gentype", gen, net.gen.index)
    if (fuels := case.labels("genfuel", gen, net.gen.index)).notna().any():
        net.gen["fuel"] = fuels
    _add_ramps(net, case)


def add_dclines(net: pandapowerNet, case: Case) -> None:
    dcline = case.dcline
    min_p_mw, max_p_mw = _power_limits(dcline)
    columns = {
        "from_bus": case.bus_numbers[case.bus_rows(dcline, "F_BUS")],
        "to_bus": case.bus_numbers[case.bus_rows(dcline, "T_BUS")],
        "p_mw": dcline["PF"],
        "loss_percent": 100 * dcline["LOSS1"],
        "loss_mw": dcline["LOSS0"],
        "vm_from_pu": _voltages(case, dcline, "F_BUS", "VF"),
        "vm_to_pu": _voltages(case, dcline, "T_BUS", "VT"),
        "max_p_mw": max_p_mw,
        "min_q_from_mvar": dcline.if_finite("QMINF"),
        "max_q_from_mvar": dcline.if_finite("QMAXF"),
        "min_q_to_mvar": dcline.if_finite("QMINT"),
        "max_q_to_mvar": dcline.if_finite("QMAXT"),
        "in_service": case.live(dcline),
    }
    for row in pd.DataFrame(columns).to_dict("records"):  # pandapower has no create_dclines
        create_row(net, "dcline", **row)
    if len(dcline):
        net.dcline["name"] = case.labels("dcline_name", dcline, net.dcline.index)
        # On a dcline an empty minimum means 0, so an unlimited one stays -inf.
        net.dcline["min_p_mw"] = np.where(np.isnan(min_p_mw), -np.inf, min_p_mw)


def _power_limits(table: Table) -> tuple[Floats, Floats]:
    low, high = table.limit("PMIN"), table.limit("PMAX")
    table.require(low < np.inf, "PMIN", "Give a number, or -Inf for no limit.")
    table.require(high > -np.inf, "PMAX", "Give a number, or Inf for no limit.")
    return table.if_finite("PMIN"), table.if_finite("PMAX")


def _voltages(case: Case, table: Table, bus_column: str, column: str) -> Floats:
    """pandapower wants one set-point for each bus. As in MATPOWER, the last live one holds."""
    held = np.full(len(case.bus), np.nan)
    setters = [(case.gen, "GEN_BUS", "VG"), (case.dcline, "F_BUS", "VF")]
    for setter, bus, voltage in [*setters, (case.dcline, "T_BUS", "VT")]:
        live = case.live(setter)
        held[case.bus_rows(setter, bus)[live]] = setter[voltage][live]
    at_bus = held[case.bus_rows(table, bus_column)]
    return np.where(np.isnan(at_bus), table[column], at_bus)


def _add_ramps(net: pandapowerNet, case: Case) -> None:
    per_minute, in_10, in_30 = map(case.gen.if_given, ("RAMP_AGC", "RAMP_10", "RAMP_30"))
    # No unit moves as far in one minute as in thirty, so one rate was copied to all three.
    copied = (per_minute == in_10) & (per_minute == in_30)
    if copied.any():
        case.notes.append(
            f"RAMP_AGC, RAMP_10 and RAMP_30 are equal in {case.gen.rows(copied)}, so all three "
            "are read as MW per minute."
        )
        in_10, in_30 = np.where(copied, 10 * in_10, in_10), np.where(copied, 30 * in_30, in_30)
    hourly = 2 * in_30
    for shorter in (6 * in_10, 60 * per_minute):
        hourly = np.where(np.isnan(hourly), shorter, hourly)
    for way in ("up", "down"):
        if np.isfinite(hourly).any():
            net.gen[f"ramp_{way}_mw_per_h"] = hourly
        if np.isfinite(in_10).any():
            net.gen[f"max_reserve_{way}_mw"] = in_10
