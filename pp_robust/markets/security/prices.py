"""One period's prices (36), (39), (40), and their parts (58)-(62)."""

from dataclasses import dataclass

import numpy as np

from pp_robust.markets.security.model import Period
from pp_robust.settlement.components import island_average
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class SecurityPrices:
    """By node, unless named otherwise. `reserve` is types by nodes.

    With exact outages a unit also bears the price of its own loss: `own_energy` and `own_reserve`
    are taken off its node's prices.
    """

    generator: Floats
    zero_security: Floats
    full_security: Floats
    energy: Floats
    loss: Floats
    reserve: Floats
    own_energy: Floats
    own_reserve: Floats
    branch: Floats
    emergency: Floats  # by branch
    contingency: Floats
    by_contingency: dict[int, Floats]  # what each binding one adds to `generator`

    def of_load(self, node: np.ndarray, security: Floats) -> Floats:
        """Equation (41)."""
        return self.zero_security[node] + security * (self.full_security - self.zero_security)[node]


def security_prices(model: Period, solution: Solution, slack_weights: str) -> SecurityPrices:
    offers, exposure = model.offers, model.cuts.exposure
    units, usable = offers.market.units, offers.security.reserve_types.usable
    base, branch = model.base_duals(solution)
    generator, zero, full = np.tile(base, (3, 1))
    reserve = np.zeros((usable.shape[1], len(base)))
    own_reserve = np.zeros((usable.shape[1], len(units)))
    own_energy, emergency = np.zeros(len(units)), np.zeros(len(offers.market.network.branches))
    contingency = np.zeros(len(model.states.contingencies))
    parts: dict[int, Floats] = {}
    for cut, dual in zip(model.cuts.cuts.values(), solution.duals(model.cuts.rows), strict=True):
        if dual > 1e-9:
            outage = model.states.contingencies[cut.contingency]
            upper = dual * cut.prices.upper
            lower = dual * cut.prices.lower
            at_lost = dual * exposure.at_lost(cut.contingency, cut.prices)
            added = upper - at_lost @ exposure.generation_share
            generator += added
            parts[cut.contingency] = parts.get(cut.contingency, 0.0) + added
            zero -= lower
            full += upper - lower
            reserve[usable[outage.kind]] += upper - at_lost @ exposure.reserve_share
            own_energy += at_lost * exposure.exact
            own_reserve[usable[outage.kind]] += at_lost * exposure.exact
            emergency += dual * np.abs(cut.prices.branch)
            contingency[cut.contingency] += dual
    energy, loss = _parts(model, base, slack_weights)
    return SecurityPrices(
        generator,
        zero,
        full,
        energy,
        loss,
        reserve,
        own_energy,
        own_reserve,
        branch,
        emergency,
        contingency,
        dict(sorted(parts.items())),
    )


def _parts(model: Period, base: Floats, slack_weights: str) -> tuple[Floats, Floats]:
    """Energy is the price of the slack (45). Loss is that times what a node's MW adds in losses."""
    offers, network, z = model.offers, model.offers.market.network, model.cuts.schedule
    weights = {
        "load": offers.load(z).clip(0),
        "generation": offers.generation(z).clip(0),
        "uniform": np.zeros(network.nodes),
        "slack": offers.security.slack_weight,
    }[slack_weights]
    energy, factors = island_average(network, base, weights), model.states.base.weight
    return energy, energy * (factors / island_average(network, factors, weights) - 1)
