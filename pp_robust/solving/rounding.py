"""Whole commitments from relaxed ones, by LPs alone. No step is left to chance."""

from contextlib import suppress

import numpy as np

from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.decomposition.by_unit import ByUnit
from pp_robust.solving.decomposition.dive import Dive, Solve
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.decomposition.units import Units
from pp_robust.solving.incumbent import Incumbent
from pp_robust.solving.program import Solution
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Floats

FINEST = 1e-7  # a smaller gap is rounding
_ROUNDING_SHARE = 0.7
_MENDS = 5
_IMPROVEMENTS = 30
_FEW_UNITS = 20


def round_by_unit(
    known: Incumbent, by_unit: ByUnit, relaxed: Solution, gap: float, care: float
) -> None:
    """With more `care`, steps that add less to the cost are tried again."""
    dive = Dive(known.program, by_unit.split, by_unit.units, known.commitment)
    hurried = by_unit.hurried and known.best is None
    allowance = np.inf if hurried else _allowance(known, relaxed, gap) / care
    _improve(
        known, by_unit, dive, _round(known, dive, relaxed, by_unit.within, allowance, gap), gap
    )


def round_in_haste(known: Incumbent, by_unit: ByUnit, gap: float) -> None:
    """For a deadline that is near: the latest solution is rounded up, however rough it is, and a
    few units then decide again until that gives a schedule."""
    program, split = known.program, by_unit.split
    dive = Dive(program, split, by_unit.units, known.commitment)
    count = len(program.columns)
    limits = padded(split.lower, count), padded(split.upper, count, np.inf)
    known.show("first commitment")
    rough = Solution(program, "optimal", columns=padded(by_unit.latest, count), limits=limits)
    found = by_unit.dispatch(dive.at_once(rough))
    if found.status == "optimal":
        known.repair(known.among_fractional(found, gap))
    _improve(known, by_unit, dive, found, gap)


def round_directly(known: Incumbent, relaxed: Solution, gap: float) -> None:
    program, at = known.program, known.commitment

    def within(lower: Floats, upper: Floats, cutoff: float) -> Solution:
        while found := known.linear(Bounds(at, lower[at], upper[at], cutoff)):
            if not sum(separate(found) for separate in known.lazy.needed):
                return found
        return Solution(program, "infeasible")

    if program.rows.ties.all():
        return  # no row is known to be one unit's
    with suppress(GiveUp):
        split = Split(program, np.intersect1d(at, program.switches()))
        dive = Dive(program, split, Units(program, split, known.clock), at)
        _round(known, dive, relaxed, within, _allowance(known, relaxed, gap), gap)


def _round(
    known: Incumbent, dive: Dive, relaxed: Solution, within: Solve, allowance: float, gap: float
) -> Solution | None:
    """Where the cuts of a whole commitment rule it out, it is kept and more units may start.
    Returns the last one, which may miss a row."""
    assert relaxed.limits is not None
    most = relaxed.limits[1]
    for _ in range(_MENDS):
        known.show("first commitment")
        found, rows = dive.run(relaxed, within, allowance), len(known.program.rows)
        if found is None or found.status != "optimal":
            break
        known.repair(known.among_fractional(found, gap))
        if known.closed(gap) or len(known.program.rows) == rows:
            break
        assert found.columns is not None and found.limits is not None
        least = found.limits[0].copy()
        least[known.commitment] = found.columns[known.commitment].round()
        best = known.best.cost - gap / 10 * abs(known.best.cost) if known.best else np.inf
        relaxed = within(least, most, best)
        if relaxed.status != "optimal" or relaxed.cost >= best:
            break
    return found


def _improve(
    known: Incumbent, by_unit: ByUnit, dive: Dive, found: Solution | None, gap: float
) -> None:
    """Let a few units decide again, and twice as many whenever that does not help."""
    count = _FEW_UNITS
    for _ in range(_IMPROVEMENTS):
        if found is None or known.closed(gap) or count > 4 * _FEW_UNITS:
            return
        known.show("better commitment")
        if known.best or found.status == "optimal":
            found = known.best or by_unit.dispatch(found)  # with the rows of its repair
        relaxed = by_unit.around(found, count)
        step = max(gap / 20, FINEST) * abs(found.cost)
        other = None
        if relaxed.cost < found.cost - step:
            allowance = (found.cost - relaxed.cost) / 4
            other = _round(known, dive, relaxed, by_unit.within, min(allowance, 10 * step), gap)
        before, found = found, min(found, other or found, key=lambda own: own.cost)
        if (known.best or found).cost >= before.cost - step:
            count *= 2


def _allowance(known: Incumbent, relaxed: Solution, gap: float) -> float:
    """What rounding may add to the cost. The rest of the gap is left for lazy rows."""
    return _ROUNDING_SHARE * max(known.bound + gap * abs(relaxed.cost) - relaxed.cost, 0.0)
