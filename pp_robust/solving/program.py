"""A Pyomo model that grows while it is solved, and its solutions.

Blocks keep Pyomo variables in numpy arrays of periods by elements, with plain numbers in the cells
that are constant, and write each family of constraints as one array expression.
"""

import copy
import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects

Cells = tuple[Ints, ...]
TOLERANCE = 1e-6  # MW by which a limit may be passed
_NEW_OBJECTS = 20_000
NEGLIGIBLE = 1e-9  # a coefficient that solvers drop


class Program:
    """`columns` and `rows` list the variables and constraints in the order of their making.

    `penalised` are the columns that stand for a shortage, and `tangents` the rows that stand for a
    smooth curve. The price rule treats both apart.
    """

    def __init__(self) -> None:
        self.model = pyo.ConcreteModel()
        self.columns: list[Any] = []
        self.rows: list[Any] = []
        self.binaries: list[int] = []
        self.penalised: list[int] = []
        self.tangents: list[int] = []
        self.position: dict[int, int] = {}
        self._payments: list[tuple[Floats, Objects]] = []
        # Carries a constant constraint that fails, so that the solver reports it.
        self._zero = self.variables("zero", np.zeros(1), 0.0)[0]

    def part(self, name: str) -> "Program":
        """A block of this program with names of its own, and payments that are its own too."""
        part = copy.copy(self)
        part.model, part._payments = pyo.Block(), []
        self.model.add_component(name, part.model)
        return part

    def variables(
        self, name: str, lower: Any, upper: Any, where: Any = True, binary: bool = False
    ) -> Objects:
        """An array of variables. Outside `where` it holds the number `lower`."""
        lower, upper, where = np.broadcast_arrays(lower, upper, where)
        grid = lower.astype(float).astype(object)
        at = np.nonzero(where)
        keys = _keys(at)
        family = pyo.Var(pyo.Any, dense=False)
        self.model.add_component(name, family)
        for key, low, high in zip(keys, lower[at].tolist(), upper[at].tolist(), strict=True):
            grid[key] = variable = family[key]
            variable.bounds = float(low), float(high)
            self.position[id(variable)] = len(self.columns)
            if binary:
                self.binaries.append(len(self.columns))
            self.columns.append(variable)
        return grid

    def more(self, name: str, count: int) -> Objects:
        """Further variables >= 0 of one family, which may come after `close`."""
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.VarList(bounds=(0.0, None)))
        added = np.empty(count, object)
        for at in range(count):
            added[at] = variable = self.model.component(name).add()
            self.position[id(variable)] = len(self.columns)
            self.columns.append(variable)
        return added

    def between(self, name: str, at: Cells, lower: Any, bodies: Iterable[Any], upper: Any) -> Ints:
        """Add lower <= body <= upper for each cell. Returns the rows, -1 for one that is idle."""
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.Constraint(pyo.Any))
        family = self.model.component(name)
        lows, highs = (np.broadcast_to(side, at[0].shape).tolist() for side in (lower, upper))
        rows = []
        for key, low, body, high in zip(_keys(at), lows, bodies, highs, strict=True):
            if isinstance(body, float):
                # A constant at its limit keeps its row, since more load may move it.
                margin = -TOLERANCE if low == high else TOLERANCE
                if low + margin <= body <= high - margin:
                    rows.append(-1)
                    continue
                body = self._zero + body
            rows.append(len(self.rows))
            bounded = (low if low > -np.inf else None, body, high if high < np.inf else None)
            self.rows.append(family.add(key, (body, low) if low == high else bounded))
        return np.array(rows, np.int64)

    def at_most(self, name: str, at: Cells, bodies: Iterable[Any], upper: Any) -> Ints:
        return self.between(name, at, -np.inf, bodies, upper)

    def at_least(self, name: str, at: Cells, bodies: Iterable[Any], lower: Any) -> Ints:
        return self.between(name, at, lower, bodies, np.inf)

    def equal(self, name: str, at: Cells, bodies: Iterable[Any], value: Any) -> Ints:
        return self.between(name, at, value, bodies, value)

    def pay(self, price: Any, grid: Objects) -> None:
        """Add price times quantity to the cost. The grid's first axis is the period."""
        self._payments.append((np.broadcast_to(price, grid.shape), grid))

    def penalise(self, price: Any, grid: Objects) -> None:
        """The same for a shortage."""
        self.pay(price, grid)
        self.penalised += self.positions(grid[is_variable(grid)]).tolist()

    def pay_for(self, part: "Program") -> None:
        self._payments += part._payments

    def payments(self) -> Any:
        return sum(linear(price.ravel(), grid.ravel()) for price, grid in self._payments)

    def close(self) -> None:
        """Set the objective. No payment may follow."""
        self.model.cost = pyo.Objective(expr=self.payments() + self._zero)

    def first_period_costs(self) -> Floats:
        """Each column's part in the cost of the first period."""
        costs = np.zeros(len(self.columns))
        for price, grid in self._payments:
            own = is_variable(grid[:1])
            np.add.at(costs, self.positions(grid[:1][own]), price[:1][own])
        return costs

    def positions(self, variables: Objects) -> Ints:
        return np.array([self.position[id(variable)] for variable in variables], np.int64)


@dataclass(frozen=True)
class Solution:
    """`status` is optimal, stopped (at its time limit, maybe with no values), infeasible or
    unbounded. `bound` is proved to be no more than the optimum.

    `limits` are the bounds that the columns had. `step` is a small change of demand that the values
    follow, by the names of the price rule.
    """

    program: Program
    status: str
    cost: float = np.inf
    bound: float = -np.inf
    columns: Floats | None = None
    row_duals: Floats | None = None
    limits: tuple[Floats, Floats] | None = None
    step: dict[str, Floats] = field(default_factory=dict)

    def values(self, grid: Objects) -> Floats:
        assert self.columns is not None
        solved, position = self.columns.tolist(), self.program.position
        cells = [c if isinstance(c, float) else solved[position[id(c)]] for c in grid.flat]
        return np.array(cells, float).reshape(grid.shape)

    def duals(self, rows: Ints) -> Floats:
        """The change in cost for each unit by which a row's bound rises; 0 for a later row."""
        assert self.row_duals is not None
        return np.r_[self.row_duals, 0.0][np.where(rows < len(self.row_duals), rows, -1)]


@contextmanager
def rare_collections() -> Iterator[None]:
    """A model is so many objects that Python's search for garbage can be a quarter of a run."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _NEW_OBJECTS:  # the caller, or another thread, has seen to it
        yield
        return
    gc.set_threshold(_NEW_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def linear(coefficients: Floats, grid: Objects) -> Any:
    """The sum of coefficient times cell; a number if no variable is left."""
    kept = np.abs(coefficients) > NEGLIGIBLE
    constant, terms = 0.0, []
    for coefficient, cell in zip(coefficients[kept].tolist(), grid[kept], strict=True):
        if isinstance(cell, float):
            constant += coefficient * cell
        else:
            terms.append(MonomialTermExpression((coefficient, cell)))
    return LinearExpression([constant, *terms]) if terms else constant


def is_variable(grid: Objects) -> Flags:
    return np.array([not isinstance(cell, float) for cell in grid.flat], bool).reshape(grid.shape)


def _keys(at: Cells) -> list[Any]:
    return at[0].tolist() if len(at) == 1 else list(zip(*(a.tolist() for a in at), strict=True))
