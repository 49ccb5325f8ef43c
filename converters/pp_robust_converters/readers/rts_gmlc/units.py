"""The rows of gen.csv as gens, sgens and storage."""

import numpy as np
import pandapower as pp
import pandas as pd

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.rts_gmlc.costs import add_fuel_costs, startup_costs
from pp_robust_converters.readers.rts_gmlc.source import SourceTable
from pp_robust_converters.store.rows import create_row

THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
HYDRO = ("HYDRO", "ROR")
CURTAILABLE = ("WIND", "PV", "CSP")
_GENS = (*THERMAL, *HYDRO, "SYNC_COND")
_SGENS = (*CURTAILABLE, "RTPV")


def add_generators(net: pp.pandapowerNet, units: SourceTable, buses: SourceTable) -> None:
    if not _is(units, _GENS).any():
        raise InputError(f"{units.name} has no thermal or hydro unit. Add one as the slack.")
    known = (*_GENS, *_SGENS, "STORAGE")
    units.require(_is(units, known), "Unit Type", f"Give one of {', '.join(known)}.")
    distinct = ~pd.Index(units.text("GEN UID")).duplicated()
    units.require(distinct, "GEN UID", "Give each unit a name of its own.")
    _add_gens(net, units.where(_is(units, _GENS)))
    _add_sgens(net, units.where(_is(units, _SGENS)))
    reference = buses.number("Bus ID")[buses.text("Bus Type") == "Ref"]
    beside = net.gen["max_p_mw"][net.gen["bus"].isin(reference)]
    if beside.empty:
        raise InputError(f"{buses.name} has no bus of Bus Type 'Ref' with a generator. Mark one.")
    net.gen.loc[beside.idxmax(), "slack"] = True


def storage_units(units: SourceTable) -> SourceTable:
    return units.where(_is(units, ("STORAGE",)))


def add_storage(net: pp.pandapowerNet, units: SourceTable, volumes: SourceTable) -> None:
    heads = volumes.where(volumes.text("position") == "head")
    names = units.text("GEN UID")
    for at, name in enumerate(names):
        head = heads.where(heads.text("GEN UID") == name)
        if len(head) != 1:
            raise InputError(f"{volumes.name} has {len(head)} head rows for {name}. Give one.")
        full = head.number("Max Volume GWh")
        head.require(full > 0, "Max Volume GWh", "Give more than 0.")
        create_row(
            net,
            "storage",
            units.buses("Bus ID", net.bus.index)[at],
            p_mw=0.0,
            max_e_mwh=1000 * full[0],
            soc_percent=100 * head.number("Initial Volume GWh")[0] / full[0],
            name=name,
            type="STORAGE",
            min_p_mw=-units.number("PMax MW")[at],
            max_p_mw=units.number("Pump Load MW")[at],
            controllable=True,
        )
    round_trip = units.number("Storage Roundtrip Efficiency")
    units.require(round_trip > 0, "Storage Roundtrip Efficiency", "Give more than 0.")
    for way in ("charge", "discharge"):
        net.storage[f"{way}_efficiency_percent"] = 100 * np.sqrt(round_trip / 100)


def _is(units: SourceTable, types: tuple[str, ...]) -> np.ndarray:
    return np.isin(units.text("Unit Type"), types)


def _shared(net: pp.pandapowerNet, units: SourceTable) -> dict[str, np.ndarray]:
    return {
        "buses": units.buses("Bus ID", net.bus.index),
        "name": units.text("GEN UID"),
        "type": units.text("Unit Type"),
        "p_mw": units.number("MW Inj"),
        "max_p_mw": units.number("PMax MW"),
        "min_q_mvar": units.number("QMin MVAR"),
        "max_q_mvar": units.number("QMax MVAR"),
    }


def _add_gens(net: pp.pandapowerNet, units: SourceTable) -> None:
    """Hydro and condensers are gens, though not dispatched, because they hold a voltage."""
    thermal = _is(units, THERMAL)
    index = pp.create_gens(
        net,
        **_shared(net, units),
        vm_pu=units.number("V Setpoint p.u."),
        min_p_mw=units.number("PMin MW"),
        controllable=thermal,
    )
    net.gen["fuel"] = units.text("Fuel")
    units, index = units.where(thermal), np.asarray(index)[thermal]
    ramp = 60 * units.number("Ramp Rate MW/Min")
    columns = {
        "min_up_h": units.number("Min Up Time Hr"),
        "min_down_h": units.number("Min Down Time Hr"),
        "ramp_up_mw_per_h": ramp,
        "ramp_down_mw_per_h": ramp,
        "shutdown_cost": units.number("Non Fuel Shutdown Cost $", 0.0),
        **startup_costs(units),
    }
    for column, values in columns.items():
        net.gen[column] = pd.Series(values, index)
    add_fuel_costs(net, index, units)


def _add_sgens(net: pp.pandapowerNet, units: SourceTable) -> None:
    if not len(units):
        return
    free = _is(units, CURTAILABLE)
    shared = _shared(net, units)
    kinds = shared.pop("type")
    index = pp.create_sgens(net, **shared, min_p_mw=0.0, controllable=free)
    net.sgen["type"] = kinds
    for element, cost in zip(np.asarray(index)[free], units.number("VOM", 0.0)[free], strict=True):
        if cost:
            pp.create_poly_cost(net, element, "sgen", cp1_eur_per_mw=cost)
