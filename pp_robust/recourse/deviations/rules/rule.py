"""The search for a rule. Limits enter its LP at the points that break them, and levers and
signals where the duals ask for them. A rule is checked apart from the LP."""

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
_NEW_LEVERS = 3
_MOST_SIGNALS = 40
_WORTHWHILE = 0.1  # of the excess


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

    def find(
        self, part: Part, rounds: float = np.inf, watched: float = np.inf
    ) -> Response | Conflict | None:
        """A rule that keeps every limit on this part of the set. None if so many LPs, or so many
        `watched` branches, do not decide that; another call goes on from there."""
        program = self._program
        unknown = Conflict(np.zeros((0, len(part.fixed))), np.zeros(0))
        program.restrict(part)
        mean = None
        while (rounds := rounds - 1) >= 0 and len(self.limits.watched) < watched:
            self._clock.left()
            if not program.solve():
                return unknown
            if program.excess > 0.9 * PROOF_TOLERANCE:
                limits, points, weights = program.conflict()
                if not (
                    self._recruit(part)
                    or self._refine(limits, points, weights)
                    or self._recruit_all()
                ):
                    return Conflict(points, weights)
                mean = None
                continue
            # The LP's solutions zigzag about the rule. Their mean is often there sooner.
            tried = [program.moves] if mean is None else [program.moves, (mean + program.moves) / 2]
            mean = tried[-1]
            added = 0
            for moves in tried:
                broken = self._broken(part, moves)
                if not len(broken[0]):
                    response = self._response(part, moves)
                    if not self._watch_overloaded(response):
                        return response if self._balanced(part, moves) else unknown
                    broken = self._broken(part, moves)
                added += program.keep(*broken)
            if not added:
                return unknown
        return None

    def _recruit(self, part: Part) -> bool:
        """Let those levers respond that would help most by standing at one end of their range when
        a signal is low, and at the other when it is high."""
        program, slopes = self._program, self._program.slopes()
        weights = self._by_side(np.eye(len(self.signals)))
        low, high = -part.largest(-weights), part.largest(weights)
        when_high = (slopes[:, 1:] - low * slopes[:, :1]) / (high - low).clip(1e-9)
        when_low = slopes[:, :1] - when_high
        per_mw = np.minimum(np.abs(when_high), np.abs(when_low)) * (when_high * when_low < 0)
        mw = np.minimum(self.limits.room.sum(axis=0), 10 * (high - low).max())
        helps = (per_mw * (high - low > 1e-9)).max(axis=1) * mw * ~program.respond
        best = np.argsort(-helps, kind="stable")[:_NEW_LEVERS]
        best = best[helps[best] > _WORTHWHILE * program.excess]
        program.respond[best] = True
        return bool(len(best))

    def _recruit_all(self) -> bool:
        some_rest = not self._program.respond.all()
        self._program.respond[:] = True
        return some_rest

    def _refine(self, limits: Ints, points: Floats, weights: Floats) -> bool:
        """A side wishes for gains of its own, if their worth differs among an island's levers."""
        count, respond = len(self.signals), self._program.respond
        inside = self.limits.inside[:, respond]
        worth = weights[:, None] * self.limits.on_levers[limits][:, respond]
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
