"""Side constraints in the security market. They hold before any contingency."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pp_robust.formulation.side.hook import RESERVES, Hook
from pp_robust.formulation.side.rows import SideRows, given_states
from pp_robust.formulation.side.side import Side, read_side
from pp_robust.markets.security.model import Period
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class _Flows:
    """Those of all periods, each of which has a grid of its own."""

    periods: list[Period]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.periods), self.periods[0].grid.shape[1]

    def factors(self, period: int, branch: int) -> Floats:
        return self.periods[period].grid.factors(0, branch)

    def flow(self, period: int, branch: int) -> Any:
        return self.periods[period].grid.flow(0, branch)

    def flows(self, solution: Solution) -> Floats:
        return np.vstack([own.grid.flows(solution) for own in self.periods])


def side_of(market: MarketModel, hook: Hook | None) -> Side | None:
    """A unit has a reserve for each class of contingency, so a hook gets none."""
    return read_side(market, hook, lacks=RESERVES)


def add_side(
    program: Program,
    market: MarketModel,
    side: Side,
    periods: list[Period],
    grids: dict[str, Objects],
    paid: bool,
) -> SideRows:
    grids = grids | given_states(market)
    return SideRows(program, market, side, grids, _Flows(periods), paid=paid, per=1 / market.hours)
