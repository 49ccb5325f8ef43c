"""Awards of reserve products: headroom that is set aside, and the requirements that it meets."""

from dataclasses import replace

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.room import award_use
from pp_robust.formulation.shortage import add_shortage
from pp_robust.outcome import Awards, Dispatch
from pp_robust.solving.price_rule import NO_PRICE, Demand, Term
from pp_robust.solving.program import Program, Solution, is_variable
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.products import Products

_SMALL = 1e-9


class ProductRows:
    """`running` and `idle` are products by periods by units: the awards of units that are on, and
    off.

    The rows here limit the awards alone. `use` says what they take of a unit's range and ramp,
    for `add_room` or a market's own rows.
    """

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        on: Objects,
        penalties: Penalties,
        regulating: Objects | None = None,
        hours: float | None = None,
    ) -> None:
        """Money is that of so many `hours`, by default those of a period."""
        self._hours = market.hours if hours is None else hours
        assert market.products is not None
        self.market, self.products = market, market.products
        required, offers = self.products.required, self.products.offers
        wanted = np.einsum("rku,tr->ktu", required.counts, 1.0 * (required.mw > 0)) > 0
        either = is_variable(on)
        known = np.where(either, 0.0, on).astype(float) > 0
        moves = market.units.p_max > market.units.p_min
        self._runs = wanted & (offers.most > 0) & (either | known) & moves
        self._rests = wanted & (offers.offline > 0) & ~known
        self.running = program.variables("award", 0.0, offers.most, self._runs)
        self.idle = program.variables("idle_award", 0.0, np.nan_to_num(offers.offline), self._rests)
        with program.each_unit_alone():
            if regulating is None:
                regulating = add_regulating(program, market, on)
            self.regulating = regulating
            self._add_limits(program, on)
        self._add_requirements(program, penalties)
        if penalties.unit_costs:
            for awards in (self.running, self.idle):
                program.pay(self._hours * offers.price.swapaxes(0, 1), awards.swapaxes(0, 1))
            program.pay(self._hours * self.products.regulation.cost, self.regulating)
        self.use = award_use(market, self.running, self.regulating)

    @property
    def holders(self) -> Flags:
        """Periods by units: where a running unit may have an award."""
        return np.asarray(self._runs.any(axis=0))

    def awards(
        self, solution: Solution, trimmed: bool = True, kept: Flags | bool = False
    ) -> Awards:
        """A solver may award more than is required where that is free. That part is `trimmed`,
        except in the periods and units that are `kept`."""
        running, idle, regulating, short = (
            np.where(own > _SMALL, own, 0.0)
            for own in map(solution.values, (self.running, self.idle, self.regulating, self._short))
        )
        awards = Awards(
            running,
            idle,
            regulating.round(7),
            np.minimum(short.sum(axis=0), self.products.required.mw),
        )
        return (
            _trimmed(self.products, awards, np.broadcast_to(kept, regulating.shape))
            if trimmed
            else awards
        )

    def forbidden(self, solution: Solution) -> Floats:
        """Periods by requirements: the shortage beyond the steps that have a price of their own."""
        unpriced = ~np.isfinite(self.products.required.shortage.price)
        return (solution.values(self._short) * unpriced).sum(axis=0)

    def prices(self, solution: Solution) -> Floats:
        """Periods by requirements: the dual of each one's own row."""
        return solution.duals(self.rows).clip(0) / self._hours

    def demand(self) -> Demand:
        """One more MW of a requirement is also one more for those on top of it."""
        stacked = 1.0 * self.products.required.stacked
        cells = np.argwhere(self.rows >= 0).tolist()
        terms = [Term(self.rows[t, at], t, stacked[at]) for t, at in cells]
        return Demand(terms, np.where(self.rows >= 0, 0, NO_PRICE))

    def _add_limits(self, program: Program, on: Objects) -> None:
        market, (kinds, offers) = self.market, (self.products.kinds, self.products.offers)
        span, ranged = market.units.p_max - market.units.p_min, self.products.regulation.ranged
        for k, within in enumerate(kinds.within):
            ramp = market.ramps.up if kinds.up[k] else market.ramps.down
            ramped = (
                np.inf
                if np.isinf(kinds.response_h[k])
                else ramp * kinds.response_h[k] / market.hours
            )
            ramped = np.where(market.units.producer & (offers.most[k] > 0), ramped, np.inf)
            most_running = np.minimum(offers.response[k], ramped)
            at = np.nonzero(self._runs[within].any(axis=0) & (most_running < span))
            held = self.running[within].sum(axis=0)[at]
            program.at_most(f"response_{k}", at, held - most_running[at] * on[at], 0.0)
            at = np.nonzero(self._rests[within].any(axis=0) & ~np.isnan(offers.offline[k]))
            held, most = self.idle[within].sum(axis=0)[at], offers.offline[k][at]
            program.at_most(f"offline_{k}", at, held + most * on[at], most)
            if kinds.regulation[k]:
                most = np.minimum(np.minimum(most_running, offers.most[k]), span)
                # Where nothing else limits it, no more is of use than all that is required.
                enough = 2 * self.products.required.mw.sum(axis=1, keepdims=True)
                at = np.nonzero(self._runs[k] & ranged)
                most = np.where(np.isinf(most), enough, most)[at]
                bodies = self.running[k][at] - most * self.regulating[at]
                program.at_most(f"regulates_{k}", at, bodies, 0.0)
        top = np.minimum(market.units.p_max.clip(0), offers.total[0])
        at = np.nonzero(self._rests.any(axis=0) & (np.nansum(offers.offline, axis=0) > top))
        program.at_most("offline_total", at, self.idle.sum(axis=0)[at], top[at])

    def _add_requirements(self, program: Program, penalties: Penalties) -> None:
        required, awards = self.products.required, self.running + self.idle
        self._short = add_shortage(
            program,
            "product_short",
            required.mw,
            required.shortage,
            penalties,
            self._hours,
            required.stacked.sum(axis=0) > 1,
        )
        at, self.rows = np.nonzero(required.mw > 0), np.full(required.mw.shape, -1)
        bodies = (
            sum(awards[:, t][required.counts[k]], 0.0)
            + self._short[:, t, required.stacked[k]].sum()
            for t, k in zip(*at, strict=True)
        )
        needed = (required.mw @ required.stacked.T)[at]
        self.rows[at] = program.at_least("required_product", at, bodies, needed)


