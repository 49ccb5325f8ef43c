"""Reserve offers and products in the audit's own LP of the worst-case market."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pp_robust.verification.facts.award_limits import (
    AwardLimit,
    Term,
    Variable,
    award_limits,
    award_values,
    held_terms,
)
from pp_robust.verification.facts.case import WAYS
from pp_robust.verification.facts.elements import PRODUCERS
from pp_robust.verification.facts.storage import read_storage
from pp_robust.verification.worst_case.linear import Linear, earlier
from pp_robust_converters.arrays import Floats, Ints

if TYPE_CHECKING:
    from pp_robust.verification.worst_case.case import WorstCase


def limits_of_both(case: "WorstCase") -> list[AwardLimit]:
    """The awards fit beside p, and beside q, which is p and its "move"."""
    makes, limits = np.where(case.elements.labels.among(*PRODUCERS), 1.0, -1.0), []
    for limit in award_limits(case):
        terms = [own for own in limit.terms if own[0] not in WAYS]
        limits.append(replace(limit, terms=terms))
        moved = [("move", back, weight) for own, back, weight in terms if own == "p"]
        if limit.name == "range up":
            moved.append(("deviation", 0, -1.0 * case.curtailable))
        elif limit.name.startswith("max_reserve"):
            moved = [("move", 0, makes if "_up" in limit.name else -makes)]
        elif "ramp" in limit.name and case.ramp_limits != "all":
            moved = []
        if moved:
            limits.append(
                AwardLimit(f"{limit.name} in the scenario", [*terms, *moved], limit.bound)
            )
    return limits


def level_limits(case: "WorstCase") -> list[AwardLimit]:
    """On a storage that moves: with each MWh at its worse efficiency, its level stays in range,
    and ends no lower than scheduled."""
    store = read_storage(case.inputs, case.elements)
    moves = (store.spread(1, case.p) > 0) & case.follows
    if not moves.any():
        return []
    fills, drains = (
        case.hours * store.spread(own, case.p) for own in (store.charging, store.discharging)
    )
    kept, left = store.spread(store.kept**case.hours, case.p), np.ones(case.p.shape)
    lower: list[Term] = []
    higher: list[Term] = []
    for back in range(case.periods):
        least, most = (left * np.roll(own, back, axis=0) for own in (fills, drains))
        lower += [("up", back, most), ("down", back, -least)]
        higher += [("down", back, most), ("up", back, -least)]
        left = left * np.roll(kept, back, axis=0)
    last = (np.arange(case.periods) == case.periods - 1)[:, None]
    limits = [AwardLimit("final", lower, np.where(moves & last, 0, np.inf))]
    for way, terms, sign, level in (
        ("up", lower, -1, store.lowest),
        ("down", higher, 1, store.highest),
    ):
        awards = held_terms(case, way, drains) if case.products.exist else []
        bound = np.where(moves, sign * store.spread(level, case.p), np.inf)
        limits.append(AwardLimit(way, [*terms, *awards, ("energy", 0, sign)], bound))
    return limits


class AwardColumns:
    """`awards` has a block for each product while running and while off, and `offered` one for
    each way of the priced reserve. `blocks` are the LP's other columns, by the limits' names."""

    def __init__(self, case: "WorstCase", lp: Linear, blocks: dict[Variable, Ints]) -> None:
        self._case, self._lp, products = case, lp, case.products
        self.offered: dict[str, Ints] = {}
        self.awards: dict[Any, Ints] = {}
        makes = np.where(case.elements.labels.among(*PRODUCERS), 1.0, -1.0)
        for way, sign in zip(WAYS, (makes, -makes), strict=True):
            priced = (blocks["move"] >= 0) & ((case.reserve_cost[way] > 0) | case.follows)
            self.offered[way] = lp.columns(priced, 0)
            lp.price(self.offered[way], case.reserve_cost[way])
            if priced.any():
                lp.rows(priced, [(self.offered[way], 1), (blocks["move"], -sign)], low=0)
        if case.follows.any():
            exact = [(self.offered["up"], 1), (self.offered["down"], -1), (blocks["move"], 1)]
            lp.rows(case.follows & case.on, list(exact), 0, 0)
        for k, price in enumerate(products.price if products.exist else ()):
            for state, offers in (("running", products.most[k]), ("idle", products.offline[k])):
                self.awards[state, k] = lp.columns(offers > 0, 0)
                lp.price(self.awards[state, k], price)
        columns = blocks | self.awards | dict(self.offered.items())
        for limit in (*case.award_limits, *level_limits(case)):
            terms = [(earlier(columns[own], back), weight) for own, back, weight in limit.terms]
            if terms and np.isfinite(limit.bound).any():
                lp.rows(np.isfinite(limit.bound), list(terms), high=limit.bound)

    def require(self) -> None:
        """Add the requirements and their shortages."""
        lp, products = self._lp, self._case.products
        if not products.exist:
            return
        steps, required = products.shortage, products.required
        widths = np.minimum(steps.end, required) - np.minimum(steps.start, required)
        allowed = np.isfinite(steps.price)
        short = lp.free_columns(np.where(allowed, widths, 0), np.where(allowed, steps.price, 0))
        for at, (counts, stacked) in enumerate(zip(products.counts, products.stacked, strict=True)):
            blocks = [np.where(counts[k], block, -1) for (_, k), block in self.awards.items()]
            columns = np.hstack([*blocks, *short[..., stacked]])[required[:, at] > 0]
            needed = (required @ stacked)[required[:, at] > 0]
            lp.dense_rows(columns, np.ones(columns.shape), needed, needed + np.inf)

    def hold(self, near: float) -> None:
        """Within `near` of the reported awards."""
        for variable, mw in award_values(self._case).items() if self.awards else ():
            self._lp.bound(self.awards[variable], np.maximum(mw - near, 0), mw + near)

    def sell(self) -> None:
        """Each award earns its price."""
        products = self._case.products
        for (_, k), block in self.awards.items():
            self._lp.price(block, products.price[k] - products.paid[k])

    def gain(self) -> tuple[Floats | float, Floats | float]:
        """Of the LP's awards over the reported ones, per hour, and the MW by which they differ."""
        if not self.awards:
            return 0.0, 0.0
        products, reported = self._case.products, award_values(self._case)
        margin = products.paid - products.price
        more = {own: self._lp.value(block) - reported[own] for own, block in self.awards.items()}
        gain = sum(margin[k] * mw for (_, k), mw in more.items())
        return gain, sum(np.abs(mw) for mw in more.values())
