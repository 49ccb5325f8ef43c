"""The network of a net: its branches and their limits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pp_robust_converters.arrays import Flags, Floats, Ints, joined
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.internals import PowerFlowModel
from pp_robust_converters.model.network import Branches, Network
from pp_robust_converters.net.branch_columns import read_in_service, read_violation_prices
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import BUS_COLUMNS, Tables
from pp_robust_converters.store.confirmed import EMERGENCY_LIMIT, is_confirmed
from pp_robust_converters.store.schema import BRANCH_TABLES

# The columns that give a branch its reactance.
_REACTANCE = {
    "line": ("x_ohm_per_km", "length_km", "parallel"),
    "trafo": ("vk_percent", "vkr_percent", "sn_mva", "vn_hv_kv", "vn_lv_kv", "parallel"),
    "trafo3w": tuple(f"vk_{side}_percent" for side in ("hv", "mv", "lv")),
    "impedance": ("xft_pu", "sn_mva"),
    "switch": ("z_ohm",),
}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def read_network(tables: Tables) -> Network:
    """With every branch that is in service in some period."""
    _check_inputs(tables)
    flow_model = tables.flow_model
    noted = len(tables.assumed)
    branches = joined([part for et in _REACTANCE for part in _parts(tables, flow_model, et)])
    if len(branches) and np.isinf(branches.limit).all() and len(tables.assumed) == noted:
        tables.assumed.append("No branch has a max_loading_percent, so flows have no limit.")
    in_service = read_in_service(tables, branches)
    if in_service is not None:
        limits = (branches.limit, branches.emergency_limit)
        usual, emergency = (np.where(in_service, own, np.inf) for own in limits)
        branches = replace(branches, limit=usual, emergency_limit=emergency, in_service=in_service)
    price, later = read_violation_prices(tables, branches)
    branches = replace(branches, violation_price=price, emergency_violation_price=later)
    return Network(tables.all("bus").index, flow_model.bus_node, flow_model.nodes, branches)


def nodes_of(network: Network, buses: Ints) -> Ints:
    return network.bus_node[pd.Index(network.buses).get_indexer(buses)]


def _check_inputs(tables: Tables) -> None:
    buses = tables.live("bus")
    if not len(buses):
        raise InputError("net.bus has no bus in service. Create or switch on at least one.")
    buses.require(buses.number("vn_kv") > 0, "vn_kv", "Give the bus's rated voltage.")
    for et in BRANCH_TABLES:
        live = tables.live(et)
        for column in _REACTANCE[et]:
            values = live.number(column)
            if column != "vkr_percent":
                live.require(values != 0, column, "A DC branch needs a reactance; join buses "
                             "that have none between them with a closed switch.")  # fmt: skip
    switches = tables.all("switch")
    tables.buses(switches)
    for code, et in _SWITCHED.items():
        own = switches.where((switches.table["et"] == code).to_numpy())
        known = np.isin(own.number("element"), tables.all(et).index)
        own.require(known, "element", f"net.{et} has no such row. Drop the switch.")


def _parts(tables: Tables, flow_model: PowerFlowModel, et: str) -> list[Branches]:
    """The table's live branches; for a trafo3w, one part for each winding."""
    elements = tables.all(et)
    if et == "switch":
        elements = elements.where(flow_model.impedance_switches)
    start = flow_model.rows.get(et, (0, 0))[0]
    parts = []
    for block, (side, *ends) in enumerate(branch_ends(et)):
        rows = start + block * len(elements) + np.arange(len(elements))
        live, rows = elements.where(flow_model.live[rows]), rows[flow_model.live[rows]]
        reactance = flow_model.radians_per_mw[rows]
        usable = np.isfinite(reactance * flow_model.shift[rows]) & (reactance != 0)
        advice = "With the branch's other data and its tap, that gives no usable reactance."
        live.require(usable, _REACTANCE[et][block], advice)
        buses = [tables.buses(live, end) if end else np.full(len(live), -1) for end in ends]
        limit = _limit(tables, live, side, "max_loading_percent")
        parts.append(
            Branches(
                et=np.full(len(live), et, object),
                element=live.index,
                side=np.full(len(live), side, object),
                from_bus=buses[0],
                to_bus=buses[1],
                from_node=flow_model.from_node[rows],
                to_node=flow_model.to_node[rows],
                susceptance=1 / reactance,
                shift=flow_model.shift[rows],
                limit=limit,
                emergency_limit=_emergency_limit(tables, live, side, limit),
                r_over_x=np.nan_to_num(flow_model.r_over_x[rows]),
                row=rows,
            )
        )
    return parts


def branch_ends(et: str) -> list[tuple[str, str, str]]:
    """Side, from-bus column and to-bus column; no column stands for the star point."""
    if et == "trafo3w":
        return [("hv", "hv_bus", ""), ("mv", "", "mv_bus"), ("lv", "", "lv_bus")]
    start, end = BUS_COLUMNS.get(et, ("bus", "element"))
    return [("hv" if et == "trafo" else "from", start, end)]


def _emergency_limit(tables: Tables, live: Elements, side: str, usual: Floats) -> Floats:
    """After an outage: our column in MW, else pandapower's in percent, else the usual limit."""
    percent = "max_loading_percent_nminus1"
    if percent in live.table:
        usual = np.where(live.given(percent), _limit(tables, live, side, percent), usual)
    column = "emergency_limit_mw"
    secured = tables.secures
    limit = live.used_if(secured).series(column, usual, least=0)
    if column in live.table:
        advice = (
            "It holds after an outage. Call create_contingencies and clear with "
            "line_security=True, or empty the cells."
        )
        live.skip([column], advice)
        live.skip([column], None, is_confirmed(live.table, EMERGENCY_LIMIT))
        _note_no_limit(tables, live, column, secured & (limit == 0), "0")
    return np.where(limit > 0, limit, np.inf)


def _limit(tables: Tables, live: Elements, side: str, percent: str) -> Floats:
    rated = live.et == "impedance" and percent not in live.table
    share = live.series(percent, 100.0 if rated else np.nan, least=0) / 100
    column = {"line": "max_i_ka", "trafo3w": f"sn_{side}_mva"}.get(live.et, "sn_mva")
    if live.et == "line":
        live.skip([column], f"Without {percent} a line has no limit. Give that too.")
        volts = tables.net.bus["vn_kv"].loc[tables.buses(live, "from_bus")].to_numpy(float)
        rating = live.used_if(~np.isnan(share).all(axis=0)).series(column, np.nan, least=0)
        rating = rating * np.sqrt(3) * volts
    else:
        rating = live.number(column, np.nan, 0)
    derating = live.number("df", 1.0, 0)
    _note_no_limit(tables, live, percent, share == 0, "0")
    _note_no_limit(tables, live, column, (share > 0) & (rating == 0), "0")
    _note_no_limit(tables, live, column, (share > 0) & np.isnan(rating), "empty")
    _note_no_limit(tables, live, "df", (share > 0) & (derating == 0), "0")
    with np.errstate(invalid="ignore"):
        limit = share * rating * derating * live.number("parallel", 1.0, 0)
    return np.where(limit > 0, limit, np.inf)


def _note_no_limit(tables: Tables, live: Elements, column: str, where: Flags, value: str) -> None:
    if where.any():
        tables.assumed.append(
            f"net.{live.et}.{column} is {value} for {live.et} "
            f"{listing(live.index[where.any(axis=0)])}, which as in pandapower means no limit. "
            "Give a positive value, or set in_service to False to open the branch."
        )
