"""`from_egret`."""

import os
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.readers.instances.branches import Key
from pp_robust_converters.readers.instances.builder import Builder
from pp_robust_converters.readers.instances.egret import limits, network, units
from pp_robust_converters.readers.instances.egret.passed_over import PASSED_OVER
from pp_robust_converters.readers.instances.egret.reserves import add_reserves
from pp_robust_converters.readers.instances.fields import Context, Fields
from pp_robust_converters.readers.instances.file import finished, open_instance

_THERMAL = {"thermal": True, "renewable": False, "virtual": False}
_USUAL_PENALTY = 1e6  # per MWh


def from_egret(path: str | os.PathLike[str]) -> pandapowerNet:
    """Read a unit commitment instance of Egret or Prescient. See docs/egret.md.

    Parameters
    ----------
    path : str or Path
        The JSON file, which may be gzipped.

    Returns
    -------
    pandapowerNet
        With the options that give Egret's market. Thermal units are in `net.gen`, and renewable and
        virtual ones in `net.sgen`. Elements keep the file's names and order.

    Raises
    ------
    InputError
        If the file is faulty, or has dual fuel or start-up or shut-down trajectories. It names the
        element and the key.

    Examples
    --------
    >>> net = pp_robust.from_egret("tiny_uc_1.json")
    >>> result = pp_robust.clear(net, mip_gap=0)
    """
    instance = open_instance(path, "Egret", _series)
    system, elements = instance.section("system"), _Elements(instance.section("elements"))
    system.ignore(*PASSED_OVER["system"])
    times = _read_horizon(system, instance.context)
    builder = Builder(path, system.scalar("baseMVA", 100.0, 1e-9), instance.context, times)
    penalty = system.scalar("load_mismatch_cost", _USUAL_PENALTY, 1e-9)
    network.add_buses(builder, elements.live("bus"))
    _add_network(
        builder, elements, system.scalar("contingency_flow_violation_cost", penalty / 2, 0)
    )
    drawn = network.add_shunts(builder, elements.live("shunt"))

    generators = elements.live("generator")
    thermal = [own for own in generators if own.choice("generator_type", _THERMAL)]
    others = [own for own in generators if not own.choice("generator_type", _THERMAL)]
    gens = units.add_thermal_units(builder, thermal)
    sgens = units.add_other_generators(builder, others)
    stores = units.add_storage(builder, elements.live("storage"))
    responsive = units.add_loads(builder, elements.live("load"))

    regions = {kind: elements.live(kind) for kind in ("area", "zone")}
    add_reserves(builder, system, regions, thermal, list(responsive.values()), penalty, drawn)
    limits.add_fuel_supplies(builder, elements.live("fuel_supply"), thermal, gens)
    known = {
        "generator": elements.known("generator", _keys("gen", gens) | _keys("sgen", sgens)),
        "storage": elements.known("storage", _keys("storage", stores)),
    }
    limits.add_security_constraints(builder, elements.live("security_constraint"), known)
    units.add_shortage(builder, penalty)
    return finished(builder, instance, penalty)


class _Elements:
    def __init__(self, elements: Fields) -> None:
        self._elements = elements

    def live(self, kind: str) -> list[Fields]:
        """Egret drops what is out of service, whatever else it holds."""
        found = []
        for own in self._elements.elements(kind):
            if isinstance(own.raw("in_service"), dict):
                own.context.note(
                    "Egret takes a series in in_service for true, so {} is always in service. Call "
                    "create_outage for the periods in which it is not.",
                    own.name,
                )
            elif own.has("in_service") and not own.flag("in_service"):
                own.ignore_all()
                continue
            own.ignore(*PASSED_OVER[kind])
            found.append(own)
        return found

    def known(self, kind: str, live: dict[str, Key]) -> dict[str, Key | None]:
        """With None for those that are out of service."""
        return {name: live.get(name) for name in self._elements.raw(kind, {})}


def _add_network(builder: Builder, elements: _Elements, emergency_price: float) -> None:
    contingencies = elements.live("contingency")
    price = emergency_price if contingencies else None
    live = network.add_ac_branches(builder, elements.live("branch"), price)
    branches = elements.known("branch", live)
    network.add_dc_branches(builder, elements.live("dc_branch"))
    network.add_interfaces(builder, elements.live("interface"), branches)
    network.add_contingencies(builder, contingencies, branches)


def _series(value: Any) -> Any:
    varies = isinstance(value, dict) and value.get("data_type") == "time_series"
    return value.get("values", ()) if varies else None


def _read_horizon(system: Fields, context: Context) -> pd.Index | None:
    """Returns the timestamps, if the time keys are such and fit the periods' length."""
    keys = system.raw("time_keys")
    minutes = system.number("time_period_length_minutes", 1)
    if not isinstance(keys, list) or not keys:
        system.require("time_keys", "Give a list with a label for each period.")
    context.set_horizon(len(keys), minutes / 60)
    if not all(isinstance(own, str) and own[4:5] == "-" for own in keys):
        return None
    try:
        times = pd.to_datetime(keys, format="ISO8601")
        even = (times[1:] - times[:-1] == pd.Timedelta(minutes=minutes)).all()
    except (ValueError, OverflowError):
        even = False
    if even and isinstance(times, pd.DatetimeIndex) and not times.hasnans:
        return times
    context.note("The time_keys are no timestamps a period apart, so the periods are numbered.")
    return None


def _keys(et: str, index: dict[str, int]) -> dict[str, Key]:
    return {name: (et, at) for name, at in index.items()}
