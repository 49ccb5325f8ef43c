"""Finding deviations that a period's headroom cannot cover, or proving that there are none."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pp_robust.recourse.deviations import exact
from pp_robust.recourse.deviations.headroom import Certificate, Headroom, Layout
from pp_robust.recourse.deviations.proportional import proportional_trouble
from pp_robust.recourse.deviations.rules.box import BoxRule
from pp_robust.recourse.deviations.rules.budgeted import BudgetedRule
from pp_robust.recourse.deviations.rules.groups import grouped_providers
from pp_robust.recourse.deviations.slack import SlackProblem
from pp_robust.solving.clock import Clock
from pp_robust_converters.arrays import Floats

_FEW_VERTICES = 64
_STARTS = 6
_CLIMBS = 10
_GROUPS = (6, 20, 60)


class Adversary:
    def __init__(self, layout: Layout, clock: Clock) -> None:
        self._layout, self._clock = layout, clock
        self._slack = SlackProblem(layout)
        self._recent: list[Floats] = []  # source prices that paid off, in any period

    @cached_property
    def _elastic(self) -> SlackProblem:
        return SlackProblem(self._layout, elastic=True)

    def search(self, headroom: Headroom) -> list[Certificate] | None:
        """A quick search. None is a proof that nothing fails; an empty list is not."""
        trouble = proportional_trouble(self._layout, headroom.envelope())
        if not len(trouble) and headroom.following is None:
            return None
        deviations = headroom.deviations
        if deviations.vertex_count() <= 2 * _STARTS:
            return self._climb_from(headroom, deviations.vertices()) or None
        together = np.ones(len(deviations.above))
        weights = [together, -together, *trouble[:_STARTS], *self._recent[-_STARTS:]]
        return self._climb_from(headroom, map(deviations.worst_point, weights))

    def look(self, headroom: Headroom) -> list[Certificate]:
        """At every vertex if there are few, and else by the quick search."""
        found = self.search(headroom)
        if found == [] and headroom.deviations.vertex_count() <= _FEW_VERTICES:
            return self._climb_from(headroom, headroom.deviations.vertices())
        return found or []

    def prove(self, headroom: Headroom) -> list[Certificate] | None:
        """A complete search. None is a proof; an empty list means that rounding prevents one."""
        # With MW excused no rule gives a proof, and many vertices are still quicker than the MILP.
        if headroom.deviations.vertex_count() <= _FEW_VERTICES * (64 if headroom.excused else 1):
            return self._climb_from(headroom, headroom.deviations.vertices()) or None
        if not headroom.excused and headroom.following is None and self._has_rule(headroom):
            return None
        point = exact.worst_point(self._layout, headroom, self._clock)
        return None if point is None else self._climb_from(headroom, [point])

    def worst(self, headroom: Headroom) -> tuple[float, Floats | None, Certificate | None]:
        """The most MW that any deviation leaves uncovered, with that point and its prices."""
        best: tuple[float, Floats | None, Certificate | None] = 0.0, None, None
        while (found := self.search(headroom)) is not None:
            for prices in found or self.prove(headroom) or ():
                point = headroom.deviations.worst_point(prices.node[self._layout.source_node])
                if (mw := self._slack.uncovered(point)) > best[0]:
                    best = mw, point, prices
            if best[0] <= headroom.excused:
                break
            headroom = replace(headroom, excused=best[0])
        return best

    def _has_rule(self, headroom: Headroom) -> bool:
        """Coarse rules first: they are quick, and fail only where the headroom is tight."""
        layout, tight, clock = self._layout, self._slack.watched, self._clock
        providers = np.count_nonzero(headroom.up + headroom.down)
        if not providers:
            return False
        # With far fewer groups than tight branches, a rule is slow and seldom found.
        counts = [count for count in _GROUPS if len(tight) / 10 <= count <= providers / 3]
        # On a box, a gain for each side of an interval can do no more than one for both.
        whole_box = headroom.deviations.spent == len(headroom.deviations.active)
        return any(
            kind(layout, headroom, grouped_providers(layout, headroom, tight, count), tight).exists(
                clock
            )
            for kind in ((BoxRule,) if whole_box else (BoxRule, BudgetedRule))
            for count in (*counts, None)
        )

    def _climb_from(self, headroom: Headroom, starts: Iterable[Floats]) -> list[Certificate]:
        """Alternate between a point's prices and the worst point for those prices."""
        slack = self._slack if headroom.following is None else self._elastic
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
                self._remember(last.node[self._layout.source_node])
        return found

    def _remember(self, prices: Floats) -> None:
        others = [old for old in self._recent if (np.sign(old) != np.sign(prices)).any()]
        self._recent = [*others[-_STARTS:], prices]
