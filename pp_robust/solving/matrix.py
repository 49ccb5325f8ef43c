"""Small LPs and MILPs in matrix form, straight in HiGHS."""

from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy import sparse

from pp_robust.solving.rows import Matrix
from pp_robust.solving.threads import run_small
from pp_robust_converters.arrays import Floats, Ints


def add_columns(highs: highspy.Highs, count: int, lower: Any, upper: Any, cost: Any = 0.0) -> Ints:
    columns = highs.getNumCol() + np.arange(count)
    lower, upper, cost = (np.broadcast_to(v, count).astype(float) for v in (lower, upper, cost))
    highs.addVars(count, lower, upper)
    highs.changeColsCost(count, columns, cost)
    return columns


def add_rows(highs: highspy.Highs, lower: Any, terms: list[tuple[Any, Ints]], upper: Any) -> None:
    """lower <= sum of matrix times columns <= upper."""
    matrix = sparse.csr_array(sparse.hstack([sparse.csr_array(block) for block, _ in terms]))
    columns = np.concatenate([columns for _, columns in terms])
    count = matrix.shape[0]
    lower, upper = (np.broadcast_to(side, count).astype(float) for side in (lower, upper))
    entries = columns[matrix.indices], matrix.data.astype(float)
    highs.addRows(count, lower, upper, matrix.nnz, matrix.indptr[:-1], *entries)


def add_matrix(highs: highspy.Highs, rows: Matrix) -> None:
    own = rows.entries
    highs.addRows(
        len(rows), rows.lower, rows.upper, own.nnz, own.indptr[:-1], own.indices, own.data
    )


def loaded(rows: Matrix, lower: Floats, upper: Floats, cost: Any = 0.0) -> highspy.Highs:
    """For warm re-solves, and so without presolve."""
    highs = quiet_highs(presolve="off")
    add_columns(highs, len(lower), lower, upper, cost)
    add_matrix(highs, rows)
    return highs


def soften(highs: highspy.Highs, slacks: Ints, costs: Floats | float) -> None:
    """Let these columns be used at their costs, and not at all where that is infinite."""
    slacks, costs = slacks.ravel(), np.broadcast_to(costs, slacks.shape).ravel()
    soft = np.isfinite(costs)
    highs.changeColsCost(len(slacks), slacks, np.where(soft, costs, 0.0))
    highs.changeColsBounds(len(slacks), slacks, 0.0 * soft, np.where(soft, np.inf, 0.0))


def solve(highs: highspy.Highs, *settled: Status) -> Status:
    """Run a small LP. If it ends neither optimal nor `settled`, other ways are tried."""
    run_small(highs)
    for method in ("simplex", "ipm"):
        if highs.getModelStatus() in (Status.kOptimal, *settled):
            break
        reload(highs)
        highs.setOptionValue("solver", method)
        run_small(highs)
        highs.setOptionValue("solver", "choose")
    return highs.getModelStatus()


def reload(highs: highspy.Highs) -> None:
    """A model that has grown keeps its first scaling, even through `clearSolver`."""
    highs.passModel(highs.getLp())


def quiet_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs
