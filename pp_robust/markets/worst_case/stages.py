"""The forecast's dispatch and a scenario's re-dispatch, for both programs of this market."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.network import Grid, add_network
from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.rows import SideRows
from pp_robust.formulation.supply import Supply, node_incidence
from pp_robust.formulation.violations import FlowLimits
from pp_robust.markets.worst_case.problem import Problem
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Stage:
    """Powers that balance and keep the branch limits. `slack` is MW short, and MW in surplus."""

    market: MarketModel
    p: Objects
    supply: Supply
    grid: Grid
    slack: Objects
    base: "Stage | None" = None
    side: SideRows | None = None

    def prices(self, solution: Solution) -> Floats:
        """Periods by nodes: the cost of one more MW of demand in this stage alone."""
        return self.grid.node_duals(
            solution, self.grid.branch_duals(solution) + self.imposed(solution)
        )

    def imposed(self, solution: Solution) -> Floats | float:
        """What a hook's constraints put on the flows."""
        return 0.0 if self.side is None else self.side.flow_prices(solution)

    def uncovered(self, solution: Solution) -> Floats:
        """Periods by sources: the deviation that nothing covers."""
        short, surplus = np.hsplit(solution.values(self.slack), 2)
        return np.where(np.abs(short - surplus) > 1e-9, short - surplus, 0.0)


def forecast_stage(
    program: Program, market: MarketModel, p: Objects, penalties: Penalties
) -> Stage:
    """(22), (27) and (28)."""
    supply = Supply(program, market, p, penalties)
    no_slack = np.zeros((market.periods, 0), object)
    return Stage(market, p, supply, add_network(program, market, supply), no_slack)


def scenario_stage(
    program: Program,
    problem: Problem,
    market: MarketModel,
    p: Objects,
    deviation: Objects,
    penalty: float | None,
    base: Stage | None,
) -> Stage:
    """(29), (36) and (37). With a `penalty`, a source's deviation may stay uncovered."""
    at_sources = node_incidence(market.sources.node, market.network.nodes)
    most = problem.most_uncovered
    slack = program.variables("uncovered", 0.0, most, (most > 0) & (penalty is not None))
    program.penalise(market.hours * (penalty or 0.0), slack)
    short, surplus = np.hsplit(slack, 2)
    fixed = np.flatnonzero(~problem.curtailable)
    more = [
        (deviation[:, fixed], -at_sources[:, fixed]),
        (short, at_sources),
        (surplus, -at_sources),
    ]
    supply = Supply(program, market, p, problem.penalties, more, base.supply if base else None)
    # Both dispatches share their violations. Without a base, only feasibility is asked.
    limits = base.grid.limits if base else FlowLimits(program, market.network.branches, 0.0)
    return Stage(market, p, supply, add_network(program, market, supply, limits), slack, base)


def with_side_rows(
    program: Program,
    problem: Problem,
    stage: Stage,
    grids: Mapping[str, Objects],
    objective: bool,
    elastic: float = 0.0,
) -> Stage:
    """Both dispatches keep the side constraints. They share the violation of a soft limit, so the
    larger one is paid for. `objective` says whether the hook's counts at this dispatch."""
    if problem.side is None:
        return stage
    grids, paid = {**grids, "p_mw": stage.p}, ("cost",) * objective
    if stage.base and stage.base.side:
        grids["violation"] = stage.base.side.grids["violation"]
    else:
        paid += ("violation",)
    side = problem.side.loosened(elastic) if elastic else problem.side
    rows = SideRows(
        program, problem.market, side, grids, stage.grid, paid=problem.penalties.unit_costs and paid
    )
    return replace(stage, side=rows)


def unlimited(stages: list[Stage]) -> Bounds:
    return Bounds.joined([stage.supply.unlimited() for stage in stages])
