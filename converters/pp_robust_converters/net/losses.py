"""What the losses need beyond the DC network: set-points of voltage, and reactive power."""

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model.losses import Losses, VoltageEquations
from pp_robust_converters.model.network import Network
from pp_robust_converters.net.branch_columns import tables_with
from pp_robust_converters.net.branches import nodes_of
from pp_robust_converters.net.tables import Tables

_BAND = 0.8, 1.2  # p.u.; beyond it, a linear estimate of the voltage means nothing
_SET_POINTS = (
    ("dcline", "from_bus", "vm_from_pu"),
    ("dcline", "to_bus", "vm_to_pu"),
    ("gen", "bus", "vm_pu"),
    ("ext_grid", "bus", "vm_pu"),
)


def read_losses(tables: Tables, network: Network, supplied: Flags) -> Losses:
    """`supplied` is periods by nodes."""
    branches, flow_model = network.branches, tables.flow_model
    ratio, charging = flow_model.ratio[branches.row], flow_model.charging_mvar[branches.row]
    carries = supplied[:, branches.from_node]
    if branches.in_service is not None:
        carries = carries & branches.in_service
    held, set_points = _set_points(tables, network)
    injection = _reactive_power(tables, network) + (network.ends.T @ (carries * charging / 2).T).T
    voltage, reactive = np.ones(supplied.shape), np.zeros(carries.shape)
    for periods, state in network.topologies(tables.periods):
        equations = VoltageEquations(state, ratio, held)
        voltage[periods] = equations.voltages(set_points[periods], injection[periods])
        reactive[periods] = equations.reactive(voltage[periods])
    voltage = voltage.clip(*_BAND)
    squared = voltage[:, branches.from_node] / ratio * voltage[:, branches.to_node]
    resistance = branches.r_over_x / (branches.susceptance * ratio)
    if len(negative := np.flatnonzero(resistance < 0)):
        names = listing(map(branches.name, negative.tolist()))
        tables.assumed.append(f"The negative resistance of {names} counts as 0 for the losses.")
    if not (resistance > 0).any():
        tables.assumed.append("No branch has a resistance, so no flow causes losses.")
    no_load = np.zeros(len(branches))
    for rows, own, row in tables_with(tables, branches, "pfe_kw"):
        mw = rows.finite("pfe_kw", 0.0).clip(0) / 1000 * rows.number("parallel", 1.0)
        no_load[own] = mw[row] * (branches.side[own] == "hv")
    return Losses(
        resistance=carries * resistance.clip(0) / squared,
        reactive=carries * reactive,
        no_load=carries * no_load * squared,
        ratio=ratio,
        held=held,
    )


def _set_points(tables: Tables, network: Network) -> tuple[Flags, Floats]:
    held, voltage = np.zeros(network.nodes, bool), np.ones((tables.periods, network.nodes))
    for et, bus, column in _SET_POINTS:
        rows = tables.live(et)
        node, values = nodes_of(network, tables.buses(rows, bus)), rows.series(column, 1.0)
        rows.require((values > 0.5) & (values < 1.5), column, "Give a voltage in p.u.", values)
        held[node], voltage[:, node] = True, values
    return held, voltage


def _reactive_power(tables: Tables, network: Network) -> Floats:
    """Periods by nodes: the Mvar that are fed in at 1 p.u."""
    total = np.zeros((tables.periods, network.nodes))
    for et in ("load", "sgen", "storage", "shunt", "ward"):
        rows = tables.live(et)
        if et == "ward":
            mvar = rows.series("qs_mvar", 0.0) + rows.series("qz_mvar", 0.0)
        elif et == "shunt":
            volts = tables.net.bus["vn_kv"].loc[tables.buses(rows)].to_numpy(float)
            mvar = rows.series("q_mvar", 0.0) * rows.number("step", 1.0)
            mvar = mvar * (volts / rows.number("vn_kv", volts)) ** 2
        else:
            mvar = rows.series("q_mvar", 0.0) * rows.used_if(False).series("scaling", 1.0)
        rows.require(np.isfinite(mvar), "q_mvar", "Give a finite number.", mvar)
        mvar = mvar * rows.series("in_service", 1.0) * (1 if et == "sgen" else -1)
        total += network.at_nodes(nodes_of(network, tables.buses(rows)), mvar)
    return total
