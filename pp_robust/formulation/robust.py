"""Constraints that must hold on a whole polyhedron, by LP duality."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pp_robust.solving.program import Program, linear
from pp_robust.uncertainty.polyhedron import Polyhedron

# A linear function of the deviations: for each coordinate, an expression in the model's variables.
Form = dict[int, Any]
Sum = Sequence[tuple[float, Form]]


class Counterparts:
    """max of form . x over a block is the least bound . w with matrix' w = form and w >= 0.

    The multipliers w are made once for each form and block. So a unit's capacity and its ramps
    share them, and in a symmetric block so do its upper and lower limits.
    """

    def __init__(self, program: Program, deviations: Polyhedron) -> None:
        self._program, self._set = program, deviations
        self._made: dict[tuple[int, tuple[tuple[float, int], ...]], tuple[Any, Sum]] = {}

    def largest(self, forms: Sum) -> Any:
        """An expression that the solver can bring down to the sum's maximum, and no further."""
        by_block: dict[int, list[tuple[float, Form]]] = defaultdict(list)
        for weight, form in forms:
            for block in dict.fromkeys(self._set.block_of[list(form)].tolist()):
                by_block[block].append((weight, form))
        return sum((self._in_block(block, own) for block, own in by_block.items()), 0.0)

    def _in_block(self, number: int, forms: Sum) -> Any:
        block = self._set.blocks[number]
        sign = -1.0 if block.symmetric and forms[0][0] < 0 else 1.0
        key = number, tuple((sign * weight, id(form)) for weight, form in forms)
        if key not in self._made:
            multipliers = self._program.more("multiplier", len(block.bound))
            wanted = [
                sum((sign * weight * form[at] for weight, form in forms if at in form), 0.0)
                for at in block.coordinates.tolist()
            ]
            wanted += [0.0] * (block.matrix.shape[1] - len(wanted))
            pairs = zip(block.matrix.T, wanted, strict=True)
            bodies = (linear(column, multipliers) - own for column, own in pairs)
            label = np.full(len(wanted), len(self._made)), np.arange(len(wanted))
            self._program.equal("counterpart", label, bodies, 0.0)
            # The forms are kept, because the key holds only their identities.
            self._made[key] = linear(block.bound, multipliers), forms
        return self._made[key][0]
