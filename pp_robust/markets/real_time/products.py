"""Ramping and capacity reserves (26)-(29), their prices, and their credits (33)."""

from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.requirement import WAYS
from pp_robust.markets.real_time.limits import UnitLimits
from pp_robust.settlement.ledger import worth
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.model import MarketModel

_VALUABLE = 1e-6


@dataclass(frozen=True)
class Product:
    """Periods by units. Up is always more injection, also for a storage or a load."""

    kind: str
    way: str
    mw: Floats
    price: Floats

    @property
    def price_column(self) -> str:
        return f"{self.kind}_{self.way}_price"

    @property
    def main(self) -> bool:
        """One of the paper's four products."""
        return self.kind in ("ramp", "capacity")


def products(
    market: MarketModel, limits: UnitLimits, p: Floats, prices: dict[str, Floats], decoupled: bool
) -> list[Product]:
    on, found = market.commitment.committed, []
    headrooms = {
        name: (own.bound - own.scheduled(p)).clip(0) for name, own in limits.by_name.items()
    }
    for way, other in zip(WAYS, WAYS[::-1], strict=True):
        for kind, priced in (("capacity", on), ("reserve", limits.responds)):
            own, opposite = f"{kind}_{way}", f"{kind}_{other}"
            mw = np.where(
                limits.high > limits.low, own_way(market, headrooms[own], headrooms[opposite]), 0.0
            )
            price = own_way(market, prices[own], prices[opposite])
            found.append(Product(kind, way, mw, np.where(priced, price, np.nan)))
        name = f"ramp_{way}"
        found += _ramps(
            market, way, limits.by_name[name].bound, headrooms[name], prices[name], decoupled
        )
    return found


def _ramps(
    market: MarketModel, way: str, bound: Floats, headroom: Floats, price: Floats, decoupled: bool
) -> list[Product]:
    """A limit is on the step into a period, and the product is the step out of it.

    That leaves the step into period 0 as a product apart.
    """
    on = market.commitment.committed
    whole = np.where(on[-1], market.ramps.up if way == "up" else market.ramps.down, np.inf)
    out, out_price = shifted(headroom, -1, whole), shifted(price, -1, 0 * price[-1])
    if decoupled:  # no ramp is locked, and one price covers every step
        out[0] = shifted(bound, -1, whole)[0]
        out_price, price = price, np.full(price.shape, np.nan)
    steps = on | shifted(on, -1, False)
    first = (np.arange(market.periods)[:, None] == 0) & (on | market.commitment.initially_on)
    return [
        Product("ramp", way, np.where(steps, out, 0.0), np.where(steps, out_price, np.nan)),
        Product(
            "initial_ramp", way, np.where(first, headroom, np.nan), np.where(first, price, np.nan)
        ),
    ]


def own_way(market: MarketModel, same: Floats, opposite: Floats) -> Floats:
    """For the units that count consumption as positive, up and down change places."""
    return np.where(np.isin(market.units.et, ("load", "storage")), opposite, same)


def nodal_price(market: MarketModel, product: Product) -> Floats:
    """Periods by nodes: the highest price of a unit there that holds such reserve."""
    highest = np.full((market.network.nodes, market.periods), np.nan)
    np.fmax.at(highest, market.units.node[_sells(market)], product.price[:, _sells(market)].T)
    return highest.T


def credits(market: MarketModel, own: list[Product], nodal: bool) -> Floats:
    """Per hour. With `nodal`, the four main products are paid their node's price."""
    total = np.zeros(own[0].mw.shape)
    for product in own:
        price = product.price
        if nodal and product.main:
            shared = nodal_price(market, product)[:, market.units.node]
            price = np.where(_sells(market) & ~np.isnan(price), shared, price)
        total += worth(np.nan_to_num(price), product.mw)
    return total


def totals(market: MarketModel, own: list[Product]) -> dict[str, Floats]:
    """Each period's available reserve, and the part of it that has a price."""
    columns = {}
    for product in (product for product in own if product.main):
        mw, name = product.mw[:, _sells(market)], f"{product.kind}_{product.way}_mw"
        price = product.price[:, _sells(market)]
        valuable = np.where(price > _VALUABLE, mw, 0.0).sum(axis=1)
        columns[f"available_{name}"] = mw.sum(axis=1)
        columns[f"valuable_{name}"] = np.where(np.isnan(price).all(axis=1), np.nan, valuable)
    return columns


def _sells(market: MarketModel) -> Flags:
    return market.holders | (market.units.et == "storage")
