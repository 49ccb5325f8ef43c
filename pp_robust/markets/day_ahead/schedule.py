"""The variables of the schedule, and the dispatch that a solution gives them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pp_robust.formulation.awards import ProductRows, priced_reserve
from pp_robust.formulation.commitment import (
    Status,
)
from pp_robust.formulation.flexible import flexible_reach
from pp_robust.formulation.network import Grid
from pp_robust.formulation.output import Output, reach
from pp_robust.formulation.room import reserve_left
from pp_robust.formulation.storage import Stored
from pp_robust.formulation.supply import Supply
from pp_robust.markets.day_ahead.ranges import Ranges, next_to_switches
from pp_robust.outcome import Dispatch
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import MarketModel


@dataclass
class Schedule:
    """A reserve is all that the unit's limits leave, except where `awarded` (up and down, by
    periods and units) says that it has a price or other limits. There it is what the solution
    holds."""

    market: MarketModel
    program: Program
    status: Status
    output: Output
    stored: Stored
    supply: Supply
    grid: Grid
    products: ProductRows | None = None
    ranges: Ranges | None = None

    def __post_init__(self) -> None:
        self._exact = False
        self.awarded = priced_reserve(self.market)
        if self.products is not None:
            tied = self.market.ramps.reserve_shares_ramp | (self.market.units.et == "storage")
            self.awarded |= tied & self.products.holders.any(axis=0)
        if self.market.flexible is not None and self.market.flexible.sustained:
            self.awarded[..., self.market.storage.unit] = True

    @contextmanager
    def partly_on(self) -> Iterator[None]:
        """Within this block, every dispatch is `exact`."""
        self._exact = True
        try:
            yield
        finally:
            self._exact = False

    def dispatch(self, solution: Solution, exact: bool = False) -> Dispatch:
        """What a unit that is partly on can reach is only estimated, unless `exact`."""
        exact = exact or self._exact
        status = self.status.on, self.status.start, self.status.stop
        on, start, stop = (_snapped(solution.values(grid)) for grid in status)
        p = solution.values(self.output.p) * (on > 0) + 0.0
        shed, energy = self.supply.shed(solution), solution.values(self.stored.energy)
        reserves = np.array(reach(self.market, on, start, stop, p))
        reserves += flexible_reach(self.market, p, energy)
        awards = None
        if self.products is not None:
            awards = self.products.awards(solution, trimmed=not exact)
            reserves = np.minimum(reserves, reserve_left(self.market, awards, on, p))
        partly = (np.array([on, start, stop]) % 1 > 0).any(axis=(0, 1))
        awarded = self.awarded | (exact & partly)
        if self.ranges is None:
            reserves[awarded] = self._held(solution, awarded)
        else:
            most = np.minimum(reserves, next_to_switches(self.market, start, stop, p))
            awarded |= self.ranges.ramped & partly
            reserves, held = most.copy(), awarded | self.ranges.ramped
            reserves[held] = self._held(solution, held)
            most, shares = np.where(awarded, reserves, most), self.ranges.shares(solution)
            reserves = self.ranges.widened(on, p, reserves, most, shares)
        up, down = reserves
        return Dispatch(
            on, start, stop, p, up, down, shed, energy, awards=awards, **self.grid.state(solution)
        )

    def _held(self, solution: Solution, where: Flags) -> Floats:
        held = solution.values(np.array([self.output.up, self.output.down])[where])
        return np.where(held > 1e-9, held, 0.0)


def _snapped(values: Floats) -> Floats:
    return np.where(np.abs(values - values.round()) < 1e-7, values.round() + 0.0, values)
