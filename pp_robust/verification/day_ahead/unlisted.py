"""The limits after outages that a large case does not list. A re-dispatch must keep them too."""

import numpy as np

from pp_robust.verification.day_ahead.case import DayAhead
from pp_robust_converters.arrays import Floats, Ints

_AT_ONCE = 128  # branches


class Unlisted:
    """In one period. As for the listed limits, what the forecast overloads has a margin of 0."""

    def __init__(self, case: DayAhead, period: int) -> None:
        self._case, self._period, self._after = case, period, case.limits.after
        self._flow, self._limit = np.nan_to_num(case.flow[period]), self._after.limit[period]
        self._least = np.concatenate(
            [
                -self._excess(0 * self._flow, some, False).max(axis=1)
                for some in _in_parts(np.arange(len(self._flow)))
            ]
        )

    def overloaded(self, change: Floats, tolerance: float) -> tuple[Ints, Ints]:
        """Branches that this change of the flows overloads, each with its worst outage."""
        most, found = self._after.most(self._period, change), []
        for some in _in_parts(np.flatnonzero(most > self._least.clip(0) + tolerance)):
            excess = self._excess(change, some, True)
            outage = excess.argmax(axis=1)
            worst = excess[np.arange(len(some)), outage]
            found += [(worst[at], some[at], outage[at]) for at in np.flatnonzero(worst > tolerance)]
        ordered = np.array([own[1:] for own in sorted(found, reverse=True)], np.int64)
        return ordered.reshape(-1, 2)[:, 0], ordered.reshape(-1, 2)[:, 1]

    def weights(self, branches: Ints, outages: Ints) -> Floats:
        """Of each pair's flow on the flows before its outage."""
        grid = self._case.topology.number[self._period]
        return np.asarray(self._after.rows(grid, branches, outages).toarray())

    def margins(self, branches: Ints, outages: Ints) -> tuple[Floats, Floats]:
        """Forward and backward."""
        counted = self._after.counted(self._period, branches)[np.arange(len(branches)), outages]
        limit = np.where(counted, self._limit[branches], np.inf)
        flow = self.weights(branches, outages) @ self._flow
        return (limit - flow).clip(0), (limit + flow).clip(0)

    def _excess(self, change: Floats, branches: Ints, forgiving: bool) -> Floats:
        flows = self._after.flows(self._period, self._flow + change, branches)
        excess = np.abs(flows) - self._limit[branches, None]
        excess[~self._after.counted(self._period, branches)] = -np.inf
        excess[self._case.limits.listed[branches]] = -np.inf
        if forgiving and len(over := np.flatnonzero(self._least[branches] < 0)):
            before = self._after.flows(self._period, self._flow, branches[over])
            excess[over] -= (
                np.sign(flows[over]) * before - self._limit[branches[over], None]
            ).clip(0)
        return np.asarray(excess)


def _in_parts(branches: Ints) -> list[Ints]:
    return [branches[start : start + _AT_ONCE] for start in range(0, len(branches), _AT_ONCE)]
