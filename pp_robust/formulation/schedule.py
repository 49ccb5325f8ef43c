"""A commitment that serves the forecast: units, storage and the network."""

import numpy as np

from pp_robust.clearing import Dispatch
from pp_robust.formulation.commitment import add_minimum_times, add_status, add_switching_costs
from pp_robust.formulation.cost import Squares, add_running_costs
from pp_robust.formulation.network import Grid
from pp_robust.formulation.output import add_capacity, add_output, add_reserve_limits, reach
from pp_robust.formulation.program import Program, Solution
from pp_robust.formulation.ramping import add_ramps
from pp_robust.formulation.search import Choices, Separator
from pp_robust.formulation.storage import add_storage
from pp_robust.formulation.supply import Supply, Terms
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


class Schedule:
    def __init__(self, market: MarketModel, terms: Terms, up: bool, down: bool) -> None:
        """`up` and `down` say whether the market needs reserve in that direction."""
        self.market = market
        self.program = program = Program()
        self.status = status = add_status(program, market)
        self.output = output = add_output(program, market, status, up, down)
        add_minimum_times(program, market, status)
        add_capacity(program, market, status, output)
        add_reserve_limits(program, market, status, output)
        add_ramps(program, market, status, output)
        self._stored = add_storage(program, market, output.p)
        self.choices = Choices(program.positions(self._stored.charging), self._stored.both_ways)
        self.supply = Supply(program, market, output.p, terms)
        self.grid = Grid(program, market, self.supply)
        self.needed: list[Separator] = [self.grid.add_violated]
        if terms.unit_costs:
            add_switching_costs(program, market, status)
            add_running_costs(program, market.costs, market.hours, status.on, output.p)
            self.needed.append(Squares(program, market.costs, market.hours, output.p).add_tangents)

    def dispatch(self, solution: Solution) -> Dispatch:
        status = self.status.on, self.status.start, self.status.stop
        on, start, stop = (_snapped(solution.values(grid)) for grid in status)
        p = solution.values(self.output.p) * (on > 0) + 0.0
        up, down = reach(self.market, on, start, stop, p)
        shed, energy = self.supply.shed(solution), solution.values(self._stored.energy)
        return Dispatch(on, start, stop, p, up, down, shed, energy, self.grid.flows(solution))


def _snapped(values: Floats) -> Floats:
    return np.where(np.abs(values - values.round()) < 1e-7, values.round() + 0.0, values)
