"""Every limit that awards of reserve products enter, with the commitment given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pp_robust.verification.facts.elements import PRODUCERS, TABLES
from pp_robust.verification.facts.storage import read_storage
from pp_robust_converters.arrays import Floats

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

# "p", "up", "down" or "energy"; or "running" or "idle" with a product's number.
Variable = str | tuple[str, int]
# A variable, so many periods back, and its coefficient.
Term = tuple[Variable, int, Any]


@dataclass(frozen=True)
class AwardLimit:
    """The sum of the terms is at most `bound`, which is infinite where there is no limit."""

    name: str
    terms: list[Term]
    bound: Floats

    def slack(self, values: Mapping[Variable, Floats]) -> Floats:
        """A variable that `values` lacks counts as 0."""
        used = np.zeros(self.bound.shape)
        for variable, back, coefficient in self.terms:
            if variable in values:
                earlier = np.roll(values[variable], back, axis=0)
                earlier[:back] = 0
                used += np.where(np.equal(coefficient, 0), 0, coefficient * earlier)
        return np.where(np.isinf(self.bound), np.inf, self.bound - used)


def award_values(case: "Case") -> dict[Variable, Floats]:
    products = case.products
    if not products.exist:
        return {}
    parts = {"running": products.running, "idle": products.idle}
    return {(state, k): own for state, part in parts.items() for k, own in enumerate(part)}


def award_limits(case: "Case") -> list[AwardLimit]:
    if not case.products.exist:
        return []
    limits = [*_of_awards(case), *_of_range(case), *_of_ramps(case), *_of_energy(case)]
    return [
        replace(own, bound=np.where(case.products.sellers, own.bound, np.inf) + 0 * case.p)
        for own in limits
    ]


def held_terms(case: "Case", way: str, weight: Any = 1.0, back: int = 0) -> list[Term]:
    return [
        (("running", k), back, weight) for k in np.flatnonzero(case.products.way == way).tolist()
    ]


def ramp_terms(case: "Case", way: str) -> list[Term]:
    """The awards' part of the step into each period."""
    products, terms = case.products, []
    first = (np.arange(case.periods) == 0)[:, None]
    for k, share in enumerate(products.shares_ramp):
        if share and products.way[k] == way:
            timed = share != "output" and np.isfinite(products.response_h[k])
            rate = case.elements.producing * (case.hours / products.response_h[k] if timed else 1.0)
            if share == "mean_rate":
                terms.append((("running", k), 1, rate / 2))
                rate = np.where(first, rate, rate / 2)
            terms.append((("running", k), 0, rate))
    return list(terms)


def output_terms(case: "Case", back: int = 0) -> list[Term]:
    """The upward awards that count as output before a stop."""
    products = case.products
    own = (products.way == "up") & np.equal(products.shares_ramp, "output")
    return [(("running", k), back, 1.0) for k in np.flatnonzero(own).tolist()]


def regulated_range(case: "Case") -> tuple[Floats, Floats]:
    """Of each element's own power."""
    products, (low, high) = case.products, case.trading_range
    keeps = products.ranged & (products.regulating > 0.5)
    return (
        np.where(keeps, np.fmax(low, products.lowest), low),
        np.where(keeps, np.fmin(high, products.highest), high),
    )


def _ramp(case: "Case", way: str) -> Floats:
    ramp = case.inputs.static(TABLES, f"ramp_{way}_mw_per_h", np.inf)
    return np.where(case.elements.producing, ramp, np.inf)


def _of_awards(case: "Case") -> Iterator[AwardLimit]:
    products, (low, high) = case.products, case.trading_range
    for k, name in enumerate(products.names):
        better = np.flatnonzero(products.within[k]).tolist()
        barred = products.regulation[k] & products.ranged & (products.regulating < 0.5)
        most = np.where(case.on & (high > low) & ~barred, products.most[k], 0)
        yield AwardLimit(f"offer of {name}", [(("running", k), 0, 1.0)], most)
        timed = (products.most[k] > 0) & np.isfinite(products.response_h[k])
        ramped = np.where(timed, _ramp(case, products.way[k]) * products.response_h[k], np.inf)
        most = np.minimum(ramped, products.response[k])
        yield AwardLimit(f"response of {name}", [(("running", j), 0, 1.0) for j in better], most)
        most = np.where(case.on | case.unavailable, 0, np.nan_to_num(products.offline[k]))
        yield AwardLimit(f"offline offer of {name}", [(("idle", k), 0, 1.0)], most)
        most = np.where(np.isnan(products.offline[k]), np.inf, products.offline[k])
        yield AwardLimit(f"start for {name}", [(("idle", j), 0, 1.0) for j in better], most)
    terms: list[Term] = [(("idle", k), 0, 1.0) for k in range(len(products.names))]
    most = np.minimum(high.clip(0), products.total["up"])
    yield AwardLimit("capacity while off", terms, np.where(case.elements.producing, most, np.inf))


