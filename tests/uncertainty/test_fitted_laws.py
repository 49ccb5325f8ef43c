"""Fitted sets against closed forms and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from pp_robust import fit_uncertainty
from pp_robust.uncertainty.fitted.enclosing import least_ellipsoids
from pp_robust.uncertainty.fitted.shape import Shape, of_ellipsoids
from pp_robust.uncertainty.fitted.volume import log_share
from tests.support.effort import seeded
from tests.support.histories import CAPACITY, RHO, SIGMA, day_of, gaussian, windy

PAST, LATER = gaussian(3000), gaussian(150, seed=1)
TOMORROW = pd.Series([470.0, 480, 500, 520, 540, 510])


def test_samples_follow_the_conditional_law():
    model = fit_uncertainty(*PAST, CAPACITY, kind="box")
    samples = model.sample(TOMORROW, 20_000)
    np.testing.assert_allclose(samples.mean(axis=1), TOMORROW, atol=2.5)
    np.testing.assert_allclose(samples.std(axis=1), SIGMA, rtol=0.07)
    lag = np.abs(np.subtract.outer(range(6), range(6)))
    np.testing.assert_allclose(np.corrcoef(samples), RHO**lag, atol=0.05)
    assert samples.equals(model.sample(TOMORROW, 20_000))
    assert not samples.equals(model.sample(TOMORROW, 20_000, seed=1))


def test_samples_of_several_farms_err_together():
    forecast, actual = gaussian(600, farms=["a", "b"], between=0.8)
    samples = fit_uncertainty(forecast, actual, CAPACITY, kind="box").sample(day_of(forecast, 0))
    a, b = (samples.xs(farm, axis=1, level="farm") for farm in "ab")
    np.testing.assert_allclose(a.corrwith(b, axis=1), 0.8, atol=0.06)


@pytest.mark.parametrize(
    ("options", "size"), [({"kind": "box"}, 1), ({"window": 3}, 3), ({"kind": "ellipsoid"}, 6)]
)
def test_a_gaussian_set_has_the_chi_square_radius(options, size):
    model = fit_uncertainty(*PAST, CAPACITY, **options)
    fitted, radius = model.set_for(TOMORROW), stats.chi.ppf(0.9, size)
    np.testing.assert_allclose(fitted.upper - fitted.lower, 2 * radius * SIGMA, rtol=0.08)
    np.testing.assert_allclose((fitted.upper + fitted.lower) / 2, TOMORROW, atol=3)
    scores = model.evaluate(*LATER)
    assert scores["coverage"] == pytest.approx(2 * stats.norm.cdf(radius) - 1, abs=0.025)
    if size == 6:
        assert scores["days_inside"] == pytest.approx(0.9, abs=0.05)


def test_scores_count_what_the_sets_say():
    forecast, actual = windy(100)
    model = fit_uncertainty(forecast[:480], actual[:480], 100, window=2)
    days = [(model.set_for(day_of(forecast, d)), day_of(actual, d)) for d in range(80, 100)]
    scores = model.evaluate(forecast[480:], actual[480:])
    covered = np.mean([came.between(own.lower, own.upper) for own, came in days])
    assert [scores["coverage"], scores["integrity"]] == pytest.approx([covered] * 2)
    assert scores["days_inside"] == np.mean([own.contains(came) for own, came in days])
    assert scores["width_mw"] == pytest.approx(np.mean([own.upper - own.lower for own, _ in days]))
    assert 0 < scores["days_inside"] < covered < 1


def test_efficiency_is_that_of_points_thrown_into_the_box():
    forecast, actual = gaussian(200, periods=4)
    day = day_of(forecast, 0, 4), day_of(actual, 0, 4)
    model = fit_uncertainty(forecast, actual, CAPACITY, window=2, confidence=0.6)
    box = fit_uncertainty(forecast, actual, CAPACITY, kind="box", confidence=0.6)
    fitted, around = model.set_for(day[0]), box.set_for(day[0])
    points = np.random.default_rng(0).uniform(around.lower, around.upper, (400, 4))
    share = np.mean([fitted.contains(pd.Series(point)) for point in points])
    assert 10_000 ** -model.evaluate(*day)["efficiency"] == pytest.approx(share, abs=0.07)
    assert box.evaluate(*day)["efficiency"] == pytest.approx(0, abs=1e-9)


def test_the_share_of_a_ball_too_small_to_hit():
    size, capacity = 12, np.array([10.0])
    centre = np.full((size, 1), 5.0)
    ball = of_ellipsoids(centre, np.arange(size)[None], np.eye(size)[None], capacity, False)
    cube, rng = Shape(centre, centre / 5, centre / 5, capacity), np.random.default_rng(0)
    estimate = np.mean([np.exp(log_share(ball, cube, rng)) for _ in range(100)])
    assert estimate == pytest.approx(np.pi**6 / 720 / 2**12, rel=0.15)


@pytest.mark.parametrize(("weight", "column"), [(0.0, "efficiency"), (1.0, "integrity")])
def test_the_window_with_the_best_score_is_taken(weight, column):
    forecast, actual = gaussian(60)
    model = fit_uncertainty(forecast, actual, CAPACITY, integrity_weight=weight, confidence=0.5)
    table = model.windows
    assert list(table.index) == [2, 3, 4, 5, 6]
    assert model.window == table[column].idxmax()
    assert (model.window == 2) == (weight == 0)
    fixed = fit_uncertainty(forecast, actual, CAPACITY, window=model.window, confidence=0.5)
    assert fixed.set_for(TOMORROW).lower.equals(model.set_for(TOMORROW).lower)


@pytest.mark.parametrize(
    ("options", "of", "column"),
    [
        ({"kind": "box"}, "periods", "coverage"),
        ({"window": 3}, "days", "days_inside"),
        ({"kind": "across_farms"}, "days", "days_inside"),
    ],
)
def test_calibration_holds_on_new_days(options, of, column):
    past, later = windy(300, seed=2), windy(250, seed=3)
    options = {**options, "samples": 500, "coverage": 0.75, "coverage_of": of}
    model = fit_uncertainty(*past, 100, **options)
    assert model.evaluate(*later)[column] == pytest.approx(0.75, abs=0.04 + 0.04 * (of == "days"))


def test_calibration_on_given_days_is_exact_and_finds_the_normal_quantile():
    model = fit_uncertainty(*PAST, CAPACITY, window=2, samples=500)
    calibrated = model.calibrate(*LATER, 0.8)
    assert calibrated.evaluate(*LATER)["coverage"] == pytest.approx(0.8, abs=1e-3)
    assert calibrated.scale == pytest.approx(stats.norm.ppf(0.9), rel=0.1)
    assert model.scale is None


def test_a_short_history_does_not_look_certain():
    model = fit_uncertainty(*gaussian(30, periods=24), CAPACITY, window=1)
    assert model.evaluate(*gaussian(30, periods=24, seed=1))["coverage"] > 0.8


def test_the_least_ellipsoid_of_a_mapped_cube_is_the_mapped_ball():
    rng = np.random.default_rng(0)
    cube = np.vstack([list(itertools.product([-1, 1], repeat=3)), rng.uniform(0, 1, (50, 3))])
    stretch = rng.normal(size=(3, 3))
    (centre,), (axes,) = least_ellipsoids((7 + cube @ stretch.T)[None])
    np.testing.assert_allclose(centre, 7, atol=1e-3)
    np.testing.assert_allclose(axes @ axes.T, 3 * stretch @ stretch.T, atol=2e-3)


@seeded(10)
@given(st.integers(0, 10**6), st.integers(4, 20))
def test_no_solver_finds_a_smaller_ellipse(seed, count):
    points = np.random.default_rng(seed).exponential(size=(count, 2))
    (centre,), (axes,) = least_ellipsoids(points[None])
    assert np.linalg.norm(np.linalg.solve(axes, (points - centre).T), axis=0).max() <= 1 + 1e-9

    def slack(x):
        return 1 - ((points @ [[x[0], 0], [x[2], x[1]]] - x[3:]) ** 2).sum(axis=1)

    start, limits = [0.1, 0.1, 0, 0, 0], {"type": "ineq", "fun": slack}
    best = optimize.minimize(
        lambda x: -np.log(x[:2]).sum(),
        start,
        bounds=[(1e-6, None)] * 2 + [(None, None)] * 3,
        constraints=limits,
        tol=1e-10,
    )
    assert np.linalg.det(axes) == pytest.approx(np.exp(best.fun), rel=1e-3)


def test_a_set_across_farms_leaves_out_opposite_errors():
    forecast, actual = gaussian(500, farms=["a", "b"], between=0.9)
    tomorrow = day_of(forecast, 0)
    fitted = fit_uncertainty(forecast, actual, CAPACITY, kind="across_farms").set_for(tomorrow)
    radius = stats.chi.ppf(0.9, 2)
    np.testing.assert_allclose(fitted.upper - fitted.lower, 2 * radius * SIGMA, rtol=0.15)
    assert fitted.contains(tomorrow + 25)
    assert not fitted.contains(tomorrow.add([25, -25]))


def test_farms_fitted_together_get_the_sets_they_get_alone():
    forecast, actual = windy(30, periods=3, farms=["a", "b"])
    both = fit_uncertainty(forecast, actual[["b", "a"]], {"b": 100, "a": 120}, coverage=0.8)
    alone = fit_uncertainty(forecast["b"], actual["b"], 100, coverage=0.8)
    tomorrow = day_of(forecast, 3, periods=3)
    assert both.set_for(tomorrow[["b", "a"]]).upper["b"].equals(alone.set_for(tomorrow["b"]).upper)
    assert (both.window["b"], both.scale["b"]) == (alone.window, alone.scale)
    assert both.windows.loc["b"].equals(alone.windows)
