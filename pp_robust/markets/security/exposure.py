"""The least and most that each node may inject after a contingency: equations (12) and (15)."""

import numpy as np

from pp_robust.markets.security.offers import Offers
from pp_robust.recourse.outages.correction import Certificate
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError


class Exposure:
    """A lost unit takes its own power and reserve if `exact`, else shares of the system's."""

    def __init__(self, offers: Offers, states: LosslessStates, exact: bool) -> None:
        self._offers, self._states, self.exact = offers, states, exact
        units = offers.market.units
        self._running = offers.on & units.producer
        self._minimum = np.where(self._running, units.p_min[offers.period], 0.0)
        self._floor = offers.market.network.at_nodes(units.node, self._minimum)
        self.generation_share, self.reserve_share = (
            np.zeros((2, len(units))) if exact else self._shares()
        )

    def at(self, z: Floats, load: Floats | float = 0.0, infeed: Floats | float = 0.0) -> None:
        """Take this schedule for the calls of `bounds` that follow, with so much more fixed load
        and infeed at the nodes."""
        offers = self._offers
        generation, self._load = offers.generation(z) + infeed, offers.load(z) + load
        firm = offers.firm_load(z) + load * offers.node_security
        self.injection = generation - self._load
        reserves = [own @ z for own in offers.reserve]
        self._most = [generation + reserve - firm for reserve in reserves]
        self._lost = [
            offers.power @ z + own @ z
            if self.exact
            else self.generation_share * generation.sum() + self.reserve_share * reserve.sum()
            for own, reserve in zip(offers.unit_reserve, reserves, strict=True)
        ]

    def bounds(self, number: int) -> tuple[Floats, Floats]:
        outage = self._states.contingencies[number]
        most = self._most[self._states.contingencies[number].kind]
        if len(outage.units):
            most = most.copy()
            np.subtract.at(
                most,
                self._offers.market.units.node[outage.units],
                self._lost[outage.kind][outage.units],
            )
        return self._least_generation(number) - self._load, most

    def weighted(self, number: int, prices: Certificate) -> tuple[Floats, float]:
        """upper . most - lower . least, as coefficients and a constant."""
        offers, outage = self._offers, self._states.contingencies[number]
        at_lost = self.at_lost(number, prices)
        made, fixed_made = offers.generation.weighted(self.infeed_worth(number, prices))
        firm, fixed_firm = offers.firm_load.weighted(prices.upper)
        load, fixed_load = offers.load.weighted(prices.lower)
        weights = (
            made
            - firm
            + load
            + offers.reserve[outage.kind].T @ (prices.upper - at_lost @ self.reserve_share)
        )
        if self.exact:
            weights -= (offers.power + offers.unit_reserve[outage.kind]).T @ at_lost
        priced = prices.lower > 0
        floor = prices.lower[priced] @ self._least_generation(number)[priced]
        return weights, float(fixed_made - fixed_firm + fixed_load - floor)

    def at_lost(self, number: int, prices: Certificate) -> Floats:
        """By unit: the upper price at its node if it is lost, else 0."""
        units, lost = self._offers.market.units, self._states.contingencies[number].units
        at_lost = np.zeros(len(units))
        at_lost[lost] = prices.upper[units.node[lost]]
        return at_lost

    def infeed_worth(self, number: int, prices: Certificate) -> Floats:
        """By node: what a MW of generation adds to the bounds, at these prices."""
        return prices.upper - self.at_lost(number, prices) @ self.generation_share

    def _least_generation(self, number: int) -> Floats:
        """The minimum of the units that remain. One that is cut off may trip, and so has none."""
        lost, cut_off = self._states.contingencies[number].units, self._states.cut_off(number)
        if not len(lost) and not cut_off.any():
            return self._floor
        market = self._offers.market
        minimum = np.where(cut_off[market.units.node], self._minimum.clip(max=0), self._minimum)
        minimum[lost] = 0.0
        return market.network.at_nodes(market.units.node, minimum)

    def _shares(self) -> tuple[Floats, Floats]:
        """Equations (65) and (66), where the net gives none. A unit that is off takes nothing."""
        offers, units, period = self._offers, self._offers.market.units, self._offers.period
        capacity = np.where(units.producer, units.p_max[period], 0.0)
        asked = np.where(offers.bought > 0, offers.upper, 0.0)
        asked[offers.curves] = np.where(units.et == "load", offers.upper[offers.curves], 0.0)
        totals = asked.sum() + offers.load.constant.clip(0).sum(), capacity[capacity < np.inf].sum()
        lost = np.isin(
            np.arange(len(units)),
            np.concatenate([[], *(own.units for own in self._states.contingencies)]),
        )
        shares = []
        for given, total in zip(
            (offers.security.generation_share, offers.security.reserve_share), totals, strict=True
        ):
            share = np.where(np.isnan(given[period]), capacity / max(total, 1e-9), given[period])
            shares.append(np.where(lost & self._running, share, 0.0))
        for unit in np.flatnonzero(~np.isfinite(shares[0] + shares[1])).tolist():
            raise InputError(
                "{} {} has no max_p_mw, so its outage has no default shares. Give it one, or an "
                "outage_generation_share and an outage_reserve_share, or use "
                "generator_outage='exact'.".format(*units.key(unit))
            )
        return shares[0], shares[1]
