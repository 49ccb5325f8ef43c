"""A solved LP as seen from its solution, where only the binding constraints count."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from pp_robust.solving.rows import Matrix
from pp_robust.solving.tolerances import Tolerances
from pp_robust_converters.arrays import Flags, Floats

_DUAL = 1e-7  # a smaller dual is the solver's rounding


@dataclass(frozen=True)
class Optimum:
    """`at_lower` and `at_upper` mark the binding bounds: of the columns, and then of the rows."""

    matrix: sparse.csr_array
    duals: Floats
    reduced_costs: Floats
    at_lower: Flags
    at_upper: Flags

    @classmethod
    def at(
        cls,
        rows: Matrix,
        costs: Floats,
        tolerances: Tolerances,
        limits: tuple[Floats, Floats],
        values: Floats,
        duals: Floats,
    ) -> "Optimum":
        """With these `limits` of the columns. What is newer than the solution is left out."""
        count, matrix = len(duals), rows.entries[: len(duals), : len(values)]
        costs, levels = costs[: len(values)], np.r_[values, matrix @ values]
        lower = np.r_[limits[0][: len(values)], rows.lower[:count]]
        upper = np.r_[limits[1][: len(values)], rows.upper[:count]]
        priced = np.r_[np.zeros(len(values)), duals]
        near = tolerances.of(len(values), count)
        at_lower = (levels < lower + near) | ((priced > _DUAL) & (lower > -np.inf))
        at_upper = (levels > upper - near) | ((priced < -_DUAL) & (upper < np.inf))
        return cls(matrix, duals, costs - matrix.T @ duals, at_lower, at_upper)

    def cone(self) -> tuple[Floats, Floats]:
        """The bounds on a small step from the solution, which may be scaled at will."""
        return np.where(self.at_lower, 0.0, -np.inf), np.where(self.at_upper, 0.0, np.inf)


def bounds_of(model: highspy.HighsLp) -> tuple[Floats, Floats]:
    """Of the columns, and then of the rows."""
    return np.r_[model.col_lower_, model.row_lower_], np.r_[model.col_upper_, model.row_upper_]


def set_bounds(highs: highspy.Highs, lower: Floats, upper: Floats) -> None:
    columns, rows = highs.getNumCol(), highs.getNumRow()
    highs.changeColsBounds(columns, np.arange(columns), lower[:columns], upper[:columns])
    highs.changeRowsBounds(rows, np.arange(rows), lower[columns:], upper[columns:])


def optimal_face(highs: highspy.Highs, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds that leave exactly the optima of the last solve, by complementary slackness."""
    solved = highs.getSolution()
    duals = np.r_[solved.col_dual, solved.row_dual]
    at_lower, at_upper = (duals > _DUAL) & (lower > -np.inf), (duals < -_DUAL) & (upper < np.inf)
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)
