"""The security market's ledger."""

import numpy as np

from pp_robust.markets.security.outcome import by_demand, by_unit, demand_price, stack
from pp_robust.markets.security.period import Solved
from pp_robust.outcome import Clearing
from pp_robust.settlement.ftr import ftr_credits
from pp_robust.settlement.ledger import Entry, operator, remainder, to_units, worth
from pp_robust.settlement.products import product_entries
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


def settle(
    market: MarketModel, clearing: Clearing, periods: list[Solved], losses: bool
) -> list[Entry]:
    """A transaction pays only for the network, in an account of its own."""
    units, demands, bids = market.units, market.demands, periods[0].offers.security.bids
    traded, loads = bids.kind == "transaction", demands.et == "load"
    accounts = np.full(traded.sum(), "market_bid", object)
    sold = stack(periods, lambda own: by_demand(own, _reserve(own)))[:, loads]
    entries = [
        Entry("energy", units.et, units.element, stack(periods, _unit_energy)),
        Entry("energy", demands.et, demands.element, stack(periods, _demand_energy)),
        Entry(
            "transaction",
            accounts,
            bids.element[traded],
            -stack(periods, lambda own: _money(own)[own.offers.bids[traded]]),
        ),
        to_units("reserve", market, stack(periods, lambda own: by_unit(own, _reserve(own)))),
        Entry("reserve", demands.et[loads], demands.element[loads], sold) if sold.any() else None,
        operator("loss_surplus", stack(periods, _loss_surplus)) if losses else None,
    ]
    kept = [entry for entry in entries if entry is not None]
    node = {name: clearing.prices.known(own) for name, own in clearing.details.node.items()}
    zero = node["lmp_congestion_load_zero_security"]
    full = zero + node["lmp_load_full_security"] - node["lmp_load_zero_security"]
    return [
        *kept,
        remainder("congestion_rent", kept),
        *product_entries(market, clearing),
        *ftr_credits(market, node["lmp_congestion"], zero, full),
    ]


def _money(solved: Solved) -> Floats:
    return worth(solved.paid, solved.z)


def _reserve(solved: Solved) -> Floats:
    return np.where(solved.offers.reserve_type >= 0, _money(solved), 0.0)


def _unit_energy(solved: Solved) -> Floats:
    offers = solved.offers
    own = np.where((offers.reserve_type < 0) & (offers.demand < 0), _money(solved), 0.0)
    return by_unit(solved, own) * np.where(offers.market.units.producer, 1.0, -1.0)


def _demand_energy(solved: Solved) -> Floats:
    offers = solved.offers
    shed = by_demand(solved, solved.z * (offers.bought < 0))
    fixed = worth(demand_price(solved), offers.market.demands.mw[offers.period] - shed)
    return -fixed - by_demand(
        solved, np.where((offers.bought > 0) & (offers.unit < 0), _money(solved), 0.0)
    )


def _loss_surplus(solved: Solved) -> Floats:
    """What the energy and loss parts of all prices leave."""
    offers, prices = solved.offers, solved.prices
    return (prices.energy + prices.loss) @ (offers.load(solved.z) - offers.generation(solved.z))
