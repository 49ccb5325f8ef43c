"""The search for a rule. Limits enter its LP at the points that break them, and signals where the
duals ask for them. A rule is checked apart from the LP."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.recourse.deviations.part import Part, by_side
from pp_robust.recourse.deviations.response import Response
from pp_robust.recourse.deviations.rules.limits import Limits
from pp_robust.recourse.deviations.rules.program import RuleProgram
from pp_robust.recourse.deviations.rules.signals import Signals
from pp_robust.solving.clock import Clock
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.model.secured import worst_few

_NEW_BRANCHES = 10
_REPEATS = 3
_MOST_SIGNALS = 40


@dataclass(frozen=True)
class Conflict:
    """Why no rule was found: none serves all of these `points`, which have these `weights`.
    There are no points if rounding is to blame."""

    points: Floats
    weights: Floats


class Rule:
    """Each lever makes a base move, and one for each MW of each signal."""

    def __init__(self, layout: Layout, headroom: Headroom, slack_nodes: Ints, clock: Clock) -> None:
        self._layout, self._headroom, self._clock = layout, headroom, clock
        self.limits, self.signals = Limits(layout, headroom, slack_nodes), Signals(layout, headroom)
        self._program = RuleProgram(self.limits, self.signals, headroom.deviations)
        self._exhausted: Counter[bytes] = Counter()

    def find(self, part: Part) -> Response | Conflict:
        """A rule that keeps every limit on this part of the set."""
        program = self._program
        unknown = Conflict(np.zeros((0, len(part.fixed))), np.zeros(0))
        program.restrict(part)
        while True:
            self._clock.left()
            if not program.solve():
                return unknown
            if program.excess > 0.9 * PROOF_TOLERANCE:
                limits, points, weights = program.conflict()
                if not self._refine(limits, points, weights):
                    return Conflict(points, weights)
                continue
            broken = self._broken(part, program.moves)
            if not len(broken[0]):
                response = self._response(part, program.moves)
                if not self._watch_overloaded(response):
                    return response if self._balanced(part, program.moves) else unknown
                broken = self._broken(part, program.moves)
            if not self._keep(*broken):
                return unknown

    def _keep(self, limits: Ints, points: Floats) -> int:
        """At a point that exhausts one lever after another, the limits of all enter at once."""
        added = self._program.keep(limits, points)
        count = self.limits.of_levers
        for key, point in {own.tobytes(): own for own in points[limits < count]}.items():
            self._exhausted[key] += 1
            if self._exhausted[key] == _REPEATS:
                added += self._program.keep(np.arange(count), [point] * count)
        return added

    def _refine(self, limits: Ints, points: Floats, weights: Floats) -> bool:
        """A side wishes for gains of its own, if their worth differs among an island's levers."""
        count, inside = len(self.signals), self.limits.inside
        worth = weights[:, None] * self.limits.on_levers[limits]
        worth -= worth @ (inside / inside.sum(axis=1, keepdims=True).clip(1)).T @ inside
        wishes = by_side(points).T @ worth
        if count - self.signals.totals >= _MOST_SIGNALS or not wishes.any():
            return False
        effects = (weights[:, None] * self.limits.on_sources[limits]).T
        effects = effects[:, effects.any(axis=0)]
        self.signals.refine(wishes, np.vstack([effects, effects]))
        return len(self.signals) > count

    def _broken(self, part: Part, moves: Floats) -> tuple[Ints, Floats]:
        """The watched limits that the rule breaks, each with its worst point."""
        limits = self.limits
        terms = limits.on_levers @ moves
        at = np.flatnonzero(terms.any(axis=1) | limits.on_sources.any(axis=1))
        slopes = self._by_side(terms[at, 1:]) + limits.on_sources[at, None]
        excess = terms[at, 0] + part.largest(slopes) - limits.margin[at]
        broken = excess > PROOF_TOLERANCE
        return at[broken], part.worst_points(slopes[broken])

    def _balanced(self, part: Part, moves: Floats) -> bool:
        owed = self._layout.source_island == self._layout.islands[:, None]
        terms = self.limits.inside @ moves
        missing = self._by_side(terms[:, 1:]) - owed[:, None]
        most = np.maximum(part.largest(missing), part.largest(-missing))
        return bool((most + np.abs(terms[:, 0]) <= PROOF_TOLERANCE).all())

    def _response(self, part: Part, moves: Floats) -> Response:
        network = self._layout.network
        flows = network.flow_change(network.at_nodes(self.limits.node, moves.T))
        return Response(self._layout, part, flows[0], flows[1:].T, self.signals.weights)

    def _by_side(self, gains: Floats) -> Floats:
        slopes = gains @ self.signals.weights
        return slopes.reshape(len(gains), 2, len(self._layout.source_node))

    def _watch_overloaded(self, response: Response) -> bool:
        found = False
        for way, excess in enumerate(response.excess(self._headroom)):
            new = worst_few(self._layout.network, excess, excess > PROOF_TOLERANCE, _NEW_BRANCHES)
            self.limits.watch(2 * new + way)
            found |= bool(len(new))
        return found
