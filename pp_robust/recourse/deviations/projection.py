"""A proof where a single branch is tight, however many sources there are.

Re-dispatch then needs to know two sums: the total deviation, and its flow on that branch. They fill
a polygon. If each corner can be covered, so can each point within, by the same mix of the corners'
re-dispatches. Every other branch keeps a margin for the flow that the two sums do not explain.
"""

from dataclasses import replace

import numpy as np

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.recourse.deviations.slack import SlackProblem
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budget import BudgetSet
from pp_robust_converters.arrays import Floats

_FLAT = 1e-9  # MW by which a point may lie outside the polygon


def failing_corners(
    layout: Layout, headroom: Headroom, branch: int, clock: Clock
) -> list[Floats] | None:
    """None is a proof that every deviation can be covered. A corner that fails, the worst first,
    may do so only for the other branches' margins."""
    if len(layout.islands) > 1 or headroom.following or headroom.unlisted is not None:
        return []
    deviations, factors = headroom.deviations, layout.source_factors[: len(headroom.forward)]
    sums = np.array([np.ones(factors.shape[1]), factors[branch]])
    sizes = np.maximum(deviations.above, deviations.below)
    rest = factors - np.linalg.lstsq((sums * sizes).T, (factors * sizes).T, rcond=None)[0].T @ sums
    forward = headroom.forward - deviations.largest(-rest)
    backward = headroom.backward - deviations.largest(rest)
    problem, failing = SlackProblem(layout), []
    for point in _corners(deviations, sums):
        clock.left()
        left = forward - rest @ point, backward + rest @ point
        problem.use(replace(headroom, forward=left[0].clip(0), backward=left[1].clip(0)))
        lacking = -min(own.min() for own in left)
        mw = problem.uncovered(point) - headroom.excused + max(lacking, 0.0)
        if mw > PROOF_TOLERANCE / 2:
            failing.append((mw, point))
    return [point for _, point in sorted(failing, key=lambda own: -own[0])] or None


def _corners(deviations: BudgetSet, sums: Floats) -> list[Floats]:
    """Deviations whose sums span the polygon, in their order around it."""

    def farthest(direction: Floats) -> Floats:
        return deviations.worst_point(direction @ sums / np.linalg.norm(direction))

    first, opposite = farthest(np.array([1.0, 0.0])), farthest(np.array([-1.0, 0.0]))
    corners, ahead = [first], [first, opposite]
    while ahead:
        along = sums @ (ahead[-1] - corners[-1])
        outward = np.array([along[1], -along[0]])
        if np.linalg.norm(outward) > _FLAT:
            point = farthest(outward)
            if outward @ sums @ (point - corners[-1]) > _FLAT * np.linalg.norm(outward):
                ahead.append(point)
                continue
        corners.append(ahead.pop())
    return corners[1:]
