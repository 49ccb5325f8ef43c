"""The ranges of a schedule: how far each unit may go from one period to the next."""

from typing import TYPE_CHECKING

import numpy as np

from pp_robust.verification.facts.award_limits import AwardLimit, Term
from pp_robust.verification.facts.elements import UNITS
from pp_robust.verification.facts.sources import error_ramps
from pp_robust_converters.arrays import Floats

if TYPE_CHECKING:
    from pp_robust.verification.day_ahead.case import DayAhead


class Ranges:
    """An element moves by its `share` of the `followed` deviations in its island, whose sum lies
    between -`most["down"]` and `most["up"]`. It is free within the rest of its reserves."""

    def __init__(self, case: "DayAhead") -> None:
        self._case, sources = case, case.sources
        self.share, self.followed = np.zeros(case.p.shape), np.zeros(len(sources.to_demand), bool)
        if case.multistage and "participation" in case.stored.table("unit"):
            self.share = np.nan_to_num(self.reported("participation"))
            needed = sources.uncertain & (case.budget > 0)
            sheet = case.element_sheet("uncertainty", sources.chosen, needed)
            self.followed = np.asarray(sheet.required("followed").any(axis=0))
        self.most = {way: np.zeros(case.p.shape) for way in ("up", "down")}
        self._spared = {way: np.zeros(case.p.shape) for way in ("up", "down")}
        if self.share.any():
            self._measure()

    def reported(self, column: str) -> Floats:
        case, values = self._case, np.full(self._case.p.shape, np.nan)
        units = case.elements.labels.among(*UNITS)
        values[:, units] = case.element_sheet("unit", units).optional(column)
        return values

    def weights(self, period: int) -> Floats:
        """Elements by sources: what a MW of each deviation adds to the sum that each follows."""
        case, island = self._case, self._case.topology.island[period]
        inside = island[case.elements.bus, None] == island[case.source_bus]
        return inside * self.followed * case.sources.to_demand

    def free(self, way: str) -> Floats:
        return self._case.reach[way] - self.share * self.most[way]

    def limits(self) -> list[AwardLimit]:
        """Each limit on the power, for the far ends of the ranges."""
        case, limits = self._case, []
        for rule in (own for own in case.rules if own.reserve is None):
            terms: list[Term] = []
            for back, sign in enumerate((rule.now, rule.before)):
                terms += [("p", back, sign), ("up" if sign > 0 else "down", back, abs(sign))]
            bound = rule.bound + self._spared.get(rule.name.removeprefix("ramp_"), 0)
            limits.append(AwardLimit(rule.name, terms, bound))
        for way, most in self.most.items():
            bound = np.where(self.share != 0, -self.share * most, np.inf)
            limits.append(AwardLimit("participation", [(way, 0, -1.0)], bound))
        return limits

    def withheld(self) -> Floats:
        """Per hour: what the reserve that following keeps from the worst points is worth."""
        case, points, worth = self._case, self._case.points, np.zeros(self.share.shape)
        for at in np.flatnonzero(self.share[points.period].any(axis=1)).tolist():
            t, price = points.period[at], points.bus_price[at, case.elements.bus]
            total = self.weights(t) @ points.deviation[at]
            unused = price.clip(0) * (self.most["up"][t] - total)
            worth[t] += self.share[t] * (
                unused - price.clip(max=0) * (self.most["down"][t] + total)
            )
        return worth

    def _measure(self) -> None:
        case, sources = self._case, self._case.sources
        ramp = error_ramps(case.inputs, case.elements, case.scale * case.hours)[:, sources.chosen]
        rises = sources.to_demand > 0
        ends = {"up": np.where(rises, sources.up, sources.down)}
        ends["down"] = np.where(rises, sources.down, sources.up)
        for t in range(case.periods):
            weights, deviations = self.weights(t), case.set_of(t)
            for at in np.flatnonzero(self.share[t]).tolist():
                for way, own in (("up", weights[at]), ("down", -weights[at])):
                    self.most[way][t, at] = own @ deviations.farthest(own)
            if t:
                both = np.minimum(self.share[t], self.share[t - 1]).clip(0)
                both *= (weights == self.weights(t - 1)).all(axis=1)
                for way, back in (("up", "down"), ("down", "up")):
                    step = np.abs(weights) @ np.minimum(ramp[t], ends[way][t] + ends[back][t - 1])
                    whole = self.most[way][t] + self.most[back][t - 1]
                    self._spared[way][t] = both * (whole - step).clip(0)
