"""Side constraints as rows of a model, and what their duals do to the prices."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from pp_robust.formulation.side.constraints import COUNTS, MOVES, OWN
from pp_robust.formulation.side.side import Side
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.model import MarketModel
from pp_robust_converters.per_unit import MONEY, POWER

# The most that deviations add to a sum of powers, given by periods, units and coefficients.
Largest = Callable[[Ints, Ints, Floats], Any]


class Flows(Protocol):
    """A `Grid`, or several that stand for one. `shape` is periods by limits on flows."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def factors(self, period: int, branch: int) -> Floats: ...
    def flow(self, period: int, branch: int) -> Any: ...
    def flows(self, solution: Solution) -> Floats: ...


class SideRows:
    """The constraints keep the user's units, and their rows are in the market's per unit.

    `grids` has each quantity as periods by units or storages, and may bring own variables that
    are shared with other rows. `paid` says whether violations and costs count, or which.
    `per` is what the objective has for each unit of money.
    """

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        side: Side,
        grids: Mapping[str, Objects],
        grid: Flows,
        largest: Largest | None = None,
        paid: bool | tuple[str, ...] = True,
        per: float = 1.0,
    ) -> None:
        self.market, self.side, self._grid = market, side, grid
        self._money = market.base.of(MONEY) / per
        self.grids = {**grids, "constant": np.ones((market.periods, 1)).astype(object)}
        own = self._own = side.constraints
        self.unit, self.row_unit = term_units(market, side)
        self.coefficient = own.coefficient * self.unit / self.row_unit[own.row]
        for kind in OWN:
            if kind not in self.grids:
                self.grids[kind] = own_variables(program, market, side, kind)
        for kind in paid if isinstance(paid, tuple) else ("violation", "cost") * paid:
            self._pay(program, kind)
        bodies = np.zeros(len(own)).astype(object)
        loose = own.rows_of("hook", "limit") & (own.elastic > 0)
        self.slack = program.variables("side_slack", np.zeros((2, len(own))), np.inf, loose)
        if own.elastic:
            program.penalise(own.elastic, self.slack[None])
            bodies = self.slack[0] - self.slack[1]
        terms = (own.row, own.quantity, own.when, own.position, self.coefficient)
        for row, quantity, t, at, value in zip(*(each.tolist() for each in terms), strict=True):
            if quantity not in MOVES:
                cell = grid.flow(t, at) if quantity == "p_from_mw" else self.grids[quantity][t, at]
                bodies[row] = bodies[row] + value * cell
        if largest is not None:
            bodies = bodies + self.moved(largest)
        limited = np.nonzero(np.isfinite(own.lower) | np.isfinite(own.upper))
        self.rows = np.full(len(own), -1)
        lower, upper = ((each / self.row_unit)[limited] for each in (own.lower, own.upper))
        self.rows[limited] = program.between("side", limited, lower, bodies[limited], upper)

    def moved(self, largest: Largest) -> Objects:
        """By row: the most that deviations add, as expressions or as numbers."""
        own, total = self._own, np.zeros(len(self._own)).astype(object)
        together = own.of("move")
        groups = np.split(together, np.flatnonzero(np.diff(own.row[together])) + 1)
        for at in (*groups, *own.of("rise")[:, None]):
            if len(at):
                most = largest(own.when[at], own.position[at], self.coefficient[at])
                total[own.row[at[0]]] = total[own.row[at[0]]] + most
        return total

    def missed(self, solution: Solution) -> Floats:
        """By how much each elastic row is missed, in per unit."""
        return solution.values(self.slack).sum(axis=0)

    def shadow_prices(self, solution: Solution) -> Floats:
        return self.in_money(solution.duals(self.rows))

    def in_money(self, duals: Floats) -> Floats:
        """By row: money for each of the user's units by which its bound rises."""
        return duals * self._money / self.row_unit + 0.0

    def flow_prices(self, solution: Solution) -> Floats:
        return self.on_flows(solution.duals(self.rows))

    def on_flows(self, duals: Floats) -> Floats:
        """Demand moves a flow, so a constraint on one is part of the LMP as a branch limit is."""
        own, at = self._own, self._own.of("p_from_mw")
        prices = np.zeros(self._grid.shape)
        worth = duals[own.row[at]] * self.coefficient[at]
        np.subtract.at(prices, (own.when[at], own.position[at]), worth)
        return prices

    def on_power(self, solution: Solution) -> Floats:
        """Periods by units: the money that the rows take off the worth of a MW."""
        own, at = self._own, self._own.of("p_mw")
        prices = np.zeros(self.grids["p_mw"].shape)
        worth = solution.duals(self.rows)[own.row[at]] * self.coefficient[at]
        np.subtract.at(prices, (own.when[at], own.position[at]), worth)
        return prices

    def load_terms(self) -> list[Term]:
        own, at = self._own, self._own.of("p_from_mw")
        factors = map(self._grid.factors, own.when[at].tolist(), own.position[at].tolist())
        weights = map(np.multiply, self.coefficient[at], factors)
        return list(map(Term, self.rows[own.row[at]].tolist(), own.when[at].tolist(), weights))

    def values(self, solution: Solution) -> Floats:
        """Each term's quantity, in the user's units."""
        own, value = self._own, np.zeros(len(self._own.row))
        if len(at := own.of("p_from_mw")):
            value[at] = self._grid.flows(solution)[own.when[at], own.position[at]]
        for quantity, grid in self.grids.items():
            at = own.of(quantity)
            value[at] = solution.values(grid[own.when[at], own.position[at]])
        return value * self.unit + 0.0

    def _pay(self, program: Program, kind: str) -> None:
        own, at = self._own, self._own.of(kind)
        price = own.price[own.position[at]] * self.unit[at] / self._money
        for t in np.unique(own.when[at]).tolist():
            now = own.when[at] == t
            cells = np.zeros((t + 1, now.sum())).astype(object)
            cells[t] = self.grids[kind][t, own.position[at][now]]
            program.pay(price[now], cells)


def given_states(market: MarketModel) -> dict[str, Objects]:
    """The grids of a market that commits no unit."""
    on = market.commitment.committed.astype(float)
    states = zip(("on", "start", "stop"), (on, *market.commitment.switches(on)), strict=True)
    return {name: own.astype(object) for name, own in states}


def term_units(market: MarketModel, side: Side) -> tuple[Floats, Floats]:
    """What 1 stands for: in each term's quantity, and in each row."""
    own, power, money = side.constraints, market.base.of(POWER), market.base.of(MONEY)
    counts = np.isin(own.quantity, COUNTS)
    unit = np.select([counts, own.quantity == "cost"], [1.0, money], power)
    row_unit = np.where(own.rows_of("hook"), 1.0, power)
    row_unit[own.row[~counts]] = power
    row_unit[own.rows_of("objective")] = money
    return unit, row_unit


def own_variables(program: Program, market: MarketModel, side: Side, kind: str) -> Objects:
    """As a grid whose periods are alike."""
    own = side.constraints
    used = np.isin(np.arange(len(own.price)), own.position[own.of(kind)])
    lower = 0.0 if kind == "violation" else np.where(used, -np.inf, 0.0)
    made = program.variables(f"side_{kind}", lower, np.inf, used, kind == "integer")
    return np.broadcast_to(made, (market.periods, len(used)))
