"""Entries that the markets share. Each comes from its own prices, so balanced books are a check."""

from dataclasses import dataclass

import numpy as np

from pp_robust.outcome import Clearing
from pp_robust.settlement.components import energy_price, loss_price
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Entry:
    """`per_hour` is periods by accounts; positive is received."""

    item: str
    et: Objects
    element: Ints
    per_hour: Floats


def energy(market: MarketModel, clearing: Clearing) -> list[Entry]:
    units, demands, dispatch = market.units, market.demands, clearing.dispatch
    lmp = clearing.prices.known(clearing.prices.lmp)
    drawn = worth(lmp[:, demands.node], dispatch.shed - demands.mw)
    return [
        Entry("energy", units.et, units.element, unit_energy(market, clearing, dispatch.p)),
        Entry("energy", demands.et, demands.element, drawn),
    ]


def unit_energy(market: MarketModel, clearing: Clearing, p: Floats) -> Floats:
    """What these powers of the units earn at the LMPs."""
    units, lmp = market.units, clearing.prices.known(clearing.prices.lmp)
    return worth(lmp[:, units.node] * units.sign + lmp[:, units.far_node] * units.far_share, p)


def congestion_rent(market: MarketModel, clearing: Clearing) -> Entry:
    """The flow that trade causes, at the branches' prices."""
    traded = clearing.dispatch.flow - market.network.loop_flows(market.periods)
    return operator("congestion_rent", (clearing.prices.flow_price * traded).sum(axis=1))


def loss_surplus(
    market: MarketModel, clearing: Clearing, injection: Floats | None = None
) -> list[Entry]:
    """Marginal losses are about twice the average, so the energy and loss parts leave a surplus.

    By default, that of the dispatch's own injections.
    """
    if market.losses is None:
        return []
    network, dispatch, prices = market.network.real, clearing.dispatch, clearing.prices
    if injection is None:
        flow = dispatch.flow[:, : len(network.branches)]
        injection = (network.incidence.T @ flow.T).T + dispatch.loss
    price = prices.known(energy_price(market, prices.lmp) + loss_price(market, prices))
    return [operator("loss_surplus", -(np.nan_to_num(price) * injection).sum(axis=1))]


def transmission_reserve(market: MarketModel, clearing: Clearing) -> Entry:
    """The headroom that a branch keeps free for deviations, at its price."""
    branches, prices = market.network.branches, clearing.prices
    forward, backward = clearing.dispatch.margins(branches)
    credit = worth(prices.forward, forward) + worth(prices.backward, backward)
    paid = (prices.forward + prices.backward).any(axis=0)
    return Entry("transmission_reserve", branches.et[paid], branches.element[paid], credit[:, paid])


def required_reserve(market: MarketModel, clearing: Clearing) -> list[Entry]:
    """Each requirement is paid by the loads of its zone."""
    zones = market.requirements.members(market.demands)
    return [
        entry
        for credit, zone in zip(required_credits(market, clearing), zones, strict=True)
        for entry in paid_by_loads("required_reserve", market, clearing, credit, zone)
    ]


def required_credits(market: MarketModel, clearing: Clearing) -> Floats:
    """Requirements by periods by units."""
    dispatch, prices = clearing.dispatch, clearing.prices
    credit = worth(prices.required_up.T[:, :, None], dispatch.reserve_up)
    credit += worth(prices.required_down.T[:, :, None], dispatch.reserve_down)
    return credit * market.requirements.members(market.units)[:, None]


def to_units(item: str, market: MarketModel, credit: Floats) -> Entry:
    """Every producer is listed, and any other unit that gets something."""
    units = market.units
    own = units.producer | credit.any(axis=0)
    return Entry(item, units.et[own], units.element[own], credit[:, own])


def paid_by_loads(
    item: str, market: MarketModel, clearing: Clearing, credit: Floats, zone: Flags | bool = True
) -> list[Entry]:
    """Credits to units, and the bill for them."""
    return [to_units(item, market, credit), *billed(item, market, clearing, credit.sum(1), zone)]


def billed(
    item: str, market: MarketModel, clearing: Clearing, bill: Floats, zone: Flags | bool = True
) -> list[Entry]:
    """The fixed loads pay in proportion to what they get, or the operator if that is nothing."""
    demands = market.demands
    loads = (demands.et == "load") & zone
    served = (demands.mw - clearing.dispatch.shed)[:, loads].clip(0)
    total = served.sum(axis=1)
    share = served / np.where(total > 0, total, 1.0)[:, None]
    entries = [Entry(item, demands.et[loads], demands.element[loads], -bill[:, None] * share)]
    return [*entries, operator(item, -bill * (total == 0))] if (total == 0).any() else entries


def operator(item: str, per_hour: Floats) -> Entry:
    return Entry(item, np.array(["operator"], object), np.zeros(1, np.int64), per_hour[:, None])


def remainder(item: str, entries: list[Entry]) -> Entry:
    """The operator's account that balances these entries."""
    return operator(item, -np.sum([np.nansum(own.per_hour, axis=1) for own in entries], axis=0))


def worth(price: Floats, quantity: Floats) -> Floats:
    """Nothing is owed for no quantity, even without a price, nor for headroom that has no limit."""
    counts = np.isfinite(quantity) & (np.abs(quantity) > 1e-9)
    return np.where(counts, price * np.where(counts, quantity, 0.0), 0.0)