def _of_range(case: "Case") -> Iterator[AwardLimit]:
    low, high = regulated_range(case)
    makes = case.elements.labels.among(*PRODUCERS)
    sign = np.where(makes, 1.0, -1.0)
    for way, toward, most in (
        ("up", sign, np.where(makes, high, -low)),
        ("down", -sign, np.where(makes, -low, high)),
    ):
        terms: list[Term] = [(way, 0, 1.0), *held_terms(case, way)]
        products = case.products
        holds = products.sought[products.way == way].any(axis=0) | (products.regulating > 0.5)
        most = np.where(holds, most, np.inf)
        yield AwardLimit(
            f"range {way}", [("p", 0, toward), *terms], np.where(case.on, most, np.inf)
        )
        yield AwardLimit(f"max_reserve_{way}_mw", terms, case.products.total[way])


def _of_ramps(case: "Case") -> Iterator[AwardLimit]:
    """Each rule on power alone holds with the awards too, where one may share it."""
    if not case.ramps_bind:
        return
    products, timing = case.products, case.timing
    shares = case.inputs.flags(TABLES, "reserve_shares_ramp", False) & case.commits_day_ahead
    offered = {("running", k): 1.0 * own for k, own in enumerate(products.sought)}

    def limit(name: str, awards: list[Term], terms: list[Term], bound: Floats) -> AwardLimit:
        sharing = AwardLimit(name, awards, 0 * case.p).slack(dict(offered.items())) < 0
        return AwardLimit(name, [*terms, *awards], np.where(sharing, bound, np.inf))

    up, down = ramp_terms(case, "up"), ramp_terms(case, "down")
    reserve: Term = ("up", 0, 1.0 * shares)
    for rule in (own for own in case.rules if own.reserve is None):
        power: list[Term] = [("p", 0, rule.now), ("p", 1, rule.before)]
        if rule.name in ("ramp_up", "startup_ramp"):
            yield limit(rule.name, up, [*power, reserve], rule.bound)
        elif rule.name == "ramp_down":
            yield limit(rule.name, down, power, rule.bound)
        elif rule.name == "shutdown_ramp":
            yield limit(rule.name, output_terms(case), [*power, reserve], rule.bound)
            before = np.vstack([np.full_like(rule.bound[:1], np.inf), rule.bound[:-1]])
            yield limit(rule.name, down, [("p", 1, 1.0)], before)
    if case.stored.text("market") == "real_time":
        last = next(own.bound for own in case.rules if own.name == "shutdown_ramp")
        before = np.vstack([np.full_like(last[:1], np.inf), last[:-1]])
        yield limit("shutdown_ramp", [*down, *output_terms(case, 1)], [("p", 1, 1.0)], before)
    if case.commits_day_ahead:
        low = case.elements.low
        starts = timing.start & np.isfinite(_ramp(case, "down"))
        yield limit("ramp after a start", down, [("p", 0, -1.0)], np.where(starts, -low, np.inf))
        stops = (
            timing.stop & np.isfinite(_ramp(case, "up")) & (np.arange(case.periods) > 0)[:, None]
        )
        before = np.where(stops, -np.roll(low, 1, axis=0), np.inf)
        yield limit("ramp before a stop", up, [("p", 1, -1.0)], before)


def _of_energy(case: "Case") -> Iterator[AwardLimit]:
    store = read_storage(case.inputs, case.elements)
    step = np.zeros(case.p.shape)
    step[:, store.columns] = case.hours * store.discharging
    lasting = case.periods if case.stored.text("storage_reserve") == "horizon" else 1
    for way, sign, level in (("up", -1.0, store.lowest), ("down", 1.0, store.highest)):
        bound = np.full(case.p.shape, np.inf)
        bound[:, store.columns] = sign * level
        terms: list[Term] = [("energy", 0, sign * (step > 0))]
        for back in range(lasting):
            then = np.roll(step, back, axis=0)
            terms += [(way, back, then), *held_terms(case, way, then, back)]
        offers = case.products.sought[case.products.way == way].any(axis=0)
        if lasting > 1:
            offers = np.logical_or.accumulate(offers)
        yield AwardLimit(f"stored energy {way}", terms, np.where(offers, bound, np.inf))
