"""Contingencies as rows of a period's problem, added only when no corrective action exists."""

from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.awards import priced_reserve
from pp_robust.formulation.penalties import Penalties
from pp_robust.markets.security.emergency import EmergencyLimits
from pp_robust.markets.security.exposure import Exposure
from pp_robust.markets.security.offers import Offers
from pp_robust.recourse.outages.correction import Certificate, Correction, correct, gentler
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import Program, Solution, linear
from pp_robust.solving.search import Separator
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Ints, Objects

PROOF_TOLERANCE = 1e-5
_NEW_CUTS = 60  # a round; the first often relieve the rest
_MARGIN = 1e-4  # the share of its limits that an action with a margin leaves unused


@dataclass(frozen=True)
class Cut:
    contingency: int
    row: int
    prices: Certificate


class SecurityCuts:
    """After a round that adds nothing, `schedule` and `corrections` are the proof of security."""

    def __init__(
        self,
        program: Program,
        offers: Offers,
        z: Objects,
        states: LosslessStates,
        exact: bool,
        penalties: Penalties,
        clock: Clock,
    ) -> None:
        self._program = program
        self._offers = offers
        self._z = z
        self._states = states
        self._clock = clock
        self.exposure = Exposure(offers, states, exact)
        count, penalty = len(states.contingencies), penalties.reserve_shortage
        self.uncovered = program.variables(
            "uncovered", np.zeros((1, count)), np.inf, penalty is not None
        )
        program.penalise(penalty or 0.0, self.uncovered)
        branches = offers.market.network.branches
        self.limits = EmergencyLimits(program, branches, offers.period, count, penalties.unit_costs)
        self.cuts: dict[tuple[int, bytes], Cut] = {}
        self._next = 0
        self._passed: Floats | None = None
        self._tight: list[int] | None = None

    def add_violated(self, solution: Solution) -> int:
        """The LP holds only the free reserve that its rows need, so all of it is tried first."""
        z, excused = solution.values(self._z), solution.values(self.uncovered)[0]
        filled = self._filled(z)
        self.limits.take(solution)
        tried = np.r_[filled, excused, self.limits.raised.ravel()]
        if self._passed is not None and np.allclose(tried, self._passed, 0, 1e-9):
            return 0
        for schedule in (filled, z) if (filled != z).any() else (z,):
            added, self.secure = self._check(schedule, excused)
            if added or self.secure:
                break
        self.schedule, self._tight = schedule, None
        self._passed = tried if self.secure and not added else None
        return added

    def near(self, solution: Solution) -> Separator | None:
        """What adds the cuts that a small step breaks. Only an outage without margin has any."""
        if self._tight is None:
            self._tight = [number for number in self.corrections if not self._has_margin(number)]
        tight = self._tight

        def separate(moved: Solution) -> int:
            count, excused = len(self.cuts), moved.values(self.uncovered)[0]
            load, lost = (moved.step.get(name, np.zeros((1, 1)))[0] for name in ("load", "infeed"))
            self.exposure.at(self._filled(moved.values(self._z)), load, -lost)
            self.limits.take(moved)
            for number in tight:
                found = self._correct(number)
                if found.certificate and found.missing > excused[number] + TOLERANCE:
                    self._add(number, found.certificate)
            self.exposure.at(self.schedule)
            self.limits.take(solution)
            return len(self.cuts) - count

        return separate if tight else None

    @property
    def rows(self) -> Ints:
        return np.array([cut.row for cut in self.cuts.values()], np.int64)

    def load_terms(self) -> list[Term]:
        """Of load that is as firm as the node's own."""
        firm, cuts = self._offers.node_security, self.cuts.values()
        return [Term(cut.row, 0, firm * cut.prices.upper - cut.prices.lower) for cut in cuts]

    def infeed_terms(self) -> list[Term]:
        """Of less generation."""
        worth = self.exposure.infeed_worth
        return [Term(cut.row, 0, worth(cut.contingency, cut.prices)) for cut in self.cuts.values()]

    def soften(self) -> None:
        """Replace the actions that an LP found by gentler ones, for the tables and the losses."""
        for number, found in self.corrections.items():
            if found.by_lp:
                state, bounds = self._states.after(number), self.exposure.bounds(number)
                self.corrections[number] = gentler(
                    found, state, self.exposure.injection, *bounds, self.limits.after(number)
                )

    def _check(self, z: Floats, excused: Floats) -> tuple[int, bool]:
        """Goes round from where the last check stopped, until it has enough cuts."""
        count, before, secure = len(excused), len(self.cuts), True
        self.exposure.at(z)
        self.corrections: dict[int, Correction] = {}
        for number in np.roll(np.arange(count), -self._next).tolist():
            found = self._correct(number)
            self.corrections[number] = replace(found, certificate=None)
            if found.certificate and found.missing > excused[number] + TOLERANCE:
                secure &= found.missing <= excused[number] + PROOF_TOLERANCE
                self._add(number, found.certificate)
                if len(self.cuts) - before == _NEW_CUTS:
                    self._next = number + 1
                    break
        return len(self.cuts) - before, secure

    def _correct(self, number: int) -> Correction:
        self._clock.left()
        state, bounds = self._states.after(number), self.exposure.bounds(number)
        return correct(state, self.exposure.injection, *bounds, self.limits.after(number))

    def _has_margin(self, number: int) -> bool:
        """Whether some action stays clear of all limits."""
        self._clock.left()
        known, (least, most) = self.corrections[number], self.exposure.bounds(number)
        lost = self._offers.market.units.node[self._states.contingencies[number].units]
        if known.missing or (
            not self.exposure.exact and (most - least)[lost].min(initial=1) < TOLERANCE
        ):
            return False
        state, margin = self._states.after(number), _MARGIN * (most - least).clip(0, 1e4)
        # If no branch is full, it is enough that each island can move both ways.
        left = most - margin - known.injection, known.injection - margin - least
        both_ways = all(np.bincount(state.island, state.weight * mw).min() >= 0 for mw in left)
        if both_ways and known.loading < 1 - _MARGIN:
            return True
        limit = (1 - _MARGIN) * self.limits.after(number)
        return not correct(state, known.injection, least + margin, most - margin, limit).missing

    def _add(self, number: int, prices: Certificate) -> None:
        key = number, (np.r_[prices.upper, prices.lower, prices.branch].round(9) + 0.0).tobytes()
        if key not in self.cuts:
            weights, constant = self.exposure.weighted(number, prices)
            body = linear(weights, self._z) + self.uncovered[0, number]
            body += self.limits.beyond(number, prices.branch)
            label = np.array([number]), np.array([len(self.cuts)])
            row = self._program.at_least("secure", label, [body], prices.worth - constant)[0]
            self.cuts[key] = Cut(number, int(row), prices)

    def _filled(self, z: Floats) -> Floats:
        """With each free reserve as large as its unit allows, the most widely usable type first."""
        offers, z = self._offers, z.copy()
        market, types = offers.market, offers.security.reserve_types
        plenty = 10 * np.abs(offers.load(z)).sum() + 1.0
        headroom = market.units.p_max[offers.period] - offers.power @ z
        headroom = np.minimum(headroom, market.ramps.reserve_up[offers.period]).clip(max=plenty)
        # Reserve that has a price, or shares its unit with awards, is only what the LP holds.
        headroom[priced_reserve(market)[0, offers.period]] = 0.0
        if market.products is not None:
            headroom[(market.products.offers.most[:, offers.period] > 0).any(axis=0)] = 0.0
        for kind in np.argsort(-types.usable.sum(axis=0), kind="stable"):
            own = offers.free[offers.reserve_type[offers.free] == kind]
            classes = np.flatnonzero(types.usable[:, kind])
            held = np.max([offers.unit_reserve[at] @ z for at in classes], axis=0)
            fastest = reserve_reach(offers, kind)[offers.unit[own]]
            z[own] += np.minimum((headroom - held)[offers.unit[own]], fastest - z[own]).clip(0)
        return z


def reserve_reach(offers: Offers, kind: int) -> Floats:
    """Each unit's upward ramp within the type's response time."""
    market, response_h = offers.market, offers.security.reserve_types.response_h[kind]
    return np.where(
        market.ramps.up < np.inf, market.ramps.up.clip(max=1e30) / market.hours * response_h, np.inf
    )
