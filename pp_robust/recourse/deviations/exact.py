"""The worst point of a period, exactly: problem (4) as one MILP over prices and vertices."""

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy import sparse

from pp_robust.recourse.deviations.headroom import PROOF_TOLERANCE, Headroom, Layout
from pp_robust.solving.clock import Clock, OutOfTime
from pp_robust.solving.highs import run
from pp_robust.solving.matrix import add_columns, add_rows, quiet_highs
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import MarketError

_CHUNK = 500  # branches whose shift factors are held at once


def worst_point(layout: Layout, headroom: Headroom, clock: Clock) -> Floats | None:
    """A point that may be uncoverable, or None if there is proved to be none."""
    highs = quiet_highs(
        mip_feasibility_tolerance=1e-8, mip_abs_gap=PROOF_TOLERANCE / 2, mip_rel_gap=0.0
    )
    if not headroom.excused:
        highs.setOptionValue("objective_target", -100 * PROOF_TOLERANCE)  # any one makes a cut
    source_prices = _add_prices(highs, layout, headroom)
    choices, mw = _add_vertex(highs, headroom, source_prices)
    status = run(highs, clock.left(), clock, integer=True)
    if status == Status.kTimeLimit:
        raise OutOfTime
    if status not in (Status.kOptimal, Status.kObjectiveTarget):
        raise MarketError(
            f"HiGHS ended its search for a worst point with '{highs.modelStatusToString(status)}'. "
            "Look for limits, uncertainties or reactances that are many orders of magnitude apart."
        )
    shortage = -highs.getInfo().mip_dual_bound
    if status == Status.kOptimal and shortage <= headroom.excused + PROOF_TOLERANCE:
        return None
    chosen = np.array(highs.getSolution().col_value)[choices].round()
    return (chosen.reshape(mw.shape) * mw).sum(axis=0)


def _add_prices(
    highs: highspy.Highs, layout: Layout, headroom: Headroom
) -> list[tuple[Floats, Ints]]:
    """The slack LP's duals, each charged for its headroom. Returns the sources' prices as terms."""

    def charged(mw: Floats) -> Ints:
        unlimited = np.isinf(mw)
        return add_columns(
            highs, len(mw), 0.0, np.where(unlimited, 0, np.inf), np.where(unlimited, 0, mw)
        )

    forward, backward = _may_bind(layout, headroom.envelope())
    branches, sign = np.r_[forward, backward], np.repeat([1.0, -1.0], [len(forward), len(backward)])
    island = add_columns(highs, len(layout.islands), -np.inf, np.inf)
    branch = charged(np.r_[headroom.forward[forward], headroom.backward[backward]])
    each, up, down = sparse.eye(len(headroom.up)), charged(headroom.up), charged(headroom.down)
    terms = [
        (1.0 * (layout.provider_island[:, None] == layout.islands), island),
        (-layout.provider_factors(branches).T * sign, branch),
        (-each, up),
        (each, down),
    ]
    add_rows(highs, 0.0, terms, 0.0)
    prices = [
        (1.0 * (layout.source_island[:, None] == layout.islands), island),
        (-layout.source_factors[branches].T * sign, branch),
    ]
    if (following := headroom.following) is not None:
        prices += [(-following.top.T, up), (following.bottom.T, down)]
    return prices


def _add_vertex(
    highs: highspy.Highs, headroom: Headroom, prices: list[tuple[Floats, Ints]]
) -> tuple[Ints, Floats]:
    """Each source takes at most one of four deviations: up or down, whole or the budget's fraction.

    Its price, which lies in [-1, 1], is split over the choices, so that the products are exact.
    """
    deviations = headroom.deviations
    count, whole, part = len(deviations.above), int(deviations.spent), deviations.spent % 1
    mw = np.array(
        [share * side for share in (1, part) for side in (deviations.above, -deviations.below)]
    )
    choices = add_columns(highs, mw.size, 0.0, mw.ravel() != 0)
    highs.changeColsIntegrality(mw.size, choices, np.ones(mw.size, np.uint8))
    earned = add_columns(highs, mw.size, 0.0, 1.0, -np.abs(mw).ravel())
    rest = add_columns(highs, count, -1.0, 1.0)
    each, any_choice = sparse.eye(count), sparse.kron(np.ones((1, 4)), sparse.eye(count))
    signed = sparse.kron([[1.0, -1.0, 1.0, -1.0]], each)
    add_rows(highs, 0.0, [*prices, (-signed, earned), (-each, rest)], 0.0)
    add_rows(highs, -np.inf, [(sparse.eye(mw.size), earned), (-sparse.eye(mw.size), choices)], 0.0)
    for sign in (1.0, -1.0):
        add_rows(highs, -np.inf, [(sign * each, rest), (any_choice, choices)], 1.0)
    add_rows(highs, -np.inf, [(np.kron(np.eye(2), np.ones(2 * count)), choices)], [whole, 1])
    return choices, mw


def _may_bind(layout: Layout, headroom: Headroom) -> tuple[Ints, Ints]:
    """The branches that some balanced re-dispatch could overload, forward and backward."""
    limited = np.flatnonzero(
        (np.minimum(headroom.forward, headroom.backward) < np.inf) & layout.reached
    )
    kept: tuple[list[int], list[int]] = ([], [])
    for start in range(0, len(limited), _CHUNK):
        chunk = limited[start : start + _CHUNK]
        providers, sources = layout.provider_factors(chunk), layout.source_factors[chunk]
        for found, sign, margin in zip(
            kept, (1, -1), (headroom.forward, headroom.backward), strict=True
        ):
            most = _most_flow(layout, headroom, chunk, sign * providers, sign * sources)
            found.extend(chunk[most > margin[chunk]])
    return np.array(kept[0], np.int64), np.array(kept[1], np.int64)


def _most_flow(
    layout: Layout, headroom: Headroom, branches: Ints, providers: Floats, sources: Floats
) -> Floats:
    """An upper bound. Balance lets any constant be taken off an island's factors: try a few."""
    island = layout.branch_island[branches, None]
    levels = [np.zeros(len(branches))]
    if providers.size:
        widest = np.where(
            layout.provider_island == island, headroom.up + headroom.down, -1.0
        ).argmax(axis=1)
        levels += [providers[np.arange(len(branches)), widest]]
        levels += list(np.quantile(providers, np.linspace(0.1, 0.9, 5), axis=1))
    most = np.full(len(branches), np.inf)
    for level in levels:
        moved = providers - level[:, None] * (layout.provider_island == island)
        direct = level[:, None] * (layout.source_island == island) - sources
        pushed = np.where(moved > 0, headroom.up, np.where(moved < 0, headroom.down, 0.0)) * np.abs(
            moved
        )
        excused = headroom.excused * np.abs(direct).max(axis=1)
        most = np.minimum(most, pushed.sum(axis=1) + headroom.deviations.largest(direct) + excused)
    return most
