"""A program's matrix, and the solvers that load it."""

import numpy as np
import pytest

from pp_robust.solving.clock import Clock
from pp_robust.solving.lexicographic import Lexicographic
from pp_robust.solving.program import Program
from pp_robust.solving.sums import Sums

ROWS = (np.arange(2),)


def test_sums_give_the_rows_that_expressions_give():
    program = Program()
    x = program.variables("x", np.array([3.0, 0.0, 0.0]), 9.0, np.array([False, True, True]))
    program.at_most(
        "by_terms", ROWS, Sums.of((2, x[:2]), (-1, x[1:]), ([0, 5], x[1:] - x[:2])), 7.0
    )
    program.at_most("written", ROWS, [2 * x[0] - x[1], 2 * x[1] - x[2] + 5 * (x[2] - x[1])], 7.0)
    rows = program.matrix()
    assert rows.entries.toarray()[:, 1:].tolist() == [[-1, 0], [-3, 4]] * 2
    assert rows.upper.tolist() == [1, 7] * 2


def test_a_constant_row_is_kept_only_if_it_binds_or_fails():
    rows = Program().at_most("constant", (np.arange(3),), [1.0, 2.0, 3.0], 2.0)
    assert rows.tolist() == [-1, 0, 1]


def test_a_second_cost_cannot_move_a_column_that_the_first_holds_at_a_bound():
    program = Program()
    x = program.variables("x", np.zeros((1, 3)), 1.0)
    program.pay([1.0, 1.0, 5.0], x)
    program.equal("one", (np.zeros(1, int),), [x.sum()], 1.0)
    program.close()
    solver = Lexicographic(program, Clock())
    solver.linear(np.inf, None)
    solver.prefer(np.array([0.0, 3.0, 2.0, 0.0]))
    assert solver.linear(np.inf, None).values(x)[0] == pytest.approx([0, 1, 0])
