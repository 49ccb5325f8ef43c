"""Everything that injects or draws power, with the range that its inputs allow."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.grid import Grid, totals
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.offers import read_offers
from pp_robust.verification.facts.virtual import VIRTUAL
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Ints

PRODUCERS = ("gen", "sgen", "ext_grid")
UNITS = (*PRODUCERS, "storage", "dcline", VIRTUAL)
PASSIVE = ("motor", "ward", "xward", "shunt")
TABLES = (*UNITS, "load", *PASSIVE)


@dataclass(frozen=True)
class Terminals:
    """Where elements meet the network: each injects `slope * p + offset` at `bus`."""

    owner: Ints
    bus: Ints
    slope: Floats
    offset: Floats  # by period


@dataclass(frozen=True)
class Elements:
    """In the order of `TABLES`, and in pandapower's signs.

    `connected` ones are in service at a bus in service; `live` ones also have supply. `chosen`
    ones are the market's units. The others have `low` and `high` at their fixed power. Both are 0
    in the periods in which an element is `out`.
    """

    labels: Labels
    bus: Ints
    connected: Flags
    live: Flags
    chosen: Flags
    low: Floats
    high: Floats
    out: Flags
    terminals: Terminals
    cut_off: Flags | bool = False  # by period: without supply while branches are out

    @property
    def present(self) -> Flags:
        """By period: live, and neither out nor cut off."""
        return self.live & ~self.out & np.logical_not(self.cut_off)

    @property
    def producing(self) -> Flags:
        """The elements that can be committed and hold reserve. A fixed gen has no headroom."""
        return self.labels.among(*PRODUCERS) & (self.chosen | self.labels.among("gen")) & self.live

    @property
    def fixed_load(self) -> Flags:
        return self.labels.among("load") & ~self.chosen

    def injections(self, p: Floats) -> Floats:
        """Periods by terminals."""
        ends = self.terminals
        return (p[:, ends.owner] * ends.slope + ends.offset) * self.live[ends.owner]

    def by_owner(self, values: Floats) -> Floats:
        return totals(values, self.terminals.owner, len(self.labels))


def read_elements(inputs: Inputs, grid: Grid) -> Elements:
    labels = inputs.labels(TABLES)
    link = labels.among("dcline")
    bus = np.concatenate(
        [inputs.buses(et, "from_bus" if et == "dcline" else "bus") for et in TABLES]
    )
    connected = inputs.present(TABLES) & grid.in_service[bus]
    connected[link] &= grid.in_service[inputs.buses("dcline", "to_bus")]
    chosen = np.concatenate([_is_unit(inputs, et) for et in TABLES])
    low = inputs.varying(TABLES, "min_p_mw", -np.inf)
    high = inputs.varying(TABLES, "max_p_mw", np.inf)
    backward, low[:, link], high[:, link] = _dcline_range(inputs, chosen[link])
    fixed = np.hstack([_fixed_power(inputs, et) for et in TABLES])
    low, high = np.where(chosen, low, fixed), np.where(chosen, high, fixed)
    for unit, offer in read_offers(inputs).items():
        low[:, unit] = np.maximum(low[:, unit], offer.scheduled)
        high[:, unit] = np.minimum(high[:, unit], offer.mw.sum(axis=1))
    out = (inputs.varying(TABLES, "in_service", 1) == 0) & connected
    out |= labels.among(*PRODUCERS) & (high < low * (1 - 1e-12)) & (low > 0)
    return Elements(
        labels,
        bus,
        connected,
        connected & (grid.island[bus] >= 0),
        chosen,
        np.where(out, 0, low),
        np.where(out, 0, high),
        out,
        _terminals(inputs, labels, bus, backward),
    )


def _is_unit(inputs: Inputs, et: str) -> Flags:
    if et == "ext_grid" or et in PASSIVE:
        return np.full(len(inputs.table(et)), et == "ext_grid")
    return inputs.flags(et, "controllable", et in ("gen", "dcline"))


def _dcline_range(inputs: Inputs, chosen: Flags) -> tuple[Flags, Floats, Floats]:
    """Whether each runs backward, and its least and greatest `p_mw`."""
    least, most = inputs.static("dcline", "min_p_mw"), inputs.static("dcline", "max_p_mw", np.inf)
    turned = (inputs.static("dcline", "p_mw") < 0) & (np.isnan(least) | ~chosen)
    backward = turned | (chosen & (most == 0) & (least < 0))
    return backward, np.where(turned, -most, np.nan_to_num(least)), np.where(turned, 0, most)


def _terminals(inputs: Inputs, labels: Labels, bus: Ints, backward: Flags) -> Terminals:
    """One for each element, then the to end of each dcline."""
    link = np.flatnonzero(labels.among("dcline"))
    arriving = 1 - inputs.static("dcline", "loss_percent", 0) / 100
    lost = inputs.static("dcline", "loss_mw", 0) * inputs.varying("dcline", "in_service", 1)
    slope = np.where(labels.among(*PRODUCERS), 1.0, -1.0)
    offset = np.zeros((inputs.periods, len(labels)))
    slope[link], offset[:, link] = np.where(backward, -arriving, -1), np.where(backward, -lost, 0)
    return Terminals(
        np.append(np.arange(len(labels)), link),
        np.append(bus, inputs.buses("dcline", "to_bus")),
        np.append(slope, np.where(backward, 1, arriving)),
        np.hstack([offset, np.where(backward, 0, -lost)]),
    )


def _fixed_power(inputs: Inputs, et: str) -> Floats:
    if et in ("ward", "xward"):
        return inputs.varying(et, "ps_mw") + inputs.static(et, "pz_mw")
    if et == "shunt":
        return np.tile(_shunt_power(inputs), (inputs.periods, 1))
    scaling = inputs.varying(et, "scaling", 1)
    if et == "motor":
        share = inputs.static(et, "loading_percent") / inputs.static(et, "efficiency_percent")
        return inputs.static(et, "pn_mech_mw") * share * scaling
    return inputs.varying(et, "p_mw") * (1 if et == "dcline" else scaling)


def _shunt_power(inputs: Inputs) -> Floats:
    step = inputs.static("shunt", "step", 1)
    power = inputs.static("shunt", "p_mw") * step
    for row in np.flatnonzero(inputs.flags("shunt", "step_dependency_table", False)):
        steps = inputs.table("shunt_characteristic_table").set_index(["id_characteristic", "step"])
        curve = inputs.static("shunt", "id_characteristic_table")[row]
        power[row] = steps["p_mw"].get((curve, step[row]), 0.0)
    voltage = inputs.static("bus", "vn_kv")[inputs.buses("shunt", "bus")]
    return power * np.nan_to_num(voltage / inputs.static("shunt", "vn_kv"), nan=1) ** 2
