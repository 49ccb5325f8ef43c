"""A master in which each unit mixes some on/off patterns, each with any dispatch that it allows.

It is dearer than one of plans, but ends after a few rounds, exactly. A unit with one pattern simply
keeps it. For another, each pattern has a copy of the unit's rows, scaled by its weight (Balas).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pp_robust.solving.clock import Clock
from pp_robust.solving.decomposition import GiveUp, padded
from pp_robust.solving.decomposition.master import ROUNDING, Columns, Master, unit_steps
from pp_robust.solving.decomposition.reduction import reduce, without_fixed
from pp_robust.solving.decomposition.split import Split
from pp_robust.solving.program import Program
from pp_robust.solving.rows import Matrix
from pp_robust_converters.arrays import Flags, Floats, Ints

_IDLE_ROUNDS = 3  # without weight, after which a pattern is dropped once


@dataclass(frozen=True)
class _Layer:
    """One pattern for each of the `units`. Its columns are their weights, and then the dispatch."""

    units: Ints
    steps: sparse.csc_array
    rows: Matrix
    lower: Floats


class Patterns:
    def __init__(self, program: Program, split: Split, clock: Clock) -> None:
        self._program, self._split, self._clock = program, split, clock
        switches = program.switches()
        switches = switches[split.unit[switches] >= 0]
        switches = switches[np.argsort(split.unit[switches], kind="stable")]
        self._cells = np.split(switches, np.flatnonzero(np.diff(split.unit[switches])) + 1)
        # For each unit's patterns: the rounds since it had weight.
        self._idle: list[dict[bytes, int]] = [{} for _ in range(split.count)]
        self._dropped: set[tuple[int, bytes]] = set()
        self._layers: list[tuple[int, _Layer]] = []
        self._built: list[list[bytes]] = []  # the master's, which may have been dropped since

    def add(self, values: Floats, units: Flags | bool = True) -> bool:
        """The patterns of these units, whose states must be whole. Whether any is new."""
        known = sum(map(len, self._idle))
        for unit in np.flatnonzero(np.broadcast_to(units, self._split.count)).tolist():
            self._idle[unit][(values[self._cells[unit]] > 0.5).tobytes()] = 0
        return sum(map(len, self._idle)) > known

    def build(self, prices: Floats) -> Master:
        """With a guess at its duals."""
        program, split = self._program, self._split
        count = len(program.columns)
        self._unit = padded(split.unit, count, -1)
        self._own = program.matrix()[~program.rows.ties]
        entries = self._own.entries
        self._row_unit = np.maximum.reduceat(self._unit[entries.indices], entries.indptr[:-1])
        self._built = [list(own) for own in self._idle]
        sizes = np.array([len(own) for own in self._idle], np.int64)
        settled = np.append(sizes == 1, True)
        rows, lower, upper = self._reduced(settled, 0)
        plain = np.flatnonzero(settled[self._unit] & (upper > lower))
        base = np.where(settled[self._unit] & (upper == lower), lower, 0.0)
        depth = sizes[sizes > 1].max(initial=0)
        layers = [self._layer((sizes > 1) & (sizes > at), at) for at in range(depth)]
        first = len(plain) + np.cumsum([0, *(len(own.lower) for own in layers)])
        self._layers = list(zip(first.tolist(), layers, strict=False))
        mixing = np.zeros((2, 0), np.int64)
        for start, own in self._layers:
            mixing = np.c_[mixing, [own.units, start + np.arange(len(own.units))]]
        mixes = sparse.csr_array(
            (np.ones(mixing.shape[1]), tuple(mixing)), (split.count, first[-1])
        )
        parts = [rows, *(own.rows for own in layers)]
        whole = Matrix(
            sparse.csr_array(sparse.block_diag([own.entries for own in parts])),
            np.concatenate([own.lower for own in parts]),
            np.concatenate([own.upper for own in parts]),
        ).joined(Matrix(mixes, *np.ones((2, split.count)))[sizes > 1])
        steps = sparse.hstack([sparse.csc_array((count, 0)), *(own.steps for own in layers)], "csc")
        lower = np.concatenate([lower[plain], *(own.lower for own in layers)])
        columns = Columns(
            base, plain, whole, lower, padded(upper[plain], len(lower), np.inf), steps
        )
        return Master(program, columns, self._clock, prices)

    def parts(self, master: Master) -> list[tuple[Floats, Floats]]:
        """The master's latest mix as plans with whole states, each with its weight by column."""
        mix, unit = master.base + master.steps @ master.weights, self._split.unit
        parts, alone = [], np.ones(len(mix))
        for first, layer in self._layers:
            own = master.weights[first : first + len(layer.lower)]
            weight = np.bincount(layer.units, own[: len(layer.units)], self._split.count + 1)[unit]
            weight = padded(np.where(weight > 1e-7, weight, 0.0), len(mix))
            plan = padded(layer.steps @ own, len(mix)) / np.where(weight > 0, weight, np.inf)
            parts.append((plan, weight))
            alone[: len(unit)][np.isin(unit, layer.units)] = 0.0
        return [(mix * alone, alone), *parts]

    def age(self, master: Master) -> None:
        """Drop the patterns that have long had no weight. One that comes back stays."""
        unused = []
        for at, (first, layer) in enumerate(self._layers):
            for unit, weight in zip(layer.units.tolist(), master.weights[first:], strict=False):
                pattern, idle = self._built[unit][at], self._idle[unit]
                if weight > ROUNDING:
                    idle[pattern] = 0
                elif pattern in idle:
                    idle[pattern] += 1
                    unused += [(unit, pattern)] * (idle[pattern] >= _IDLE_ROUNDS)
        for unit, pattern in unused:
            if (unit, pattern) not in self._dropped:
                self._dropped.add((unit, pattern))
                del self._idle[unit][pattern]

    def _reduced(self, units: Flags, at: int) -> tuple[Matrix, Floats, Floats]:
        """The rows of these units over their free columns, given each one's pattern of this number,
        and the bounds. The last flag stands for what belongs to no unit."""
        lower, upper = self._program.limits()
        lower[: len(self._split.unit)], upper[: len(self._split.unit)] = (
            self._split.lower,
            self._split.upper,
        )
        for unit in np.flatnonzero(units[:-1]).tolist():
            state = np.frombuffer(list(self._idle[unit])[at], bool)
            lower[self._cells[unit]] = upper[self._cells[unit]] = state
        rows = self._own[units[self._row_unit]]
        left = reduce(rows, lower, upper)
        if left is None:
            raise GiveUp
        free = left.free & units[self._unit]
        return without_fixed(rows[left.rows], free, left.fixed), left.lower, left.upper

    def _layer(self, chosen: Flags, at: int) -> _Layer:
        """The dispatch is counted from its lower bounds, which then need no rows."""
        units, flags = np.flatnonzero(chosen), np.append(chosen, False)
        rows, lower, upper = self._reduced(flags, at)
        own = np.flatnonzero(flags[self._unit])
        free, weight = own[(upper > lower)[own]], np.cumsum(flags)[self._unit] - 1
        floor = np.where(np.isfinite(lower), lower, 0.0)
        rows = rows[np.diff(rows.entries.indptr) > 0]
        rows = rows.joined(
            Matrix(
                sparse.eye_array(len(free), format="csr"), np.full(len(free), -np.inf), upper[free]
            )
        )
        level, equal = rows.entries @ floor[free], rows.lower == rows.upper
        owner = weight[free][rows.entries.indices[rows.entries.indptr[:-1]]]
        above, below = (
            np.flatnonzero(rows.lower > -np.inf),
            np.flatnonzero((rows.upper < np.inf) & ~equal),
        )
        kept, side = np.r_[above, below], np.r_[rows.lower[above], rows.upper[below]]
        scaled = (level[kept] - side, (np.arange(len(kept)), owner[kept]))
        entries = sparse.hstack(
            [sparse.csr_array(scaled, (len(kept), len(units))), rows.entries[kept]], "csr"
        )
        entries.data[np.abs(entries.data) < ROUNDING] = 0.0
        entries.eliminate_zeros()
        low = np.r_[np.zeros(len(above)), np.full(len(below), -np.inf)]
        high = np.r_[np.where(equal[above], 0.0, np.inf), np.zeros(len(below))]
        weights = sparse.csc_array((floor[own], (own, weight[own])), shape=(len(lower), len(units)))
        steps = sparse.hstack([weights, unit_steps(free, len(lower))], "csc")
        least = np.r_[np.zeros(len(units)), (lower - floor)[free]]
        return _Layer(units, steps, Matrix(entries, low, high), least)
