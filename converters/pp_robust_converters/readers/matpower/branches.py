"""mpc.branch as lines and transformers, each pointing the way it does in the file."""

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.matpower.case import Case, Table
from pp_robust_converters.store.confirmed import ANGLE_LIMITS, confirm
from pp_robust_converters.store.schema import ANGLE_COLUMNS

SHORT_CIRCUIT_X_PU = 1e-8


def add_branches(net: pandapowerNet, case: Case) -> None:
    branches = _branches(case)
    tables = np.array([et for et, _ in add_per_unit_branches(net, branches)], object)
    for et in ("line", "trafo"):
        rows = branches[tables == et].reset_index(names="branch_row")
        for column in ("name", "branch_row", "short_term_limit_mw", "emergency_limit_mw"):
            net[et][column] = rows[column].to_numpy()
        limited = rows[list(ANGLE_COLUMNS)].notna().any(axis=1)
        if limited.any():
            net[et][list(ANGLE_COLUMNS)] = rows[list(ANGLE_COLUMNS)].to_numpy()
            confirm(net[et], ANGLE_LIMITS, net[et].index[limited])


def add_per_unit_branches(net: pandapowerNet, branches: pd.DataFrame) -> list[tuple[str, int]]:
    """To a net that has none yet. Returns the table and the index of each."""
    plain = (branches.tap == 1) & (branches.shift_degree == 0)
    plain &= branches.from_kv == branches.to_kv
    for et, add, own in (("line", _add_lines, plain), ("trafo", _add_trafos, ~plain)):
        rows = branches[own].reset_index(drop=True)
        if len(rows):
            add(net, rows)
        net[et]["max_loading_percent"] = np.where(rows.rate_mw.notna(), 100.0, np.nan)
    index = np.where(plain, plain.cumsum(), (~plain).cumsum()) - 1
    return list(zip(np.where(plain, "line", "trafo").tolist(), index.tolist(), strict=True))


def tap_ratios(branch: Table) -> Floats:
    tap = branch["TAP"]
    branch.require(tap >= 0, "TAP", "Give a positive ratio, or 0 for a line.")
    return np.where(tap == 0, 1.0, tap)


def angle_limits(branch: Table) -> tuple[Floats, Floats]:
    """In degrees, and NaN for none: a whole turn or more, or 0 on both sides."""
    low, high = branch.raw("ANGMIN"), branch.raw("ANGMAX")
    given = (low != 0) | (high != 0)
    return np.where(given & (low > -360), low, np.nan), np.where(given & (high < 360), high, np.nan)


def _branches(case: Case) -> pd.DataFrame:
    branch = case.branch
    start, end = case.bus_rows(branch, "F_BUS"), case.bus_rows(branch, "T_BUS")
    return pd.DataFrame(
        {
            "from_bus": case.bus_numbers[start],
            "to_bus": case.bus_numbers[end],
            "from_kv": case.bus_kv[start],
            "to_kv": case.bus_kv[end],
            "r_pu": branch["BR_R"],
            "x_pu": _reactances(case),
            "b_pu": branch["BR_B"],
            "tap": tap_ratios(branch),
            "shift_degree": branch["SHIFT"],
            "live": case.live(branch),
            "rate_mw": branch.if_given("RATE_A"),
            "short_term_limit_mw": branch.if_given("RATE_B"),
            "emergency_limit_mw": branch.if_given("RATE_C"),
            "name": case.labels("branch_name", branch),
            **dict(zip(ANGLE_COLUMNS, angle_limits(branch), strict=True)),
        }
    )


def _reactances(case: Case) -> Floats:
    """A closed switch would do for x = 0, but would lose the branch's limit and resistance."""
    branch = case.branch
    x = branch["BR_X"]
    shorted = (x == 0) & case.live(branch)
    if shorted.any():
        case.notes.append(
            f"BR_X is 0 in {branch.rows(shorted)}. A DC flow needs a reactance, so a negligible "
            "one ties the two buses together."
        )
    # A trafo's reactance is recovered from |z| and r, so it must not vanish in their rounding.
    return np.where(x == 0, np.maximum(SHORT_CIRCUIT_X_PU, 1e-7 * np.abs(branch["BR_R"])), x)


def _add_lines(net: pandapowerNet, lines: pd.DataFrame) -> None:
    base_ohm = lines.from_kv**2 / net.sn_mva
    pp.create_lines_from_parameters(
        net,
        lines.from_bus.to_numpy(),
        lines.to_bus.to_numpy(),
        length_km=1.0,
        r_ohm_per_km=lines.r_pu * base_ohm,
        x_ohm_per_km=lines.x_pu * base_ohm,
        c_nf_per_km=lines.b_pu / base_ohm / (2 * np.pi * net.f_hz) * 1e9,
        max_i_ka=lines.rate_mw / (np.sqrt(3) * lines.from_kv),
        in_service=lines.live,
    )


def _add_trafos(net: pandapowerNet, trafos: pd.DataFrame) -> None:
    """Both programs put the tap and the shift at the first end, whichever voltage is higher."""
    sn_mva = trafos.rate_mw.fillna(net.sn_mva)  # if unrated, only the base of vk_percent
    percent = 100 * sn_mva / net.sn_mva
    pp.create_transformers_from_parameters(
        net,
        trafos.from_bus.to_numpy(),
        trafos.to_bus.to_numpy(),
        sn_mva=sn_mva,
        vn_hv_kv=trafos.from_kv,
        vn_lv_kv=trafos.to_kv,
        vkr_percent=trafos.r_pu * percent,
        vk_percent=np.copysign(np.hypot(trafos.r_pu, trafos.x_pu), trafos.x_pu) * percent,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=trafos.shift_degree,
        tap_side="hv",
        tap_changer_type="Ratio",
        tap_neutral=0,
        tap_min=-1,
        tap_max=1,
        tap_pos=np.sign(trafos.tap - 1),
        tap_step_percent=100 * np.abs(trafos.tap - 1),
        in_service=trafos.live,
    )
    _add_charging(net, trafos[trafos.b_pu != 0])


def _add_charging(net: pandapowerNet, trafos: pd.DataFrame) -> None:
    """pandapower's trafo cannot be capacitive, so its charging becomes a shunt at each end."""
    if not len(trafos):
        return
    half_mvar = -trafos.b_pu * net.sn_mva / 2
    for end, q_mvar in (("from", half_mvar / trafos.tap**2), ("to", half_mvar)):
        pp.create_shunts(
            net,
            trafos[f"{end}_bus"].to_numpy(),
            q_mvar=q_mvar.to_numpy(),
            vn_kv=trafos[f"{end}_kv"].to_numpy(),
            in_service=trafos.live.to_numpy(),
            name=[f"charging of trafo {index}" for index in trafos.index],
        )
