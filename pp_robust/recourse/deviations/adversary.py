"""Finding deviations that a period's headroom cannot cover, or proving that there are none."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from pp_robust.recourse.deviations import exact
from pp_robust.recourse.deviations.branching import TooManyParts, prove_by_rules
from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Certificate, Headroom, Layout
from pp_robust.recourse.deviations.proportional import proportional_responses, proportional_trouble
from pp_robust.recourse.deviations.slack import SlackProblem
from pp_robust.solving.clock import Clock
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Ints

_FEW_VERTICES = 64
_STARTS = 6
_CLIMBS = 10
_MOST_PARTS = 200  # before the MILP takes over
_SLACK_NODES = 100


class Adversary:
    def __init__(self, layout: Layout, clock: Clock) -> None:
        self._layout, self._clock = layout, clock
        self._slack, self._elastic = SlackProblem(layout), SlackProblem(layout, elastic=True)
        self._recent: list[Floats] = []  # source prices that paid off, in any period

    def search(self, headroom: Headroom) -> list[Certificate] | None:
        """A quick search. None is a proof that nothing fails; an empty list is not."""
        proved: list[Certificate] | None = None if headroom.unlisted is None else []
        trouble = proportional_trouble(self._layout, headroom.envelope())
        if not len(trouble) and headroom.following is None:
            return proved
        deviations = headroom.deviations
        if deviations.vertex_count() <= 2 * _STARTS:
            return self._climb_from(headroom, deviations.vertices()) or proved
        together = np.ones(len(deviations.above))
        weights = [together, -together, *trouble[:_STARTS], *self._recent[-_STARTS:]]
        return self._climb_from(headroom, map(deviations.worst_point, weights))

    def look(self, headroom: Headroom) -> list[Certificate]:
        """At every vertex if there are few, and else by the quick search."""
        found = self.search(headroom)
        if found == [] and headroom.deviations.vertex_count() <= _FEW_VERTICES:
            return self._climb_from(headroom, headroom.deviations.vertices())
        return found or []

    def works_apart(self, headroom: Headroom) -> bool:
        """Whether `prove` leaves this object as it is, so that it may run beside other proofs."""
        return headroom.unlisted is not None or headroom.deviations.vertex_count() > _FEW_VERTICES

    def prove(self, headroom: Headroom) -> list[Certificate] | None:
        """A complete search. None is a proof. An empty list means that rounding prevents one, or
        that unlisted limits are wanted first."""
        if not self.works_apart(headroom):
            return self._climb_from(headroom, headroom.deviations.vertices()) or None
        layout, own = self._layout, cache(lambda: Adversary(self._layout, self._clock))
        if headroom.unlisted is not None and self._shares_in_proportion(headroom):
            return None

        def climb(points: Iterable[Floats]) -> list[Certificate] | None:
            return own()._judge(headroom, points)

        # The MILP would need every limit listed.
        most = _MOST_PARTS if headroom.unlisted is None else np.inf
        try:
            nodes, tight = self._slack_nodes(headroom), self._problem(headroom).watched
            return prove_by_rules(layout, headroom, nodes, tight, climb, most, self._clock)
        except TooManyParts:
            point = exact.worst_point(layout, headroom, self._clock)
            return None if point is None else own()._climb_from(headroom, [point])

    def worst(self, headroom: Headroom) -> tuple[float, Floats | None, Certificate | None]:
        """The most MW that any deviation leaves uncovered, with that point and its prices."""
        best: tuple[float, Floats | None, Certificate | None] = 0.0, None, None
        while (found := self.search(headroom)) is not None:
            self._slack.use(headroom)
            for prices in found or self.prove(headroom) or ():
                point = headroom.deviations.worst_point(prices.node[self._layout.source_node])
                if (mw := self._slack.uncovered(point)) > best[0]:
                    best = mw, point, prices
            if best[0] <= headroom.excused:
                break
            headroom = replace(headroom, excused=best[0])
        return best

    def _shares_in_proportion(self, headroom: Headroom) -> bool:
        if headroom.following is not None or len(proportional_trouble(self._layout, headroom)):
            return False
        responses = proportional_responses(self._layout, headroom)
        return all(response.keeps_unlisted(headroom) for response, _ in responses)

    def _slack_nodes(self, headroom: Headroom) -> Ints:
        """Where a rule may leave power uncovered. Of many nodes, those that have needed it."""
        layout = self._layout
        nodes = np.unique(layout.source_node)
        if not headroom.excused:
            return nodes[:0]
        if len(nodes) <= _SLACK_NODES:
            return nodes
        lacked = self._problem(headroom).lacked.copy()
        lacked[np.unique(layout.source_island, return_index=True)[1]] = True
        return np.unique(layout.source_node[lacked])

    def _judge(self, headroom: Headroom, points: Iterable[Floats]) -> list[Certificate] | None:
        """As `prove`, for these points only."""
        slack, unlisted = self._problem(headroom), headroom.unlisted
        headroom = replace(headroom, excused=headroom.excused + PROOF_TOLERANCE - 2 * TOLERANCE)
        for point in points:
            if found := self._climb_from(headroom, [point]):
                return found
            if unlisted is not None:
                change = slack.flow[: len(unlisted.flow), None]
                if not unlisted.kept(change, np.ravel, PROOF_TOLERANCE):
                    return []
        return None

    def _problem(self, headroom: Headroom) -> SlackProblem:
        return self._slack if headroom.following is None else self._elastic

    def _climb_from(self, headroom: Headroom, starts: Iterable[Floats]) -> list[Certificate]:
        """Alternate between a point's prices and the worst point for those prices."""
        slack = self._problem(headroom)
        slack.use(headroom)
        found, seen = [], set()
        for point in starts:
            last = None
            for _ in range(_CLIMBS):
                if point.tobytes() in seen:
                    break
                seen.add(point.tobytes())
                certificate = slack.certificate(point)
                if certificate is None:
                    break
                last = certificate
                point = headroom.deviations.worst_point(headroom.weights(self._layout, last.node))
            if last is not None:
                found.append(last)
                self.remember(last)
        return found

    def remember(self, certificate: Certificate) -> None:
        """Later searches start from its prices too."""
        prices = certificate.node[self._layout.source_node]
        others = [old for old in self._recent if (np.sign(old) != np.sign(prices)).any()]
        self._recent = [*others[-_STARTS:], prices]
