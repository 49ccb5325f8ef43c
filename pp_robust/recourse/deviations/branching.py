"""A proof by rules. Where no one rule serves the set, each of its parts gets one of its own."""

from collections.abc import Callable, Iterable

import numpy as np

from pp_robust.recourse.deviations.headroom import Certificate, Headroom, Layout
from pp_robust.recourse.deviations.part import Part, by_side
from pp_robust.recourse.deviations.pooled import pooled_rule
from pp_robust.recourse.deviations.projection import failing_corners
from pp_robust.recourse.deviations.rules.rule import Conflict, Rule
from pp_robust.solving.clock import Clock
from pp_robust_converters.arrays import Floats, Ints

_SUSPECTS = 4
_PATIENCE = 100  # LPs of a rule, before the first few branches that it watches are tried alone
_TIGHT = 3
_MANY_TIGHT = 20  # branches, from which a pooled rule is tried first
Climb = Callable[[Iterable[Floats]], list[Certificate] | None]


class TooManyParts(Exception):
    """The search was given up."""


def prove_by_rules(
    layout: Layout,
    headroom: Headroom,
    slack_nodes: Ints,
    tight: Ints,
    climb: Climb,
    most: float,
    clock: Clock,
) -> list[Certificate] | None:
    """None is a proof. An empty list means that the network must list more limits first.

    `climb` gives the same verdict on some points. A part of one point needs no rule, so the search
    is complete, unless it ends after `most` parts.
    `tight` are the branches that have been in the way.
    """
    rule = Rule(layout, headroom, slack_nodes, clock)
    parts, count = [Part.whole(headroom.deviations)], 0
    while parts:
        part, count = parts.pop(), count + 1
        clock.left()
        if count > most:
            raise TooManyParts
        if not part.rest.spent:
            if (found := climb([part.fixed])) is not None:
                return found
            continue
        answer = rule.find(part, _PATIENCE, _MANY_TIGHT) if count == 1 else rule.find(part)
        if answer is None:
            branches = np.union1d(tight, rule.limits.watched // 2)
            if len(branches) >= _MANY_TIGHT:
                answer = pooled_rule(layout, headroom, branches, clock)
        if answer is None and len(rule.limits.watched) >= _MANY_TIGHT:
            answer = rule.find(part, _PATIENCE)
        if answer is None:
            # A rule is slowest where a branch's margin only just suffices, or only just does not.
            for branch in np.unique(rule.limits.watched[:_TIGHT] // 2).tolist():
                corners = failing_corners(layout, headroom, branch, clock)
                if corners is None:
                    return None
                if (found := climb(corners[:_SUSPECTS])) is not None:
                    return found
            answer = rule.find(part)
        assert answer is not None
        if not isinstance(answer, Conflict):
            if not answer.keeps_unlisted(headroom):
                return []
            continue
        if (found := climb(_suspects(answer))) is not None:
            return found
        parts += reversed(list(part.split(*_disputed(part, answer))))
    return None


def _suspects(conflict: Conflict) -> list[Floats]:
    """The points that weigh most."""
    ordered = conflict.points[np.argsort(-conflict.weights, kind="stable")]
    return list({point.tobytes(): point for point in ordered}.values())[:_SUSPECTS]


def _disputed(part: Part, conflict: Conflict) -> tuple[int, bool]:
    """The source, and whether its upper side, on which the conflict's points differ most."""
    sizes, spread = np.r_[part.rest.above, part.rest.below], 0.0
    if len(conflict.weights):
        sides, weights = by_side(conflict.points), conflict.weights / conflict.weights.sum()
        spread = weights @ np.abs(sides - weights @ sides)
    way, source = divmod(int(((spread + 1e-9 * sizes) * (sizes > 0)).argmax()), len(part.fixed))
    return source, way == 0
