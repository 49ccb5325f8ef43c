"""The part of a market that serves the forecast: units, storage and the network."""

from dataclasses import dataclass

import numpy as np

from pp_robust.clearing import Dispatch
from pp_robust.formulation.commitment import add_minimum_times, add_status, add_switching_costs
from pp_robust.formulation.cost import Squares, add_running_costs
from pp_robust.formulation.network import Grid, Injections, at_nodes
from pp_robust.formulation.output import add_capacity, add_output, add_reserve_limits, reach
from pp_robust.formulation.program import Program, Solution, is_variable
from pp_robust.formulation.ramping import add_ramps
from pp_robust.formulation.search import Choices, Separator
from pp_robust.formulation.solver import Bounds
from pp_robust.formulation.storage import add_storage
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Terms:
    """What is paid for, per MWh; a price of None forbids the thing.

    A diagnosis drops the units' costs, and may allow `imbalance` at every node.
    """

    shortage: float | None = None
    reserve_shortage: float | None = None
    imbalance: float | None = None
    unit_costs: bool = True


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
        self.grid = Grid(program, market, self._injections(terms))
        self.needed: list[Separator] = [self.grid.add_violated]
        if terms.unit_costs:
            add_switching_costs(program, market, status)
            add_running_costs(program, market, status, output.p)
            self.needed.append(Squares(program, market, output.p).add_tangents)

    def unlimited(self) -> Bounds:
        """The powers that lack a limit."""
        units = self.market.units
        at = np.isinf(units.p_max - units.p_min) & is_variable(self.output.p)
        return Bounds(self.program.positions(self.output.p[at]), units.p_min[at], units.p_max[at])

    def dispatch(self, solution: Solution) -> Dispatch:
        status = self.status.on, self.status.start, self.status.stop
        on, start, stop = (_snapped(solution.values(grid)) for grid in status)
        p = solution.values(self.output.p) * (on > 0) + 0.0
        shed, most = solution.values(self._shed), self.market.demands.sheddable
        shed = np.where(shed > most - 1e-9, most, shed)
        return Dispatch(
            on, start, stop, p, *reach(self.market, on, start, stop, p),
            shed=shed * (shed > 1e-9),
            energy=solution.values(self._stored.energy),
            flow=self.grid.flows(solution),
        )  # fmt: skip

    def _injections(self, terms: Terms) -> Injections:
        market, program, nodes = self.market, self.program, self.market.network.nodes
        allowed = (market.demands.sheddable > 0) & (terms.shortage is not None)
        self._shed = program.variables("shed", 0.0, market.demands.sheddable, allowed)
        program.pay(market.hours * (terms.shortage or 0.0), self._shed)
        parts = [
            (self.output.p, market.units.incidence(nodes)),
            (self._shed, at_nodes(market.demands.node, nodes)),
        ]
        if terms.imbalance is not None:
            for name, sign in (("short", 1.0), ("surplus", -1.0)):
                slack = program.variables(name, np.zeros((market.periods, nodes)), np.inf)
                program.pay(market.hours * terms.imbalance, slack)
                parts.append((slack, at_nodes(np.arange(nodes), nodes, sign)))
            self.short, self.surplus = parts[-2][0], parts[-1][0]
        return Injections(market, parts)


def _snapped(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values - values.round()) < 1e-7, values.round() + 0.0, values)
