"""The affine policy (11): how each unit's power follows the deviations that it has seen."""

import numpy as np

from pp_robust.formulation.robust import Form
from pp_robust.solving.price_rule import Demand
from pp_robust.solving.program import Program, Solution, linear
from pp_robust.uncertainty.polyhedron import Polyhedron
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.errors import check_size
from pp_robust_converters.model import MarketModel

MOST_GAINS = 2_000_000


class AffinePolicy:
    """`gain` is periods by units by coordinates; `moves[t][unit]` is one of its rows as a form.

    A fixed source's deviation enters the network. A curtailable one's only changes what its unit
    may produce. With a `penalty`, a share of a deviation may go uncovered.
    """

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        deviations: Polyhedron,
        responds: Flags,
        memory: int,
        penalty: float | None,
    ) -> None:
        self._market, self.deviations = market, deviations
        size, advice = responds.size * len(deviations), "Clear fewer periods or sources at a time."
        check_size(size, MOST_GAINS, "periods times units times deviations", advice)
        age = np.arange(market.periods)[:, None] - deviations.period
        self.seen = (age >= 0) & (age <= memory)
        free = responds[:, :, None] & self.seen[:, None, :]
        self.gain = program.variables("gain", np.where(free, -np.inf, 0.0), np.inf, free)
        self.moves = [list(map(as_form, period)) for period in self.gain]
        self.unit_of = market.source_units[deviations.source]
        self._add_shares(program, penalty)
        self._add_balance(program)

    def shortfall(self, period: int, unit: int) -> Form:
        """What a curtailable unit lacks of its forecast."""
        own = np.flatnonzero((self.unit_of == unit) & (self.deviations.period == period))
        return dict(zip(own.tolist(), self._covered[own], strict=True))

    def injected(self, period: int, weights: Floats) -> Form:
        """The sum over nodes of weight times the change of injection."""
        units, node = self._market.units, self._market.sources.node[self.deviations.source]
        enters = (self.deviations.period == period) & (self.unit_of < 0)
        by_unit = weights[units.node] * units.sign
        form = {}
        for at in np.flatnonzero(self.seen[period]).tolist():
            cells = np.append(self.gain[period, :, at], self._covered[at])
            term = linear(np.append(by_unit, -weights[node[at]] * enters[at]), cells)
            if not isinstance(term, float):
                form[at] = term
        return form

    def flow_gains(self, solution: Solution, period: int) -> Floats:
        """Branches by coordinates."""
        market, network, seen = self._market, self._market.network.at(period), self.seen[period]
        units, node = market.units, market.sources.node[self.deviations.source[seen]]
        enters = ((self.deviations.period == period) & (self.unit_of < 0))[seen]
        change = network.at_nodes(
            units.node, solution.values(self.gain[period][:, seen]).T * units.sign
        )
        change[np.arange(len(node)), node] -= solution.values(self._covered[seen]) * enters
        gains = np.zeros((len(network.branches), len(seen)))
        gains[:, seen] = network.flow_change(change).T
        return gains

    def uncovered_share(self, solution: Solution) -> Floats:
        """Periods by sources: the share of each deviation."""
        share = solution.values(self._uncovered)
        return share * (share > 1e-9)

    def charges(self, solution: Solution) -> Floats:
        """Periods by sources: the money that it would cost, at the margin, to cover it twice."""
        charge = np.zeros(self._uncovered.shape)
        at = self.deviations.period, self.deviations.source
        charge[at] = solution.duals(self._share_rows) * solution.values(self._covered)
        return charge

    def uncertainty(self) -> Demand:
        """Each source's range grows by a MW, in each period."""
        deviations, shape = self.deviations, self._uncovered.shape
        rows, widest = np.full(shape, -1), np.ones(shape)
        at = deviations.period, deviations.source
        rows[at], widest[at] = self._share_rows, np.maximum(deviations.above, deviations.below)
        return Demand.of_rows(np.where(widest > 0, rows, -1), 1 / np.where(widest > 0, widest, 1))

    def _add_shares(self, program: Program, penalty: float | None) -> None:
        deviations = self.deviations
        at = (deviations.period, deviations.source)
        widest = np.zeros(self._market.sources.above.shape)
        widest[at] = np.maximum(deviations.above, deviations.below)
        self._covered = program.variables("covered", np.zeros(len(deviations)), np.inf)
        allowed = (widest > 0) & (penalty is not None)
        self._uncovered = program.variables("uncovered", 0.0, np.inf, allowed)
        program.penalise((penalty or 0.0) * widest, self._uncovered)
        self._share_rows = program.equal("whole", at, self._covered + self._uncovered[at], 1.0)

    def _add_balance(self, program: Program) -> None:
        """Equation (19): in each island the moves add up to the deviations."""
        for period in range(self._market.periods):
            market = self._market.topology(period)
            for island in np.flatnonzero(market.powered):
                form = self.injected(period, 1.0 * (market.network.island == island))
                label = np.full(len(form), period), np.full(len(form), island), np.array(list(form))
                program.equal("policy_balance", label, form.values(), 0.0)


def as_form(cells: Objects) -> Form:
    return {at: cell for at, cell in enumerate(cells) if not isinstance(cell, float)}
