"""The corrective action after one outage: injections within (22) and (23) that keep (24), (25)."""

from dataclasses import dataclass

import highspy
import numpy as np

from pp_robust.solving.matrix import add_columns, quiet_highs, solve
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import MarketError
from pp_robust_converters.model.outages import NetworkState

_NEW_BRANCHES = 10
_OVERLOAD = 1e3  # for a flow that phase shifters drive, which no injection may relieve
_STEPS = 8
_EFFORT = 1e-4  # of a MW moved, against 1 for a MW that is missing


@dataclass(frozen=True)
class Certificate:
    """upper . most - lower . least + missing >= worth, for any bounds with so much missing.

    `upper` and `lower` are the paper's multipliers mu 4 and mu 3.
    """

    upper: Floats
    lower: Floats
    branch: Floats
    worth: float


@dataclass(frozen=True)
class Correction:
    """`missing` is the least MW, at any buses, by which the injections must leave their bounds."""

    injection: Floats
    missing: float = 0.0
    certificate: Certificate | None = None
    by_lp: bool = False
    loading: float = 1.0  # no flow is above this share of its limit


def correct(
    state: NetworkState, before: Floats, least: Floats, most: Floats, limit: Floats
) -> Correction:
    guess = _proportional(state, before, least, most)
    if guess is not None and ((flow := np.abs(state.flows(guess))) <= limit + TOLERANCE).all():
        return Correction(guess, loading=(flow / limit).max(initial=0.0))
    problem = _Problem(state, before, least, most, limit, gentle=False)
    injection, missing = problem.solve()
    if missing <= TOLERANCE:
        return Correction(injection, by_lp=True)
    return Correction(injection, missing, problem.certificate(), by_lp=True)


def gentler(
    found: Correction,
    state: NetworkState,
    before: Floats,
    least: Floats,
    most: Floats,
    limit: Floats,
) -> Correction:
    """An action as good that moves little, and evenly. An LP's first solution can be wild."""
    injection, missing = _Problem(state, before, least, most, limit, gentle=True).solve()
    return Correction(injection, missing) if missing <= found.missing + TOLERANCE else found


def _proportional(
    state: NetworkState, before: Floats, least: Floats, most: Floats
) -> Floats | None:
    """Each island's nodes share its imbalance by their headroom. None if there is too little."""
    if (least > most + TOLERANCE).any():
        return None
    injection = np.minimum(np.maximum(before, least), most)
    lacking = state.owed - np.bincount(state.island, state.weight * injection)
    if np.abs(lacking).max() < TOLERANCE:
        return injection
    headroom = np.where(lacking[state.island] > 0, most - injection, injection - least)
    headroom = headroom.clip(0, 1e3 * np.abs(lacking).max())
    total = np.bincount(state.island, state.weight * headroom)
    if (total < np.abs(lacking) - TOLERANCE).any():
        return None
    return injection + headroom * (lacking / np.maximum(total, 1e-12)).clip(-1, 1)[state.island]


class _Problem:
    """An LP in moves within the bounds and slack beyond them, with branch rows as needed.

    If `gentle`, each move costs more with the share of its headroom that it uses.
    """

    def __init__(
        self,
        state: NetworkState,
        before: Floats,
        least: Floats,
        most: Floats,
        limit: Floats,
        gentle: bool,
    ) -> None:
        self._state, self._least, self._most, self._limit = state, least, most, limit
        low, high = np.minimum(least, most), np.maximum(least, most)
        self._start = start = before.clip(low, high)
        self._highs = quiet_highs(presolve="off")
        self._watched: Ints = np.zeros(0, np.int64)
        steps, parts = _STEPS if gentle else 1, []
        for sign, headroom in ((1.0, high - start), (-1.0, start - low)):
            moves, buses = np.flatnonzero(headroom), np.flatnonzero(state.network.buses_at)
            for step in range(steps):
                parts.append((moves, sign, headroom[moves] / steps, gentle * _EFFORT * (step + 1)))
            parts.append((buses, sign, np.inf, 1.0))
        node, self._sign, upper, self._cost = (
            np.concatenate([np.broadcast_to(part[at], len(part[0])) for part in parts])
            for at in range(4)
        )
        self._node: Ints = node
        self._columns = add_columns(self._highs, len(node), 0.0, upper, self._cost)
        lacking = state.owed - np.bincount(state.island, state.weight * start)
        for island, mw in enumerate(lacking):
            self._add_row(state.weight * (state.island == island), mw, mw)

    def solve(self) -> tuple[Floats, float]:
        """The injections, and the MW that are missing."""
        while True:
            if solve(self._highs) != highspy.HighsModelStatus.kOptimal:
                raise MarketError("HiGHS found no corrective action. Look for extreme reactances.")
            moves = np.array(self._highs.getSolution().col_value)[self._columns]
            injection = self._start + self._state.network.at_nodes(self._node, self._sign * moves)
            if not self._watch_overloaded(injection):
                break
        effort = moves @ np.where(self._cost < 1, self._cost, 0.0)
        crossed = (self._least - self._most).clip(0).sum()
        return injection, self._highs.getObjectiveValue() - effort + crossed

    def certificate(self) -> Certificate:
        state, duals = self._state, np.array(self._highs.getSolution().row_dual)
        island, branch = duals[: len(state.owed)], np.zeros(len(self._limit))
        branch[self._watched] = -duals[len(state.owed) :]
        price = island[state.island] * state.weight - state.weighted_factors(branch)
        price[np.abs(price) < 1e-10] = 0.0
        # Where the bounds cross, a MW of either one closes the gap.
        crossed = self._least > self._most + 1e-9
        upper = np.where(crossed, 1 + price.clip(max=0), price.clip(0))
        lower = np.where(crossed, 1 - price.clip(0), -price.clip(max=0)) * (self._least > -np.inf)
        worth = island @ state.owed + branch @ state.flows(np.zeros(len(price)))
        worth -= np.abs(branch[self._watched]) @ self._limit[self._watched]
        return Certificate(upper, lower, branch, float(worth))

    def _watch_overloaded(self, injection: Floats) -> bool:
        state, highs, limit = self._state, self._highs, self._limit
        over = np.abs(state.flows(injection)) - limit
        over[self._watched] = 0.0
        new = np.argsort(-over, kind="stable")[: min(_NEW_BRANCHES, (over > TOLERANCE).sum())]
        if not len(new):
            return False
        at_start = state.flows(self._start)
        for branch, factors in zip(new, state.shift_factors(new), strict=True):
            self._add_row(
                factors, -limit[branch] - at_start[branch], limit[branch] - at_start[branch]
            )
            for side in (1.0, -1.0):
                highs.addCol(_OVERLOAD, 0.0, np.inf, 1, [highs.getNumRow() - 1], [side])
        self._watched = np.r_[self._watched, new]
        return True

    def _add_row(self, weights: Floats, lower: float, upper: float) -> None:
        own = weights[self._node] * self._sign
        used = np.abs(own) > 1e-10
        self._highs.addRow(lower, upper, used.sum(), self._columns[used], own[used])
