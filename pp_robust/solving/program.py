"""A Pyomo model that grows while it is solved, and its solutions.

Blocks keep Pyomo variables in numpy arrays of periods by elements, with plain numbers in the cells
that are constant, and write each family of constraints as one array expression or as `Sums`.
"""

import copy
import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from pp_robust.solving.rows import Family, Matrix, Rows
from pp_robust.solving.sums import NEGLIGIBLE, Sums
from pp_robust.solving.tolerances import TOLERANCE, Tolerances
from pp_robust_converters.arrays import Flags, Floats, Ints, Objects

Cells = tuple[Ints, ...]
Bodies = Sums | Iterable[Any]
_NEW_OBJECTS = 20_000


class Program:
    """`columns` and `rows` list the variables and constraints in the order of their making.

    `penalised` are the columns that stand for a shortage, and `tangents` the rows that stand for a
    smooth curve. The price rule treats both apart. `coupled` are pairs of columns that a later
    tangent may join. Each of the `counts` is some columns whose sum is worth branching on.
    """

    def __init__(self) -> None:
        self._model = pyo.ConcreteModel()
        self.columns: list[Any] = []
        self.rows = Rows()
        self.binaries: list[int] = []
        self.penalised: list[int] = []
        self.tangents: list[int] = []
        self.coupled: list[Ints] = []
        self.counts: list[Ints] = []
        self.tolerances = Tolerances()
        self.position: dict[int, int] = {}
        self._limits: list[Floats] = []
        self._payments: list[tuple[Floats, Objects]] = []
        self._prefix, self._tying = "", True
        # Carries a constant constraint that fails, so that the solver reports it.
        self.variables("zero", np.zeros(1), 0.0)

    def part(self, name: str) -> "Program":
        """A block of this program with names of its own, and payments that are its own too."""
        part = copy.copy(self)
        part._prefix, part._payments = f"{self._prefix}{name}_", []
        return part

    @contextmanager
    def each_unit_alone(self) -> Iterator[None]:
        """The rows of this block tie no two units, so that a unit can keep them by itself."""
        before, self._tying = self._tying, False
        try:
            yield
        finally:
            self._tying = before

    def variables(
        self, name: str, lower: Any, upper: Any, where: Any = True, binary: bool = False
    ) -> Objects:
        """An array of variables. Outside `where` it holds the number `lower`."""
        lower, upper, where = np.broadcast_arrays(lower, upper, where)
        grid, at, first = lower.astype(float).astype(object), np.nonzero(where), len(self.columns)
        grid[at] = self._add_columns(name, np.array([lower[at], upper[at]], float))
        if binary:
            self.binaries += range(first, len(self.columns))
        return grid

    def more(self, name: str, count: int) -> Objects:
        """Further variables >= 0, which may come after `close`."""
        return self._add_columns(name, np.repeat([[0.0], [np.inf]], count, axis=1))

    def between(self, name: str, at: Cells, lower: Any, bodies: Bodies, upper: Any) -> Ints:
        """Add lower <= body <= upper for each cell. Returns the rows, -1 for one that is idle."""
        count = len(at[0])
        if not count:
            return np.zeros(0, np.int64)
        sums = bodies if isinstance(bodies, Sums) else Sums.of_bodies(bodies)
        row, column, value, constant = self._entries(sums, count)
        lower, upper = lower - constant, upper - constant
        sizes = np.bincount(row, minlength=count)
        # A constant at its limit keeps its row, since more load may move it.
        margin = np.where(lower == upper, -TOLERANCE, TOLERANCE)
        kept = (sizes > 0) | (lower + margin > 0) | (upper - margin < 0)
        if len(empty := np.flatnonzero(kept & (sizes == 0))):
            before = np.cumsum(sizes)[empty]
            column, value, sizes[empty] = (
                np.insert(column, before, 0),
                np.insert(value, before, 1),
                1,
            )
        rows = np.where(kept, len(self.rows) + np.cumsum(kept) - 1, -1)
        if kept.any():
            sizes, lower, upper = sizes[kept], lower[kept], upper[kept]
            self.rows.add(Family(name, sizes, column, value, lower, upper, self._tying))
        return rows

    def at_most(self, name: str, at: Cells, bodies: Bodies, upper: Any) -> Ints:
        return self.between(name, at, -np.inf, bodies, upper)

    def at_least(self, name: str, at: Cells, bodies: Bodies, lower: Any) -> Ints:
        return self.between(name, at, lower, bodies, np.inf)

    def equal(self, name: str, at: Cells, bodies: Bodies, value: Any) -> Ints:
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
        self._costs, self.fixed_cost = self._paid(self._payments)

    def first_period_costs(self) -> Floats:
        """Each column's part in the cost of the first period."""
        return self._paid([(price[:1], grid[:1]) for price, grid in self._payments])[0]

    def costs(self) -> Floats:
        return np.pad(self._costs, (0, len(self.columns) - len(self._costs)))

    def limits(self) -> Floats:
        """The columns' lower and upper bounds."""
        self._limits[:] = [np.hstack(self._limits)]
        return self._limits[0].copy()

    def switches(self) -> Ints:
        """The binaries, without any whole number that has no bounds."""
        binaries = np.array(self.binaries, np.int64)
        return binaries[np.isfinite(np.subtract(*self.limits()))[binaries]]

    def matrix(self, since: int = 0) -> Matrix:
        count = len(self.columns)
        return self.rows.since(since, count) if since else self.rows.whole(count)

    def positions(self, cells: Objects) -> Ints:
        """The column of each cell, or -1 if it is no variable."""
        found = map(self.position.get, map(id, cells.ravel().tolist()), repeat(-1))
        return np.fromiter(found, np.int64, cells.size).reshape(cells.shape)

    def pyomo_model(self) -> Any:
        """The whole model, for a solver that Pyomo calls. HiGHS takes the matrix instead."""
        model, columns = self._model, np.fromiter(self.columns, object)
        if model.component("cost") is None:
            model.rows = pyo.ConstraintList()
            model.cost = pyo.Objective(
                expr=linear(self.costs(), columns) + self.fixed_cost + columns[0]
            )
        rows = self.matrix(len(model.rows))
        ends = rows.entries.indptr.tolist()
        for first, last, low, high in zip(
            ends[:-1], ends[1:], rows.lower.tolist(), rows.upper.tolist(), strict=True
        ):
            own = slice(first, last)
            body = linear(rows.entries.data[own], columns[rows.entries.indices[own]])
            bounded = (low if low > -np.inf else None, body, high if high < np.inf else None)
            model.rows.add((body, low) if low == high else bounded)
        return model

    def _add_columns(self, name: str, limits: Floats) -> Objects:
        count, first = limits.shape[1], len(self.columns)
        if not count:
            return np.empty(0, object)
        family = pyo.Var(range(count), bounds=tuple(limits[:, 0].tolist()))
        self._model.add_component(f"{self._prefix}{name}_{first}", family)
        added = np.fromiter(family.values(), object, count)
        for side, own in zip(("lower", "upper"), limits, strict=True):
            other = own != own[0]
            for variable, limit in zip(added[other].tolist(), own[other].tolist(), strict=True):
                setattr(variable, side, limit)
        self.columns += added.tolist()
        self.position.update(
            zip(map(id, self.columns[first:]), range(first, first + count), strict=True)
        )
        self._limits.append(limits)
        return added

    def _paid(self, payments: list[tuple[Floats, Objects]]) -> tuple[Floats, float]:
        """Each column's cost, and the cost that no column changes."""
        prices = np.concatenate([np.zeros(0), *(price.ravel() for price, _ in payments)])
        cells = np.concatenate([np.zeros(0, object), *(grid.ravel() for _, grid in payments)])
        paid = np.abs(prices) > NEGLIGIBLE
        sums = Sums(np.zeros(paid.sum(), np.int64), prices[paid], cells[paid])
        _, column, value, constant = self._entries(sums, 1)
        costs = np.zeros(len(self.columns))
        costs[column] = value
        return costs, float(constant[0])

    def _entries(self, sums: Sums, count: int) -> tuple[Ints, Ints, Floats, Floats]:
        """The row, column and value of each entry in order, and each row's constant."""
        row, value, column = sums.row, sums.coefficient, self.positions(sums.cell)
        other, constants = np.flatnonzero(column < 0), []
        terms: list[tuple[int, int, float]] = []
        for at, cell in zip(other.tolist(), sums.cell[other].tolist(), strict=True):
            if not isinstance(cell, float):
                form = generate_standard_repn(cell, quadratic=False)
                terms += zip(repeat(at), map(id, form.linear_vars), form.linear_coefs)
                cell = form.constant
            constants.append(cell)
        constant = np.bincount(row[other], value[other] * constants, count).astype(float)
        if terms:
            origin, names, factors = zip(*terms, strict=True)
            own = np.array(origin)
            row, value = np.r_[row, row[own]], np.r_[value, value[own] * factors]
            column = np.r_[column, [self.position[name] for name in names]]
        width, variable = len(self.columns), column >= 0
        cells, which = np.unique(row[variable] * width + column[variable], return_inverse=True)
        value = np.bincount(which, value[variable], len(cells)).astype(float)
        kept = np.abs(value) > NEGLIGIBLE
        return *np.divmod(cells[kept], width), value[kept], constant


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
        at = self.program.positions(grid)
        values = np.array(self.columns[at])
        values[at < 0] = grid[at < 0]
        return values

    def duals(self, rows: Ints) -> Floats:
        """The change in cost for each unit by which a row's bound rises; 0 for a later row."""
        assert self.row_duals is not None
        return np.r_[self.row_duals, 0.0][np.where(rows < len(self.row_duals), rows, -1)]


# Adds the rows that a solution breaks, and returns how many.
Separator = Callable[[Solution], int]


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
