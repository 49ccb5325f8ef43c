"""Cost curves in money per hour, from `poly_cost` and `pwl_cost`."""

import json
from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.elements import PRODUCERS, TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.offers import generation_bids, read_offers
from pp_robust.verification.facts.stored import positions
from pp_robust.verification.facts.virtual import VIRTUAL
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Flags, Floats


@dataclass(frozen=True)
class Curves:
    """A polynomial for each element, plus the upper envelope of its `lines` if it has any.

    The square is cut into segments of `width` from `origin`, or is exact where the width is 0.
    """

    constant: Floats
    linear: Floats
    square: Floats
    origin: Floats
    width: Floats
    lines: dict[int, tuple[Floats, Floats]]  # periods by lines
    exact_margin: float

    @property
    def exact(self) -> Flags:
        return (self.square != 0) & (self.width == 0)

    @property
    def margin(self) -> Floats:
        """A marginal cost may be that of any power within so many MW."""
        return np.where(self.exact, self.exact_margin, AT_LIMIT_MW)

    def of(self, column: int) -> "Curves":
        """One element's, as the only column."""
        terms = self.constant, self.linear, self.square, self.origin, self.width
        constant, linear, square, origin, width = (own[:, [column]] for own in terms)
        lines = {0: self.lines[column]} if column in self.lines else {}
        return Curves(constant, linear, square, origin, width, lines, self.exact_margin)

    def value(self, p: Floats) -> Floats:
        left, right = self._segment(p)
        cost = self.constant + self.linear * p + self.square * ((left + right) * p - left * right)
        for column, (slopes, intercepts) in self.lines.items():
            cost[:, column] += (p[:, [column]] * slopes + intercepts).max(axis=1)
        return cost

    def slope(self, p: Floats) -> Floats:
        left, right = self._segment(p)
        slope = self.linear + self.square * (left + right)
        for column, (slopes, intercepts) in self.lines.items():
            highest = (p[:, [column]] * slopes + intercepts).argmax(axis=1)
            slope[:, column] += slopes[np.arange(len(p)), highest]
        return slope

    def _segment(self, p: Floats) -> tuple[Floats, Floats]:
        start = self.origin + self.width * np.floor((p - self.origin) / self.width)
        left = np.where(self.width > 0, start, p)
        return left, left + self.width


def read_curves(inputs: Inputs, elements: Elements, segments: float, exact_margin: float) -> Curves:
    """With `segments` infinite, every quadratic is exact."""
    labels = elements.labels
    counted = elements.live & (elements.chosen | labels.among("gen", "dcline"))
    terms = np.zeros((3, *elements.low.shape))
    owner = positions(inputs.table("poly_cost"), labels.keys)
    for term, column in zip(terms, ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"), strict=True):
        np.add.at(term.T, owner[owner >= 0], inputs.varying("poly_cost", column, 0).T[owner >= 0])
    pwl = inputs.table("pwl_cost")
    shifts = inputs.static("pwl_cost", "cp0_eur", 0)
    lines = {
        int(column): _lines(pwl["points"].iloc[row], shifts[row], inputs.periods)
        for row, column in enumerate(positions(pwl, labels.keys))
        if column >= 0 and counted[column] and pwl["power_type"].iloc[row] != "q"
    }
    bids = generation_bids(inputs)
    if not len(owner) and not len(pwl) and not bids:
        terms[1] = labels.among(*PRODUCERS)
    terms[..., list(bids)] = 0
    lines = {column: own for column, own in lines.items() if column not in bids}
    lines |= {unit: own.lines() for unit, own in read_offers(inputs).items() if counted[unit]}
    producing = elements.producing
    terms[0] += producing * inputs.varying(TABLES, "no_load_cost", 0)
    terms[1] += producing * inputs.co2_price * inputs.varying(TABLES, "co2_t_per_mwh", 0)
    terms[1][:, labels.among(VIRTUAL)] = -np.nan_to_num(inputs.varying(VIRTUAL, "price"))
    span = elements.high - elements.low
    width = np.where(np.isfinite(span), span / segments, 0)
    into, out = (
        inputs.varying(TABLES, f"{own}_cost_per_mwh", 0) for own in ("charge", "discharge")
    )
    width[into + out > 0] = 0
    for at in np.flatnonzero(counted & ((into != 0) | (out != 0)).any(axis=0)).tolist():
        slopes, intercepts = lines.get(at, np.zeros((2, inputs.periods, 1)))
        both = np.hstack([slopes + into[:, [at]], slopes - out[:, [at]]])
        lines[at] = both, np.hstack([intercepts, intercepts])
    constant, linear, square = terms * counted
    return Curves(constant, linear, square, elements.low, width, lines, exact_margin)


def _lines(points: object, shift: float, periods: int) -> tuple[Floats, Floats]:
    """Slopes and intercepts of segments [from, to, slope], the first through the origin."""
    # A workbook keeps the list as text.
    segments = np.array(json.loads(points) if isinstance(points, str) else points, float)
    kinks, slopes = segments[1:, 0], segments[:, 2]
    intercepts = shift - np.append(0, np.cumsum(np.diff(slopes) * kinks))
    return np.tile(slopes, (periods, 1)), np.tile(intercepts, (periods, 1))
