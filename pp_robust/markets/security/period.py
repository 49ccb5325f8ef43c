"""One solved period as plain arrays."""

from dataclasses import dataclass

import numpy as np

from pp_robust.markets.security.model import Period
from pp_robust.markets.security.offers import Offers
from pp_robust.markets.security.prices import SecurityPrices, security_prices
from pp_robust.solving.price_rule import Kinks, unique_periods
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model.outages import LossyOutage


@dataclass(frozen=True)
class Action:
    """At the nodes that a corrective action touches, or that bear losses after the outage."""

    node: np.ndarray
    change: Floats
    loss: Floats


@dataclass(frozen=True)
class Solved:
    """`paid` is each column's price: what it gets for a MW sold, or pays for one bought."""

    offers: Offers
    z: Floats
    prices: SecurityPrices
    exists: Flags
    paid: Floats
    angle: Floats
    flow: Floats
    violation: Floats  # forward and backward, by limit
    emergency_violation: Floats  # contingencies by branches
    loss: Floats
    uncovered: Floats
    actions: list[Action]
    secure: bool
    side: Floats
    unique: bool
    lost_share: float  # of all generation, summed over the units that may be lost


def read_period(
    model: Period, solution: Solution, kinks: dict[str, Kinks], slack_weights: str
) -> Solved:
    offers, cuts, base = model.offers, model.cuts, model.states.base
    network, z = offers.market.network, cuts.schedule
    z = np.where(np.abs(z) < 1e-9, 0.0, z)
    injection, prices = cuts.exposure.injection, security_prices(model, solution, slack_weights)
    actions = []
    for number in range(len(model.states.contingencies)):
        after = cuts.corrections[number].injection
        loss = network.ends.T @ _losses(model, after, number) / 2
        node = np.flatnonzero((np.abs(after - injection) > 1e-9) | (loss != 0))
        actions.append(Action(node, (after - injection)[node], loss[node]))
    uncovered, exists = solution.values(cuts.uncovered)[0], offers.priced()
    flow = model.grid.network.flows(injection)
    return Solved(
        offers=offers,
        z=z,
        prices=prices,
        exists=exists,
        paid=np.where(exists[offers.node], _column_prices(offers, prices), np.nan),
        angle=(base if isinstance(base, LossyOutage) else network).angles(injection),
        flow=flow,
        violation=np.vstack([own + 0 * flow for own in model.grid.limits.violated(solution)]),
        emergency_violation=cuts.limits.raised,
        loss=_losses(model, injection, None),
        uncovered=uncovered * (uncovered > 1e-9),
        actions=actions,
        secure=cuts.secure and not cuts.limits.raised.any(),
        lost_share=float(cuts.exposure.generation_share.sum()),
        side=kinks["load"].side[0],
        unique=bool(unique_periods(kinks)[0]),
    )


def _losses(model: Period, injection: Floats, contingency: int | None) -> Floats:
    state = model.states.base if contingency is None else model.states.after(contingency)
    return (
        state.losses(injection)
        if isinstance(state, LossyOutage)
        else np.zeros(len(model.states.network.branches))
    )


def _column_prices(offers: Offers, prices: SecurityPrices) -> Floats:
    """A transaction pays its load's price less its unit's. A dcline is a firm load at both ends."""
    units, demands, unit = offers.market.units, offers.market.demands, offers.unit
    sold = np.append(prices.generator[units.node] - prices.own_energy, 0.0)[unit]
    at_load = np.append(demands.node, 0)[offers.demand]
    paid = np.where(
        offers.demand >= 0, prices.of_load(at_load, offers.service_security) - sold, sold
    )
    own = offers.curves[~units.producer]
    ends = (units.sign, units.node), (units.far_share, units.far_node)
    paid[own] = -sum(
        share[own] * prices.of_load(node[own], offers.service_security[own]) for share, node in ends
    )
    kind = offers.reserve_type
    reserve = prices.reserve[kind, offers.node] - np.where(
        unit >= 0, prices.own_reserve[kind, unit], 0.0
    )
    return np.where(kind >= 0, reserve, paid)
