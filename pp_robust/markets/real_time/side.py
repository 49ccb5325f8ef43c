"""Side constraints in real time, where a robust limit holds for the policy's worst move."""

from typing import Any

import numpy as np

from pp_robust.formulation.network import Grid
from pp_robust.formulation.robust import Counterparts
from pp_robust.formulation.side.hook import RESERVES, Hook
from pp_robust.formulation.side.report import Solved, with_side
from pp_robust.formulation.side.rows import SideRows, given_states
from pp_robust.formulation.side.side import Side, read_side
from pp_robust.markets.real_time.policy import AffinePolicy
from pp_robust.outcome import Clearing
from pp_robust.settlement.ledger import Entry
from pp_robust.solving.lexicographic import Slopes
from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Floats, Ints, Objects
from pp_robust_converters.model import MarketModel


def side_of(market: MarketModel, hook: Hook | None, deviates: bool) -> Side | None:
    """The level of a storage with losses is not linear in this model, nor is a reserve."""
    return read_side(market, hook, deviates, (*RESERVES, "energy_mwh"))


def add_side(
    program: Program,
    market: MarketModel,
    side: Side,
    p: Objects,
    grid: Grid,
    policy: AffinePolicy,
    robust: Counterparts,
    paid: bool,
) -> SideRows:
    def largest(when: Ints, unit: Ints, coefficient: Floats) -> Any:
        cells = zip(when.tolist(), unit.tolist(), coefficient.tolist(), strict=True)
        return robust.largest([(weight, policy.moves[t][at]) for t, at, weight in cells])

    grids = {"p_mw": p} | given_states(market)
    return SideRows(program, market, side, grids, grid, largest, paid)


def first_period_duals(rows: SideRows, slopes: Slopes) -> Floats:
    """By row: the change in the first period's cost if its bounds rise, for a power limit in all
    periods. It is NaN for a limit that begins later."""
    duals, written = np.zeros(len(rows.rows)), rows.side.limits
    for row in np.flatnonzero(rows.side.constraints.rows_of("hook") & slopes.active(rows.rows)):
        duals[row] = slopes.along_or_back(rows.rows[[row]], 1.0)
    duals[rows.side.constraints.rows_of("objective")] = np.nan
    if written is not None:
        windows = written.limits.windows
        for side, window in np.argwhere(written.rows >= 0).tolist():
            alike = (windows.limit == windows.limit[window]) & (written.rows[side] >= 0)
            moved = [window] if written.limits.of_energy[window] else np.flatnonzero(alike)
            duals[written.rows[side, window]] = (
                np.nan
                if windows.start[window]
                else -slopes.along_or_back(rows.rows[written.rows[side, moved]], -1.0)
            )
    return duals


def reported(
    clearing: Clearing, rows: SideRows, policy: AffinePolicy, solution: Solution, duals: Floats
) -> tuple[Clearing, list[Entry]]:
    """With the credit for the margin that each limit keeps for deviations, at its price."""
    gain = solution.values(policy.gain)

    def largest(when: Ints, unit: Ints, coefficient: Floats) -> float:
        return float(policy.deviations.largest((coefficient @ gain[when, unit])[None])[0])

    moved = rows.moved(largest).astype(float)
    solved = Solved(clearing.dispatch.p, rows.values(solution), rows.in_money(duals), moved)
    entries, written = [], rows.side.limits
    if written is not None:
        limits = written.limits
        money = np.append(np.nan_to_num(-duals) * moved, 0.0)[written.rows].sum(axis=0)
        credit = np.zeros((rows.market.periods, len(limits.et)))
        np.add.at(credit, (limits.windows.end - 1, limits.windows.limit), money / rows.market.hours)
        own = credit.any(axis=0)
        entries.append(Entry("limit_reserve", limits.et[own], limits.element[own], credit[:, own]))
    return with_side(clearing, rows, [solved]), entries
