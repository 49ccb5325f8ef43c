"""The branches of the net, in the order of pandapower's branch matrix, with their limits."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.inputs import BRANCHES, Inputs
from pp_robust.verification.report import Labels
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects

WINDINGS = ("hv", "mv", "lv")


@dataclass(frozen=True)
class Branches:
    """`start` and `end` count the buses first, then the star points of the trafo3ws."""

    labels: Labels
    side: Objects
    start: Ints
    end: Ints
    closed: Flags
    limit: Floats


def read_branches(inputs: Inputs, percent: str = "max_loading_percent") -> Branches:
    """`percent` is the column that sets the limits."""
    parts = [
        _two_ended(inputs, "line", "from", "to", _line_rating(inputs), percent),
        _two_ended(inputs, "trafo", "hv", "lv", _derated(inputs, "trafo", "sn_mva"), percent),
        *(_winding(inputs, side, percent) for side in WINDINGS),
        _two_ended(
            inputs, "impedance", "from", "to", inputs.varying("impedance", "sn_mva"), percent
        ),
        _switches(inputs),
    ]
    return Branches(
        Labels.joined([part.labels for part in parts]),
        np.concatenate([part.side for part in parts]),
        np.concatenate([part.start for part in parts]),
        np.concatenate([part.end for part in parts]),
        np.concatenate([part.closed for part in parts]),
        np.hstack([part.limit for part in parts]),
    )


def branch_column(inputs: Inputs, branches: Branches, column: str, default: float) -> Floats:
    """Periods by branches."""
    values = np.full(branches.limit.shape, float(default))
    for et in BRANCHES:
        own = branches.labels.among(et)
        rows = inputs.table(et).index.get_indexer(branches.labels.element[own])
        values[:, own] = inputs.varying(et, column, default)[:, rows]
    return values


def bus_switches(inputs: Inputs, with_impedance: bool) -> Flags:
    between_buses = inputs.table("switch")["et"].to_numpy() == "b"
    return between_buses & ((inputs.static("switch", "z_ohm", 0) > 0) == with_impedance)


def _two_ended(
    inputs: Inputs, et: str, side: str, other: str, rating: Floats, percent: str
) -> Branches:
    labels = inputs.labels([et])
    opened = [element for element, _ in _open_switches(inputs, et)]
    closed = inputs.flags(et, "in_service", True) & ~np.isin(labels.element, opened)
    ends = inputs.buses(et, f"{side}_bus"), inputs.buses(et, f"{other}_bus")
    sides = np.full(len(labels), side, object)
    return Branches(labels, sides, *ends, closed, _limit(inputs, et, rating, percent))


def _winding(inputs: Inputs, side: str, percent: str) -> Branches:
    labels, bus = inputs.labels(["trafo3w"]), inputs.buses("trafo3w", f"{side}_bus")
    star = len(inputs.table("bus")) + np.arange(len(labels))
    opened = _open_switches(inputs, "trafo3w")
    terminals = zip(labels.element, inputs.table("bus").index[bus], strict=True)
    closed = np.array([terminal not in opened for terminal in terminals], bool)
    closed &= inputs.flags("trafo3w", "in_service", True)
    start, end = (bus, star) if side == "hv" else (star, bus)
    limit = _limit(inputs, "trafo3w", inputs.varying("trafo3w", f"sn_{side}_mva"), percent)
    return Branches(labels, np.full(len(labels), side, object), start, end, closed, limit)


def _switches(inputs: Inputs) -> Branches:
    chosen = bus_switches(inputs, with_impedance=True)
    return Branches(
        inputs.labels(["switch"])[chosen],
        np.full(chosen.sum(), "from", object),
        inputs.buses("switch", "bus", chosen),
        inputs.buses("switch", "element", chosen),
        inputs.flags("switch", "closed", True)[chosen],
        np.full((inputs.periods, chosen.sum()), np.inf),
    )


def _open_switches(inputs: Inputs, et: str) -> set[tuple[int, int]]:
    """Element and bus of each open switch on this kind of branch."""
    switch = inputs.table("switch")
    kind = switch["et"].to_numpy() == {"line": "l", "trafo": "t", "trafo3w": "t3"}.get(et, "")
    opened = switch[kind & ~inputs.flags("switch", "closed", True)]
    return set(zip(opened["element"], opened["bus"], strict=True))


def _derated(inputs: Inputs, et: str, column: str) -> Floats:
    factor = inputs.static(et, "df", 1) * inputs.static(et, "parallel", 1)
    return inputs.varying(et, column) * factor


def _line_rating(inputs: Inputs) -> Floats:
    voltage = inputs.static("bus", "vn_kv")[inputs.buses("line", "from_bus")]
    return _derated(inputs, "line", "max_i_ka") * np.sqrt(3) * voltage


def _limit(inputs: Inputs, et: str, rating: Floats, percent: str) -> Floats:
    always_rated = et == "impedance" and percent not in inputs.table(et)
    share = inputs.varying(et, percent, 100 if always_rated else 0) / 100
    limited = (share > 0) & (rating > 0)
    return np.where(limited, share * np.where(limited, rating, 0), np.inf)
