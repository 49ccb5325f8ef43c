"""A commitment that serves the forecast: units, storage and the network."""

import numpy as np

from pp_robust.formulation.commitment import add_minimum_times, add_status, add_switching_costs
from pp_robust.formulation.cost import Squares, add_running_costs
from pp_robust.formulation.flexible import add_flexible_reserve, flexible_reach
from pp_robust.formulation.network import Grid
from pp_robust.formulation.output import add_capacity, add_output, add_reserve_limits, reach
from pp_robust.formulation.ramping import add_ramps
from pp_robust.formulation.storage import add_storage
from pp_robust.formulation.supply import Supply, Terms
from pp_robust.outcome import Dispatch
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import Choices, Separator
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import MarketModel


class Schedule:
    """A reserve is all that the unit's limits leave, except where `awarded` (up and down, by
    periods and units) says that other rows limit it too. There it is what the solution holds."""

    def __init__(
        self, market: MarketModel, terms: Terms, up: bool, down: bool, named: Flags | bool = False
    ) -> None:
        """`up` and `down` say whether the market needs reserve in that direction, and `named`
        which units' states further rows will use."""
        self.market = market
        self.program = program = Program()
        self.status = status = add_status(program, market, named)
        output = add_output(program, market, status, up, down)
        add_minimum_times(program, market, status)
        add_capacity(program, market, status, output)
        add_reserve_limits(program, market, status, output)
        add_ramps(program, market, status, output)
        self.stored = stored = add_storage(program, market, output.p)
        self.output = add_flexible_reserve(program, market, output, stored.energy, up, down)
        self.awarded = np.zeros((2, *output.p.shape), bool)
        if market.flexible is not None and market.flexible.sustained:
            self.awarded[..., market.storage.unit] = True
        self.choices = Choices(program.positions(stored.charging), stored.both_ways)
        self.supply = Supply(program, market, output.p, terms)
        self.grid = Grid(program, market, self.supply)
        self.needed: list[Separator] = [self.grid.add_violated]
        if terms.unit_costs:
            add_switching_costs(program, market, status)
            add_running_costs(program, market.costs, market.hours, status.on, output.p)
            squares = Squares(program, market.costs, market.hours, output.p, status.on)
            self.needed.append(squares.add_tangents)

    def dispatch(self, solution: Solution, exact: bool = False) -> Dispatch:
        """What a unit that is partly on can reach is only estimated, unless `exact`."""
        status = self.status.on, self.status.start, self.status.stop
        on, start, stop = (_snapped(solution.values(grid)) for grid in status)
        p = solution.values(self.output.p) * (on > 0) + 0.0
        shed, energy = self.supply.shed(solution), solution.values(self.stored.energy)
        reserves = np.array(reach(self.market, on, start, stop, p))
        reserves += flexible_reach(self.market, p, energy)
        awarded = self.awarded | (exact & (np.array([on, start, stop]) % 1 > 0).any(axis=(0, 1)))
        if awarded.any():
            held = solution.values(np.array([self.output.up, self.output.down])[awarded])
            reserves[awarded] = np.where(held > 1e-9, held, 0.0)
        up, down = reserves
        return Dispatch(on, start, stop, p, up, down, shed, energy, self.grid.flows(solution))


def _snapped(values: Floats) -> Floats:
    return np.where(np.abs(values - values.round()) < 1e-7, values.round() + 0.0, values)
