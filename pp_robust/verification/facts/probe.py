"""pandapower's own view of the network: its DC power flow and its branch parameters."""

import numpy as np
import pandapower as pp
from pandapower import pandapowerNet
from pandapower.converter.pypower import to_ppc
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_X, SHIFT, TAP

from pp_robust.verification.facts.branches import bus_switches
from pp_robust.verification.facts.grid import Grid
from pp_robust.verification.facts.inputs import Inputs
from pp_robust_converters.arrays import Floats
from pp_robust_converters.internals import working_copy
from pp_robust_converters.store.rows import create_row

_REPLACED = ("gen", "sgen", "ext_grid", "storage", "dcline", "load", "poly_cost", "pwl_cost")
_ONLY_INJECTIONS = {"bus_pq": True, "trafo": False, "gen": False}


class PowerFlow:
    """`rundcpp` with one injection at each bus and one slack in each island.

    Motors, wards and shunts stay in the net, so that pandapower itself says what they draw.
    """

    def __init__(self, inputs: Inputs, grid: Grid) -> None:
        self._grid, self._net = grid, _without_units(inputs)
        self._switches = bus_switches(inputs, with_impedance=True)
        self._recycle: dict[str, bool] | None = None
        _drop_stubs(self._net, grid)
        for bus in grid.buses.element[grid.references]:
            create_row(self._net, "ext_grid", bus)
        pp.create_sgens(self._net, grid.buses.element, 0.0)

    def run(self, injection: Floats) -> tuple[Floats, Floats, Floats]:
        """Each branch's flow, each bus's angle, and what each island's slack has to give."""
        net = self._net
        net.sgen["p_mw"] = injection
        pp.rundcpp(net, recycle=self._recycle)
        self._recycle = _ONLY_INJECTIONS
        switches = net.res_switch.reindex(index=net.switch.index, columns=["p_from_mw"])
        flows = [
            net.res_line["p_from_mw"],
            net.res_trafo["p_hv_mw"],
            net.res_trafo3w["p_hv_mw"],
            -net.res_trafo3w["p_mv_mw"],
            -net.res_trafo3w["p_lv_mw"],
            net.res_impedance["p_from_mw"],
            switches["p_from_mw"][self._switches],
        ]
        flow = np.concatenate([part.to_numpy(float) for part in flows])
        flow[np.isnan(flow) & ~self._grid.carrying] = 0
        angle = net.res_bus["va_degree"].reindex(net.bus.index).to_numpy(float)
        return flow, angle, net.res_ext_grid["p_mw"].to_numpy(float, copy=True)


def branch_parameters(inputs: Inputs) -> tuple[Floats, Floats]:
    """MW per radian and phase shift in radians, in the order of `Branches`."""
    base, branch, tap = _branch_matrix(inputs)
    return base / (branch[:, BR_X] * tap), np.radians(branch[:, SHIFT])


def branch_impedances(inputs: Inputs) -> tuple[Floats, Floats, Floats, Floats]:
    """Resistance and reactance on a base of 1 MVA, the Mvar of charging, and the tap ratio."""
    base, branch, tap = _branch_matrix(inputs)
    return branch[:, BR_R] / base, branch[:, BR_X] / base, branch[:, BR_B] * base, tap


def _branch_matrix(inputs: Inputs) -> tuple[float, Floats, Floats]:
    """With everything in service, pandapower leaves no branch out, and the order is known."""
    net = _without_units(inputs)
    net["xward"] = net.xward.iloc[:0]
    net["switch"] = net.switch[bus_switches(inputs, with_impedance=True)].assign(closed=True)
    for et in ("bus", "line", "trafo", "trafo3w", "impedance"):
        net[et] = net[et].assign(in_service=True)
    create_row(net, "ext_grid", net.bus.index[0])
    case = to_ppc(net, init="flat", mode="pf", check_connectivity=False)
    branch = case["branch"].real
    tap = np.where(branch[:, TAP] == 0, 1, branch[:, TAP])
    return case["baseMVA"], branch, tap


def _drop_stubs(net: pandapowerNet, grid: Grid) -> None:
    """pandapower seeks supply through a bus out of service, and then meets a singular matrix."""
    branches, out = grid.branches, np.flatnonzero(~grid.in_service)
    stub = np.isin(branches.start, out) | np.isin(branches.end, out)
    for et in ("trafo", "trafo3w", "impedance"):
        own, element = branches.labels.among(et), branches.labels.element
        idle = np.setdiff1d(element[own & stub], element[own & grid.carrying])
        net[et].loc[idle, "in_service"] = False


def _without_units(inputs: Inputs) -> pandapowerNet:
    net = working_copy(inputs.net)
    for et in ("bus", "line", "trafo", "trafo3w", "impedance", "motor", "ward", "xward", "shunt"):
        net[et] = inputs.table(et).copy()
    for et in _REPLACED:
        net[et] = net[et].iloc[:0].copy()
    net["user_pf_options"] = {}
    pp.reset_results(net)
    return net
