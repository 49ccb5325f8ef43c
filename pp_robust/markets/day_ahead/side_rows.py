"""A user's constraints as rows of the model, and what their duals do to the prices."""

import numpy as np

from pp_robust.markets.day_ahead.hook import OWN, SideConstraints
from pp_robust.markets.day_ahead.schedule import Schedule
from pp_robust.outcome import Tables
from pp_robust.solving.price_rule import Term
from pp_robust.solving.program import Solution
from pp_robust_converters.arrays import Floats
from pp_robust_converters.per_unit import MONEY, POWER

_COUNTS = ("on", "start", "stop", "integer")


class SideRows:
    """The constraints keep the user's units, and their rows are in the market's per unit."""

    def __init__(self, schedule: Schedule, side: SideConstraints) -> None:
        self._schedule, self._side = schedule, side
        program, status, output = schedule.program, schedule.status, schedule.output
        self._grids = {
            "p_mw": output.p,
            "on": status.on,
            "start": status.start,
            "stop": status.stop,
            "reserve_up_mw": output.up,
            "reserve_down_mw": output.down,
            "energy_mwh": schedule.stored.energy,
        }
        count = side.position[side.of(*OWN)].max(initial=-1) + 1
        for kind in OWN:
            used = np.isin(np.arange(count), side.position[side.of(kind)])
            own = program.variables(f"hook_{kind}", -np.inf, np.inf, used, kind == "integer")
            self._grids[kind] = np.broadcast_to(own, (schedule.market.periods, count))
        for awarded, quantity in zip(schedule.awarded, ("up", "down"), strict=True):
            at = side.of(f"reserve_{quantity}_mw")
            awarded[side.when[at], side.position[at]] = True

        self._unit = np.where(np.isin(side.quantity, _COUNTS), 1.0, schedule.market.base.of(POWER))
        self._row_unit = np.ones(len(side.name))
        self._row_unit[side.row[self._unit != 1]] = schedule.market.base.of(POWER)
        self._coefficient = side.coefficient * self._unit / self._row_unit[side.row]

        bodies = np.zeros(len(side.name)).astype(object)
        if side.elastic:
            self._slack = program.variables("hook_slack", np.zeros((2, len(bodies))), np.inf)
            program.pay(1.0, self._slack)
            bodies = self._slack[0] - self._slack[1]
        terms = (side.row, side.quantity, side.when, side.position, self._coefficient)
        for row, quantity, t, at, coefficient in zip(*(own.tolist() for own in terms), strict=True):
            flow = quantity == "p_from_mw"
            cell = schedule.grid.flow(t, at) if flow else self._grids[quantity][t, at]
            bodies[row] = bodies[row] + coefficient * cell
        limited = np.nonzero(np.isfinite(side.lower) | np.isfinite(side.upper))
        self.rows = np.full(len(bodies), -1)
        lower, upper = ((own / self._row_unit)[limited] for own in (side.lower, side.upper))
        self.rows[limited] = program.between("hook", limited, lower, bodies[limited], upper)

    def missed(self, solution: Solution) -> tuple[Floats, Floats]:
        """By how much each elastic row is missed, and the same in the user's units."""
        missed = solution.values(self._slack).sum(axis=0)
        return missed, missed * self._row_unit

    def shadow_prices(self, solution: Solution) -> Floats:
        money = self._schedule.market.base.of(MONEY)
        return solution.duals(self.rows) * money / self._row_unit + 0.0

    def flow_prices(self, solution: Solution) -> Floats:
        """Demand moves a flow, so a constraint on one is part of the LMP as a branch limit is."""
        side, at = self._side, self._side.of("p_from_mw")
        prices = np.zeros(self._schedule.market.network.branches.limit.shape)
        worth = solution.duals(self.rows)[side.row[at]] * self._coefficient[at]
        np.subtract.at(prices, (side.when[at], side.position[at]), worth)
        return prices

    def load_terms(self) -> list[Term]:
        side, at = self._side, self._side.of("p_from_mw")
        factors = self._schedule.market.network.shift_factors(side.position[at])
        weights = self._coefficient[at, None] * factors
        return list(map(Term, self.rows[side.row[at]].tolist(), side.when[at].tolist(), weights))

    def tables(self, solution: Solution, shadow_price: Floats) -> Tables:
        side, value = self._side, np.zeros(len(self._side.row))
        at = side.of("p_from_mw")
        value[at] = self._schedule.grid.flows(solution)[side.when[at], side.position[at]]
        for quantity, grid in self._grids.items():
            at = side.of(quantity)
            value[at] = solution.values(grid[side.when[at], side.position[at]])
        name, value = np.array(side.name, object), value * self._unit
        total = np.bincount(side.row, side.coefficient * value, len(name)).astype(float)
        lower, upper = (np.where(np.isinf(own), np.nan, own) for own in (side.lower, side.upper))
        constraints = {"period": side.period, "name": name, "lower": lower, "value": total}
        terms = {"period": side.when, "name": name[side.row], "quantity": side.quantity}
        terms |= {"et": side.et, "element": side.element, "coefficient": side.coefficient}
        return {
            "constraint": constraints | {"upper": upper, "shadow_price": shadow_price},
            "constraint_term": terms | {"value": value + 0.0},
        }
