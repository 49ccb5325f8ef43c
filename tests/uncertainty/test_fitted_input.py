"""Histories as users have them: gaps, clocks, resolutions and mistakes."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest

from pp_robust import InputError, fit_uncertainty, read_rts_gmlc_history
from tests.support.histories import CAPACITY, SIGMA, day_of, gaussian, windy

BERLIN = "Europe/Berlin"
FORECAST, ACTUAL = windy(40)
TOMORROW = day_of(FORECAST, 0)


def by_the_clock(start, days):
    """The error in MW is the hour that Berlin's clocks read."""
    times = pd.date_range(start, periods=24 * days, freq="h", tz=BERLIN)
    forecast = pd.Series(np.random.default_rng(0).uniform(10, 50, len(times)), times)
    return forecast, forecast + times.hour


def errors(model, tomorrow):
    fitted = model.set_for(tomorrow)
    np.testing.assert_allclose(fitted.lower, fitted.upper)
    return (fitted.lower - fitted.forecast).round(9).tolist()


@pytest.mark.parametrize(
    ("start", "clock"), [("2021-03-01", "zones"), ("2021-03-01", "utc"), ("2021-10-10", "naive")]
)
def test_periods_follow_the_local_clock(start, clock):
    forecast, actual = by_the_clock(start, 45)
    given = {
        "zones": (forecast, actual.tz_convert("Asia/Tokyo")),
        "utc": (forecast.tz_convert("UTC"), actual.tz_convert("UTC")),
        "naive": (forecast.tz_localize(None), actual),
    }[clock]
    zone = None if clock == "zones" else BERLIN
    model = fit_uncertainty(*given, 100, kind="box", confidence=1, timezone=zone)
    for day in ("2021-03-28", "2021-10-31", "2021-07-01"):
        tomorrow = by_the_clock(day, 2)[0].loc[day]
        assert errors(model, tomorrow.tz_convert("UTC")) == list(tomorrow.index.hour)
        if zone:
            assert errors(model, tomorrow.tz_localize(None)) == list(tomorrow.index.hour)


@pytest.fixture(scope="module")
def hourly():
    history = [mw.tz_localize("UTC") for mw in gaussian(300, periods=24)]
    return fit_uncertainty(*history, CAPACITY, window=2, timezone=BERLIN)


@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 23), ("2021-10-31", 25)])
def test_ellipsoids_on_a_day_when_clocks_change(hourly, day, hours):
    tomorrow = 0 * by_the_clock(day, 2)[0].loc[day] + 500
    tomorrow.iloc[3] = 540
    fitted = hourly.set_for(tomorrow)
    assert len(fitted.lower) == hours
    np.testing.assert_allclose(fitted.upper - fitted.lower, 2 * 2.146 * SIGMA, rtol=0.35)
    np.testing.assert_allclose((fitted.upper + fitted.lower) / 2, tomorrow, atol=SIGMA)
    assert 0.3 < np.corrcoef(hourly.sample(tomorrow))[2, 3] < 0.95


def test_finer_values_are_averaged_even_where_the_resolution_changes():
    forecast, actual = by_the_clock("2021-05-01", 40)
    fine = actual.reindex(pd.date_range(actual.index[0], periods=40 * 96, freq="15min")).ffill()
    fine += np.resize([-3, 5, -4, 2], len(fine))
    fine = fine.clip(lower=0)
    fine.iloc[100:103] = np.nan  # one quarter does not make an hour
    for given in (fine, pd.concat([actual[:240], fine[960:]]), pd.concat([fine[:96], actual[24:]])):
        model = fit_uncertainty(forecast, given, 100, kind="box", confidence=1)
        assert model.period_minutes == 60
        assert errors(model, fine[:96]) == list(range(24))
    coarse = fit_uncertainty(forecast, fine, 100, kind="box", period_minutes=720, confidence=0.5)
    assert errors(coarse, forecast[:24]) == [5.5, 17.5]
    assert errors(model, forecast[7:10]) == [7, 8, 9]


def test_gaps_leave_the_law_as_it_is():
    rng = np.random.default_rng(0)
    forecast, actual = gaussian(500)
    holed = forecast.mask(rng.random(3000) < 0.1), actual.sample(frac=0.85, random_state=0)
    model = fit_uncertainty(*holed, CAPACITY, window=2)
    fitted = model.set_for(pd.Series([500.0] * 6))
    np.testing.assert_allclose(fitted.upper - fitted.lower, 2 * 2.146 * SIGMA, rtol=0.2)
    scores = model.evaluate(*(mw.loc[mw.index < "2021-03-01"] for mw in holed))
    assert scores["coverage"] == pytest.approx(0.968, abs=0.03)


