"""Maxima over the sets, against trying every pattern of adverse periods with SciPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.budgeted_region import BudgetedRegion
from pp_robust.uncertainty.ellipsoids import Region
from pp_robust.uncertainty.intervals import Intervals
from pp_robust_converters.model import Ellipsoid
from tests.support.effort import seeded

quick = seeded(6)


def random_region(rng, periods, sources):
    """Windows of three periods for one source; each period across several."""
    middle = rng.uniform(-4, 4, (periods, sources))
    if sources == 1:
        cells = [(np.arange(t, t + 3), np.zeros(3, int)) for t in range(periods - 2)]
    else:
        cells = [(np.full(sources, t), np.arange(sources)) for t in range(periods)]
    lags = np.abs(np.subtract.outer(*[np.arange(len(cells[0][0]))] * 2))
    shape = np.linalg.cholesky(0.8**lags)
    ellipsoids = [Ellipsoid(*at, middle[at], rng.uniform(5, 12) * shape) for at in cells]
    return Region(np.full(middle.shape, -9.0), np.full(middle.shape, 11.0), ellipsoids)


def most_below(region, weights, upper, start):
    def slack(x):
        point = x.reshape(weights.shape)
        offsets = (
            np.linalg.solve(own.axes, point[own.period, own.source] - own.centre)
            for own in region.ellipsoids
        )
        return [1 - offset @ offset for offset in offsets]

    solved = minimize(
        lambda x: -weights.ravel() @ x,
        start.ravel(),
        method="SLSQP",
        bounds=np.c_[region.lower.ravel(), upper.ravel()],
        constraints={"type": "ineq", "fun": slack},
    )
    return -solved.fun if min(slack(solved.x)) > -1e-5 else -np.inf


@quick
@given(st.integers(0, 10_000), st.sampled_from([(6, 1, 2), (5, 1, 3), (3, 2, 1)]))
def test_each_bound_holds_and_a_full_search_meets_it(seed, size):
    rng, (periods, sources, budget) = np.random.default_rng(seed), size
    region = random_region(rng, periods, sources)
    weights = rng.uniform(-0.3, 1, (periods, sources))
    nearest = region.project(np.zeros(weights.shape))
    calm, best = nearest.clip(0), -np.inf
    for runs in itertools.product(itertools.combinations(range(periods), budget), repeat=sources):
        adverse = np.array([np.isin(np.arange(periods), own) for own in runs]).T
        upper = np.where(adverse, region.upper, calm)
        best = max(best, most_below(region, weights, upper, nearest))
    for nodes in (0, 1, 1000):
        bound, point = BudgetedRegion(region, nearest, budget).maximise(weights, nodes, 0, Clock())
        assert bound >= best - 1e-3
        assert region.contains(point, 1e-5)
        assert ((point > calm + 1e-5).sum(axis=0) <= budget).all()
    assert (bound, np.vdot(weights, point)) == pytest.approx((best, best), abs=1e-3)


@seeded(60)
@given(st.integers(0, 10_000), st.integers(1, 4))
def test_narrowing_keeps_the_near_best_vertices_and_adds_nothing(seed, budget):
    rng = np.random.default_rng(seed)
    below, above = rng.uniform(0, 5, (2, 4, 1)) * (rng.random((2, 4, 1)) < 0.8)
    weights, slack = rng.uniform(-1, 2, (4, 1)), rng.uniform(0, 6)
    ends = np.array(list(itertools.product(*np.c_[-below, 0 * below, above])))
    ends = ends[np.count_nonzero(ends, axis=1) <= budget]
    worth = ends @ weights[:, 0]
    narrow = Intervals(-below, above, budget).narrowed(weights, slack)
    for direction in rng.normal(size=(20, 4, 1)):
        most, point = narrow.maximise(direction, 0, 0.0)
        assert most >= (ends[worth >= worth.max() - slack] @ direction).max() - 1e-9
        assert np.abs(ends - point.T).max(axis=1).min() < 1e-9
