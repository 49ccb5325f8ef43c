"""The policy: causal, balanced, and within each limit at that limit's worst point."""

import itertools

import numpy as np

from pp_robust.verification.checks.uncertainty import check_claims
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.limits import DIRECTIONS
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.real_time.awards import energy_kept, taken
from pp_robust.verification.real_time.case import RealTime
from pp_robust.verification.real_time.dispatch import in_injection, step_headroom
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW
from pp_robust_converters.arrays import Floats

_MOST_TURNS = 8


def check_policy(case: RealTime, log: Log) -> str:
    _check_set(case, log)
    if not case.by_policy:
        if case.robust and case.extent.any():
            log.add("robust", "the ramping product proves nothing, but the run is called robust")
        return "not checked: the ramping product has none"
    labels, age = case.elements.labels, np.arange(case.periods)[:, None] - case.deviations.period
    unseen = ((age < 0) | (age > case.memory))[:, None, :] | ~case.responds[:, :, None]
    log.flag(
        "causal", (case.gain * unseen).any(axis=2), labels, "follows a deviation that it may not"
    )
    _check_balance(case, log)
    for (kind, way), spare in unit_slack(case).items():
        log.exceeds(
            "policy_limit", -spare, MW, labels, f"passes its {kind} limit {way}ward by {{}} MW"
        )
    for spare in branch_slack(case).values():
        log.exceeds("policy_overload", -spare, MW, case.limits.labels, "{} MW over its limit")
    searched = _check_energy(case, log)
    method = "each limit maximised over the set"
    return f"{method}, but storage losses by search" if searched else method


def unit_slack(case: RealTime) -> dict[tuple[str, str], Floats]:
    """What is left of each limit at its worst point, in the elements' own sign."""
    elements, deviations = case.elements, case.deviations
    available = np.zeros_like(case.gain)
    available[deviations.period, deviations.element, np.arange(len(deviations))] = case.covered
    above = deviations.most(case.gain - available * elements.chosen[:, None])
    running = case.on & elements.chosen & elements.live
    slack = {
        ("capacity", "up"): np.where(running, elements.high - case.p - above, np.inf),
        ("capacity", "down"): np.where(running, case.p - elements.low - case.moves["down"], np.inf),
    }
    step = np.diff(case.gain, axis=0, prepend=0)
    for way, sign in zip(WAYS, (1, -1), strict=True):
        headroom = step_headroom(case, way)
        slack["ramp", way] = headroom - deviations.most(
            sign * step * np.isfinite(headroom)[:, :, None]
        )
        most = in_injection(case, case.most, way)
        slack["reserve", way] = most - case.moves[way] - taken(case, "reserve", way)
        slack["capacity", way] = slack["capacity", way] - taken(case, "capacity", way)
    return slack


def branch_slack(case: RealTime) -> dict[str, Floats]:
    """Exact where it is small, and a lower bound elsewhere."""
    grid, deviations = case.grid, case.deviations
    slack = {to: case.limits.headroom(to) for to in DIRECTIONS}
    for period in range(case.periods if len(deviations) else 0):
        at_nodes = totals(
            _injected(case, period), grid.node[case.elements.bus], case.topology.nodes
        )
        gain = case.limits.flows(period, at_nodes).T
        for to, sign in DIRECTIONS.items():
            moved = deviations.most_in_box(sign * gain)
            tight = slack[to][period] - moved < AT_LIMIT_MW
            moved[tight] = deviations.most(sign * gain[tight])
            slack[to][period] -= moved
    return slack


def _injected(case: RealTime, period: int) -> Floats:
    """Coordinates by elements: the change of injection."""
    deviations, elements = case.deviations, case.elements
    change = case.gain[period].T.copy()
    own = (deviations.period == period) & ~elements.chosen[deviations.element]
    change[np.flatnonzero(own), deviations.element[own]] += case.covered[own]
    return change * elements.terminals.slope[: len(elements.labels)]


def _check_set(case: RealTime, log: Log) -> None:
    deviations, labels = case.deviations, case.elements.labels
    expected, uncovered = np.zeros_like(case.extent), np.zeros(case.periods)
    expected[:, deviations.period, deviations.element] = deviations.up, deviations.down
    check_claims(case, log, labels, case.extent, expected)
    np.add.at(
        uncovered,
        deviations.period,
        (1 - case.covered) * np.maximum(deviations.up, deviations.down),
    )
    log.differs("uncovered", "uncovered_mw", case.uncovered, uncovered, MW, None)


def _check_balance(case: RealTime, log: Log) -> None:
    topology = case.topology
    sums = [
        totals(_injected(case, t), topology.island[t, case.elements.bus], topology.islands).T
        for t in range(case.periods)
    ]
    off = np.maximum(*(case.deviations.most_in_box(sign * np.array(sums)) for sign in (1, -1)))
    message = "the island of this bus is off by {} MW"
    log.exceeds("policy_balance", topology.at_references(off), MW, case.grid.buses, message)


def _check_energy(case: RealTime, log: Log) -> bool:
    """The level is the least of the sums in which each period has one of the two efficiencies.

    So its highest is an LP, and its lowest is found by trying those sums.
    """
    storage, searched = read_storage(case.inputs, case.elements), False
    outside = np.zeros((case.periods, len(storage.columns)))
    for at, column in enumerate(storage.columns):
        p, gain = case.p[:, column], case.gain[:, column]
        both = case.hours * np.column_stack([storage.charging[:, at], storage.discharging[:, at]])
        charges = p - case.moves["down"][:, column] >= 0
        discharges = p + case.moves["up"][:, column] <= 0
        options = [
            own[:1] if up else own[-1:] if down else np.unique(own)
            for own, up, down in zip(both, charges, discharges, strict=True)
        ]
        scheduled = p * np.where(p > 0, both[:, 0], both[:, 1])
        kept = storage.kept[:, at] ** case.hours
        emptied, filled = (both[:, 1] * energy_kept(case, column, way) for way in WAYS)
        for t in range(case.periods):
            so_far = slice(t + 1)
            if sum(len(own) > 1 for own in options[so_far]) <= _MOST_TURNS:
                mixes = np.array(list(itertools.product(*options[so_far])))
            else:
                searched = True
                mixes = np.array([[own[end] for own in options[so_far]] for end in (0, -1)])
            left = np.array([kept[own + 1 : t + 1].prod() for own in range(t + 1)])
            mixes, rates = mixes * left, both[so_far] * left[:, None]
            # The level that the start, the inflow and the scheduled spill give with no power.
            idle = case.energy[t, column] - left @ scheduled[so_far]
            lowest = (mixes @ p[so_far] - case.deviations.most(-mixes @ gain[so_far])).min()
            highest = case.deviations.most_of_concave(
                p[so_far, None] * rates, gain[so_far, None] * rates[:, :, None]
            )
            outside[t, at] = max(
                storage.lowest[t, at] - idle - lowest + emptied[t],
                idle + highest - storage.highest[t, at] + filled[t],
            )
    labels = case.elements.labels[storage.columns]
    log.exceeds("policy_limit", outside, MW, labels, "its level can be {} MWh out of range")
    return searched
