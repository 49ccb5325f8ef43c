"""What each element may do with the commitment given: the LP (63), without its network."""

from collections.abc import Iterator

import numpy as np

from pp_robust.verification.facts.award_limits import Variable
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.tolerances import MW
from pp_robust.verification.worst_case.awards import AwardColumns
from pp_robust.verification.worst_case.case import WorstCase
from pp_robust.verification.worst_case.linear import Linear, Term, earlier
from pp_robust_converters.arrays import Flags, Floats, Ints

_TANGENTS = np.outer([-1, 1], 2.0 ** np.arange(22)).ravel()  # in margins from the dispatch


class Choices:
    """Columns: `p`; `move`, which is q - p; `deviation`; its uncovered parts `more` and `less`.

    The objective is money per hour. `with_reserve` says whether the curves are taken at q. The
    tables do not say which way an idle storage with losses was allowed to run: with `either_way`
    it may run both ways, and otherwise it stays idle.
    """

    def __init__(self, case: WorstCase, with_reserve: bool, either_way: bool = False) -> None:
        self.case, self.lp = case, Linear(case.p.shape)
        elements, lp = case.elements, self.lp
        self.low = np.where(case.sheddable, 0, elements.low)
        self.p = lp.columns(elements.live & case.on, self.low, elements.high)
        self.move = lp.columns(case.moving, -case.most_reserve["down"], case.most_reserve["up"])
        uncertain = case.of_elements(case.sources.uncertain) > 0
        self.deviation = lp.columns(uncertain, 0, 0)
        self.more, self.less = (
            lp.columns(uncertain & np.isfinite(case.penalty), 0, most)
            for most in case.most_uncovered
        )
        self._keep_limits()
        level = self._keep_energy(either_way)
        blocks: dict[Variable, Ints] = {"p": self.p, "move": self.move, "deviation": self.deviation}
        self.reserves = AwardColumns(case, lp, blocks | {"energy": level})
        self._add_costs(with_reserve)

    @property
    def change(self) -> list[Term]:
        """The terms of `WorstCase.change`."""
        fixed = 1.0 * ~self.case.elements.chosen
        return [(self.move, 1), (self.deviation, fixed), (self.more, -1), (self.less, 1)]

    def enter(self, deviation: Floats, slack: float = 0.0) -> None:
        self.lp.bound(self.deviation, deviation - slack, deviation + slack)

    def _keep_limits(self) -> None:
        case, lp, elements = self.case, self.lp, self.case.elements
        q: list[Term] = [(self.p, 1), (self.move, 1)]
        lp.rows(case.moving, q, low=elements.low)
        lp.rows(case.moving, [*q, (self.deviation, -1)], high=elements.high)
        ramped = [[self.p], [self.p, self.move]] if case.ramp_limits == "all" else [[self.p]]
        for rule in case.rules:
            for blocks in ramped:
                terms: list[Term] = [(block, rule.now) for block in blocks]
                terms += [(earlier(block), rule.before) for block in blocks]
                lp.rows(np.isfinite(rule.bound) & case.running, terms, high=rule.bound)

    def _keep_energy(self, either_way: bool) -> Ints:
        """Returns the levels."""
        case, lp = self.case, self.lp
        storage = read_storage(case.inputs, case.elements)

        def spread(values: Floats | Flags | float) -> Floats:
            return storage.spread(values, case.p)

        own, first = spread(1) > 0, (np.arange(case.periods) == 0)[:, None]
        free = spread((storage.charging == storage.discharging) & ~storage.rigid) > 0
        power = {}
        for sign, (up, down) in storage.ramps.items():
            least = spread(storage.smallest[sign]) * (sign * case.p > MW)
            allowed = free | (sign * case.p > (-MW if either_way else 0))
            power[sign] = lp.columns(own & allowed, least)
            began = spread((sign * storage.initial_p).clip(0) * first)
            ramped = (
                (spread(np.minimum(up, down) < np.inf) > 0) & case.on & ~(np.isnan(began) & first)
            )
            began = np.nan_to_num(began)
            step: list[Term] = [(power[sign], 1), (earlier(power[sign]), -1)]
            lp.rows(
                ramped, step, began - spread(down * case.hours), began + spread(up * case.hours)
            )
        lp.rows(own, [(self.p, 1), (power[1], -1), (power[-1], 1)], 0, 0)
        self.level = level = lp.columns(own, spread(storage.least), spread(storage.most))
        before, kept = earlier(level), spread(storage.kept**case.hours)
        before[0] = np.where(spread(storage.cyclic)[0] > 0, level[-1], -1)
        start = kept * spread(np.nan_to_num(storage.initial)) * first
        terms: list[Term] = [(level, 1), (before, -kept)]
        terms.append((power[1], -case.hours * spread(storage.charging)))
        terms.append((power[-1], case.hours * spread(storage.discharging)))
        lp.rows(own, terms, start, start + case.hours * spread(storage.inflow))
        # Per hour, for each MWh of the last level; and the money that the first is worth.
        self.level_worth = spread(storage.value / case.hours) * first[::-1]
        self.first_worth = float(storage.value @ np.nan_to_num(storage.initial))
        lp.price(level, -self.level_worth)
        return level

    def _add_costs(self, with_reserve: bool) -> None:
        case, lp = self.case, self.lp
        costly = (self.p >= 0) & (
            case.elements.chosen | case.elements.labels.among("gen", "dcline")
        )
        cost = lp.columns(costly)
        for where, slope, intercept in _lines(case, case.q if with_reserve else case.p):
            terms: list[Term] = [(cost, 1), (self.p, -slope), (self.move, -slope * with_reserve)]
            lp.rows(costly & where, terms, low=intercept)
        self.p_cost = np.where(case.sheddable, -case.shortage_price, 0)
        for block, price in ((cost, 1), (self.more, case.penalty), (self.less, case.penalty)):
            lp.price(block, price)
        lp.price(self.p, self.p_cost)


def _lines(case: WorstCase, near: Floats) -> Iterator[tuple[Flags, Floats, Floats]]:
    """Where each line counts, its slope and its intercept. An exact quadratic gets tangents."""
    curves = case.curves
    pieces = np.isin(np.arange(near.shape[1]), list(curves.lines))
    points = [((curves.square == 0) & ~pieces, np.zeros_like(near))]
    cut = (curves.square != 0) & ~curves.exact
    chords = int(case.segments) if cut.any() else 0
    points += [(cut, curves.origin + curves.width * (k + 0.5)) for k in range(chords)]
    points += [(curves.exact, near + offset * curves.margin) for offset in _TANGENTS]
    for where, x in points:
        if where.any():
            yield where, curves.slope(x), curves.value(x) - curves.slope(x) * x
    for k in range(max((slopes.shape[1] for slopes, _ in curves.lines.values()), default=0)):
        line = np.full((2, *near.shape), np.nan)
        for column, (slopes, intercepts) in curves.lines.items():
            if k < slopes.shape[1]:
                line[0, :, column], line[1, :, column] = slopes[:, k], intercepts[:, k]
        yield ~np.isnan(line[0]), line[0] + curves.linear, line[1] + curves.constant