def add_products(
    program: Program,
    market: MarketModel,
    on: Objects,
    penalties: Penalties,
    regulating: Objects | None = None,
) -> ProductRows | None:
    """None for a market without products. `regulating` is given where several blocks share it."""
    if market.products is None:
        return None
    return ProductRows(program, market, on, penalties, regulating)


def add_regulating(program: Program, market: MarketModel, on: Objects) -> Objects:
    """Whether each unit with a regulation range keeps it. Only a running one can."""
    if market.products is None:
        return np.zeros(on.shape).astype(object)
    regulation, either = market.products.regulation, is_variable(on)
    able = regulation.ranged & (either | (np.where(either, 0.0, on).astype(float) > 0))
    free = able & np.isnan(regulation.given)
    given = able * np.nan_to_num(regulation.given)
    regulating = program.variables("regulating", given, 1.0, free, binary=True)
    at = np.nonzero(either & (free | (given > 0)))
    program.at_most("regulates_if_on", at, regulating[at] - on[at], 0.0)
    return regulating


def pay_for_reserve(program: Program, market: MarketModel, up: Objects, down: Objects) -> None:
    """The offers for the market's own reserve."""
    if market.reserve_costs is not None:
        program.pay(market.hours * market.reserve_costs.up, up)
        program.pay(market.hours * market.reserve_costs.down, down)


def priced_reserve(market: MarketModel) -> Flags:
    """Up and down, by periods and units: where the market's own reserve has a price."""
    if market.reserve_costs is None:
        return np.zeros((2, *market.units.p_min.shape), bool)
    return np.array([market.reserve_costs.up, market.reserve_costs.down]) > 0


def offline_sellers(market: MarketModel) -> Flags:
    """The units for which it may pay to be off."""
    if market.products is None:
        return np.zeros(len(market.units), bool)
    return np.asarray((market.products.offers.offline > 0).any(axis=(0, 1)))


def award_costs(market: MarketModel, dispatch: Dispatch) -> Floats:
    """Periods by units: the money that the offers ask for all reserve that is held."""
    cost = offer_costs(market, dispatch)
    if market.products is not None and dispatch.awards is not None:
        cost += product_costs(market.products, dispatch.awards)
    return market.hours * cost


def offer_costs(market: MarketModel, dispatch: Dispatch) -> Floats:
    """Per hour, of the market's own reserve."""
    cost = np.zeros(dispatch.p.shape)
    if market.reserve_costs is not None:
        for price, mw in (
            (market.reserve_costs.up, dispatch.reserve_up),
            (market.reserve_costs.down, dispatch.reserve_down),
        ):
            cost += price * np.where(price > 0, mw, 0.0)
    return cost


def product_costs(products: Products, awards: Awards) -> Floats:
    """Per hour."""
    offered = (products.offers.price * awards.mw).sum(axis=0)
    return np.asarray(offered + products.regulation.cost * awards.regulating)


def _trimmed(products: Products, awards: Awards, kept: Flags) -> Awards:
    required, parts = products.required, (awards.running.copy(), awards.idle.copy())
    spare = required.held(awards.mw) + (awards.short - required.mw) @ required.stacked.T
    spare = np.where(required.mw > 0, spare, np.inf)
    for part in parts:
        for k, unit in np.argwhere(part.any(axis=1))[::-1].tolist():
            counted = required.counts[:, k, unit]
            cut = np.minimum(part[k, :, unit], spare[:, counted].min(axis=1))
            cut = np.where((cut > 1e-7) & ~kept[:, unit], cut, 0.0)
            part[k, :, unit] -= cut
            spare[:, counted] -= cut[:, None]
    running, idle = (np.where(own > _SMALL, own, 0.0) for own in parts)
    return replace(awards, running=running, idle=idle)