@pytest.mark.parametrize("kind", ["ellipsoid", "box", "across_farms"])
def test_the_night_of_a_solar_farm_is_certain(kind):
    forecast, actual = (mw.where(mw.index.hour >= 8, 0.0) for mw in (FORECAST, ACTUAL))
    model = fit_uncertainty(forecast, actual, 100, kind=kind, coverage=0.9)
    fitted = model.set_for(day_of(forecast, 1))
    assert (fitted.upper > fitted.lower).tolist() == [False] * 2 + [True] * 4
    assert fitted.upper.iloc[0] == 0
    assert fitted.contains((fitted.upper + fitted.lower) / 2)
    assert np.isfinite(model.evaluate(forecast, actual)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"forecast": FORECAST[:120]}, "too short: 20 days .* at 00:00. Give at least 30"),
        ({"actual": ACTUAL.where(ACTUAL.index.hour != 8)}, "0 days .* at 08:00"),
        ({"actual": ACTUAL.shift(freq="400D")}, "Give both for the same days"),
        ({"actual": ACTUAL * 1000}, "outside 0 to capacity_mw"),
        ({"actual": ACTUAL.replace(0, -999)}, "NaN for a missing value"),
        ({"actual": ACTUAL.replace(0, np.inf)}, "has 'inf' at"),
        ({"actual": ACTUAL.astype(object).where(ACTUAL > 0, "n/a")}, "has 'n/a' at"),
        ({"actual": ACTUAL.to_numpy()}, "actual is a ndarray"),
        ({"actual": ACTUAL.reset_index(drop=True)}, "actual has no timestamps"),
        ({"actual": pd.concat([ACTUAL, ACTUAL[:1]])}, "twice"),
        ({"actual": ACTUAL.shift(freq="30min")}, "start of its interval"),
        ({"actual": ACTUAL.tz_localize("UTC")}, "timezone"),
        ({"forecast": FORECAST.tz_localize("UTC")}, "actual has no time zone"),
        ({"forecast": pd.DataFrame({"a": FORECAST, "b": FORECAST})}, "no column for a, b"),
        ({"timezone": "Mars/Olympus"}, "Europe/Berlin"),
        ({"period_minutes": 60}, "each 240 minutes"),
        ({"period_minutes": 5}, "at most 96"),
        ({"capacity_mw": None}, "capacity_mw is None"),
        ({"capacity_mw": [100, 100]}, "2 entries"),
        ({"kind": "elipsoid"}, "Did you mean 'ellipsoid'"),
        ({"kind": "box", "window": 2}, "Only a multi_ellipsoid"),
        ({"window": 7}, "from 1 to 6"),
        ({"confidence": 90}, "from 0 to 1"),
        ({"coverage": 0}, "above 0"),
        ({"coverage_of": "days"}, "without coverage"),
        ({"seed": 1.5}, "whole number"),
    ],
)
def test_a_bad_history_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        fit_uncertainty(**{"forecast": FORECAST, "actual": ACTUAL, "capacity_mw": 100, **change})


@pytest.mark.parametrize(
    ("tomorrow", "message"),
    [
        (FORECAST[3:9], "one day at a time"),
        (TOMORROW.mask(TOMORROW.index.hour == 8), "gap at 2021-01-01 08:00"),
        (TOMORROW.drop(TOMORROW.index[2]), "do not rise evenly"),
        (TOMORROW + 101, "outside 0 to capacity_mw"),
        (pd.Series([1.0, 2.0]), "the 6 values of a whole day"),
        (TOMORROW.tz_localize("UTC"), "timezone"),
    ],
)
def test_a_bad_forecast_is_refused(tomorrow, message):
    with pytest.raises(InputError, match=message):
        fit_uncertainty(FORECAST, ACTUAL, 100, kind="box").set_for(tomorrow)


def test_another_days_power_is_not_tested_against_a_set():
    fitted = fit_uncertainty(FORECAST, ACTUAL, 100, kind="box").set_for(TOMORROW)
    with pytest.raises(InputError, match="Give the set's periods"):
        fitted.contains(day_of(ACTUAL, 1))


def test_the_year_of_rts_gmlc():
    folder = resources.files("dispatches_data.packages.rts_gmlc")
    forecast, actual, capacity = read_rts_gmlc_history(folder)
    assert (forecast.shape, actual.shape) == ((366 * 24, 4), (366 * 288, 4))
    published = pd.read_csv(folder / "timeseries_data_files/WIND/REAL_TIME_wind.csv")
    row = published.query("Month == 7 and Day == 15 and Period == 14").iloc[0]
    assert actual.loc["2020-07-15 01:05"].tolist() == row[actual.columns].tolist()
    assert (forecast.loc["2020-01-01 01:00", "303_WIND_1"], capacity["303_WIND_1"]) == (634.9, 847)
    with pytest.raises(InputError, match="Did you mean '303_WIND_1'"):
        read_rts_gmlc_history(folder, "303_WIND")
