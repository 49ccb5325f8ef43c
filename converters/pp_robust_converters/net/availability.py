"""When elements are out of service, and when units must run or rest."""

from dataclasses import replace

import numpy as np

from pp_robust_converters.arrays import Flags, Ints, shifted
from pp_robust_converters.model import Labels, Sources, Units, positions
from pp_robust_converters.model.resting import resting
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.tables import Tables


def out_of_service(elements: Elements) -> Flags:
    """Periods by elements."""
    return elements.series("in_service", 1.0) == 0


def outages_of(tables: Tables, labels: Labels) -> Flags:
    """The same for elements of several tables."""
    out = np.zeros((tables.periods, len(labels)), bool)
    for (et, column), frame in tables.profiles.frames.items():
        if column == "in_service":
            found = np.where(labels.et == et, frame.columns.get_indexer(labels.element), -1)
            out[:, found >= 0] = frame.to_numpy()[:, found[found >= 0]] == 0
    return out


def take_out(elements: Elements, units: Units) -> tuple[Units, Flags]:
    """The units with limits of 0 while they are out, as one is that cannot reach its minimum."""
    out = out_of_service(elements) | (units.p_max < units.p_min)
    if not out.any():
        return units, out
    p_min, p_max = (np.where(out, 0.0, own) for own in (units.p_min, units.p_max))
    return replace(units, p_min=p_min, p_max=p_max), out


def may_be_out(elements: Elements) -> Flags:
    """Those whose outage may also lie before the horizon."""
    return elements.varies("in_service") | elements.varies("max_p_mw")


def read_forced(elements: Elements, scheduled: Flags | bool = False) -> tuple[Flags, Flags]:
    """Where each unit must run, also for a self-schedule, and where it must not."""
    runs, rests = (elements.flags_over_time(column) for column in ("must_run", "must_not_run"))
    advice = "must_run or a self-schedule holds there too. Keep one of the two."
    elements.require(~((runs | scheduled) & rests), "must_not_run", advice, rests.astype(float))
    return runs | scheduled, rests


def forced_states(
    forced: tuple[Flags, Flags],
    out: Flags,
    committable: Flags,
    initially_on: Flags,
    rest_left: Ints,
    min_down: Ints,
) -> tuple[Flags, Flags]:
    """Where each unit must run, and must rest. An outage and the minimum down time that begins with
    it win over running, and so do the `rest_left` periods of an earlier one."""
    runs, rests = forced
    after_outage = resting(out, initially_on, rest_left, min_down)
    always = resting(out | rests, initially_on, rest_left, min_down)
    return runs & ~after_outage, np.where(committable, out | rests, always)


def sources_out(tables: Tables, sources: Sources, units: Units, units_out: Flags) -> Flags:
    """Periods by sources. A curtailable one is also out when its unit is."""
    out = outages_of(tables, sources)
    if units_out.any():
        unit = positions([sources.key(at) for at in range(len(sources))], units)[0]
        out[:, unit >= 0] |= units_out[:, unit[unit >= 0]]
    return out


def certain_while_out(sources: Sources, out: Flags) -> Sources:
    above, below = (np.where(out, 0.0, own) for own in (sources.above, sources.below))
    ramp = np.where(out | shifted(out, 1, False), np.inf, sources.ramp)
    return replace(sources, above=above, below=below, ramp=ramp)
