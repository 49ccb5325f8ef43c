"""Generation bids outside the security market: a unit's bids are its offer curve."""

from dataclasses import dataclass, replace

import numpy as np

from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import Costs, Sources, Units
from pp_robust_converters.model.curves import stepped, with_lines
from pp_robust_converters.net.availability import out_of_service
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.security import bids_of_kind
from pp_robust_converters.net.tables import Tables


@dataclass(frozen=True)
class Offer:
    """Periods by the bids of one unit. A self-schedule's price is NaN."""

    mw: Floats
    price: Floats

    @property
    def scheduled(self) -> Floats:
        return (self.mw * np.isnan(self.price)).sum(axis=1)


Offers = dict[tuple[str, int], Offer]


def read_offers(tables: Tables) -> Offers:
    rows = bids_of_kind(tables, "generation")
    mw, price = rows.series("mw", least=0), rows.series("price", np.nan)
    rows.require(~np.isinf(price), "price", "Give a finite number.")
    places: dict[tuple[str, int], list[int]] = {}
    for at, key in enumerate(referred(tables, rows, "unit")):
        if key is not None:
            places.setdefault(key, []).append(at)
    return {key: Offer(mw[:, at], price[:, at]) for key, at in places.items()}


def within_offers(
    tables: Tables, elements: Elements, units: Units, offers: Offers
) -> tuple[Units, Flags]:
    """The units' limits cut to what they offer, and the periods of their self-schedules."""
    scheduled = np.zeros(units.p_min.shape)
    if not offers:
        return units, scheduled > 0
    p_min, p_max = units.p_min.copy(), units.p_max.copy()
    for at, offer in _of_units(units, offers):
        scheduled[:, at] = offer.scheduled
        p_min[:, at] = np.maximum(p_min[:, at], offer.scheduled)
        p_max[:, at] = np.minimum(p_max[:, at], offer.mw.sum(axis=1))
    # A sum of steps may miss the minimum by rounding alone.
    p_max = np.where((p_max < p_min) & np.isclose(p_max, p_min, 1e-12, 0), p_min, p_max)
    able = ~out_of_service(elements) & (units.p_min <= units.p_max)
    advice = "Its self-schedules in net.market_bid are more than that. Lower their mw."
    fits = ~able | (scheduled == 0) | (scheduled <= units.p_max * (1 + 1e-12))
    elements.require(fits, "max_p_mw", advice, units.p_max)
    if (short := (able & (p_max < p_min)).any(axis=0)).any():
        tables.assumed.append(
            f"The generation bids of {elements.et} {listing(elements.index[short])} sum to less "
            "than min_p_mw in some periods, so it is out there. Bids stack from 0 MW: let them "
            "cover the minimum too."
        )
    return replace(units, p_min=p_min, p_max=p_max), scheduled > 0


def with_offers(costs: Costs, units: Units, offers: Offers) -> Costs:
    """A unit's bids take the place of its cost row."""
    curves = [(at, stepped(own.mw, own.price)) for at, own in _of_units(units, offers)]
    if not curves:
        return costs
    count = max(len(costs.slope), *(len(own.slope) for _, own in curves))
    costs = replace(with_lines(costs, count), quadratic=costs.quadratic.copy())
    for at, curve in curves:
        own = with_lines(curve, count)
        costs.slope[..., at], costs.intercept[..., at] = own.slope[..., 0], own.intercept[..., 0]
        costs.quadratic[:, at] = 0.0
    return costs


def without_rows(costs: Costs, units: Units, offers: Offers) -> Costs:
    """For the security market, in which a unit with bids stays at 0 MW on its own curve."""
    bids = np.isin(np.arange(len(units)), [at for at, _ in _of_units(units, offers)])
    return replace(costs, intercept=np.where(bids, 0.0, costs.intercept))


def sources_within_offers(
    tables: Tables, sources: Sources, units: Units, offers: Offers
) -> Sources:
    """A curtailable source falls short from what it offers, and sells no more than that."""
    if not offers:
        return sources
    above, below = sources.above.copy(), sources.below.copy()
    places, cut = {sources.key(at): at for at in range(len(sources))}, []
    for at, offer in _of_units(units, offers):
        if (source := places.get(units.key(at))) is None:
            continue
        above[:, source] = np.minimum(above[:, source], (units.p_max - units.p_min)[:, at])
        spare = offer.mw.sum(axis=1) - units.p_max[:, at]
        below[:, source] = np.minimum(below[:, source], spare.clip(0))
        sgens = tables.all("sgen")
        available = sgens.peek("max_p_mw")[:, sgens.index == units.element[at]][:, 0]
        if ((available > offer.mw.sum(axis=1) + 1e-9) & (above[:, source] > 0)).any():
            cut.append(units.element[at])
    if cut:
        tables.assumed.append(
            f"sgen {listing(cut)} is uncertain, and bids less than its max_p_mw. Its shortfall is "
            "counted from what it bids, which is on the safe side."
        )
    return replace(sources, above=above, below=below)


def _of_units(units: Units, offers: Offers) -> list[tuple[int, Offer]]:
    keys = map(units.key, range(len(units))) if offers else ()
    return [(at, offers[key]) for at, key in enumerate(keys) if key in offers]
