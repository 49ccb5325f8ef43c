"""A fitted set on a net."""

import copy
import functools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pp_robust
from pp_robust import fit_uncertainty, set_uncertainty
from pp_robust.uncertainty.ellipsoids import Region
from pp_robust_converters.model import Ellipsoid
from pp_robust_converters.store.profiles import read_profiles
from tests.support.effort import seeded
from tests.support.histories import day_of, windy
from tests.support.nets import two_bus, wide

FORECAST, ACTUAL = windy(60, farms=["north", "south"])
KINDS = ("multi_ellipsoid", "ellipsoid", "box", "across_farms")


@functools.cache
def model(kind):
    options = {"window": 3, "coverage": 0.7} if kind == "multi_ellipsoid" else {}
    return fit_uncertainty(FORECAST, ACTUAL, 100, kind=kind, samples=500, **options)


def a_set(kind="multi_ellipsoid", day=5):
    return model(kind).set_for(day_of(FORECAST, day))


@functools.cache
def _farms():
    net = two_bus([260.0] * 6, limit=400.0)
    net.gen["max_p_mw"] = 300.0
    pp.create_sgen(net, 0, 1.0, name="fixed", scaling=0.5, controllable=False)
    pp.create_sgen(net, 1, 0.0, name="free", controllable=True, min_p_mw=0.0, max_p_mw=100.0)
    pp.create_poly_cost(net, 1, "sgen", 0.0)
    return net


def farms():
    return copy.deepcopy(_farms())


def stored(net, elements=(0, 1)):
    """The forecast and the set, read from the tables as docs/format.md describes them."""
    frames, elements = read_profiles(net).frames, list(elements)
    fixed = frames["sgen", "p_mw"] * net.sgen["scaling"]
    forecast = frames["sgen", "max_p_mw"].combine_first(fixed)[elements].to_numpy()
    up, down = (frames["sgen", f"uncertainty_{side}_mw"][elements] for side in ("up", "down"))
    ellipsoids = []
    for _, rows in net.market_ellipsoid.groupby("ellipsoid") if "market_ellipsoid" in net else ():
        axes = rows.pivot(index=["period", "source", "centre_mw"], columns="axis", values="axis_mw")
        period, key, centre = (axes.index.get_level_values(n).to_numpy() for n in range(3))
        source = pd.Index(net.sgen.loc[elements, "market_key"]).get_indexer(key)
        ellipsoids.append(Ellipsoid(period, source, centre, axes.fillna(0).to_numpy()))
    return forecast, Region(-down.to_numpy(), up.to_numpy(), ellipsoids)


@pytest.mark.parametrize("kind", KINDS)
@seeded(2)
@given(day=st.integers(0, 59))
def test_the_stored_set_is_the_fitted_one(kind, day):
    net, fitted = farms(), a_set(kind, day)
    set_uncertainty(net, "sgen", [0, 1], fitted)
    forecast, region = stored(net)
    np.testing.assert_allclose(forecast, fitted.forecast)
    np.testing.assert_allclose(region.lower, np.minimum(fitted.lower - forecast, 0), atol=1e-9)
    np.testing.assert_allclose(region.upper, np.maximum(fitted.upper - forecast, 0), atol=1e-9)
    assert (fitted.lower >= 0).all(axis=None) and (fitted.upper <= 100).all(axis=None)
    if kind == "box":
        return
    rng = np.random.default_rng(day)
    corners = [region.maximise(rng.normal(size=(6, 2))).point for _ in range(3)]
    middle = np.mean(corners, axis=0)
    for corner in corners:
        assert fitted.contains(fitted.forecast + middle + 0.999 * (corner - middle))
        assert not fitted.contains(fitted.forecast + middle + 1.01 * (corner - middle))


@pytest.mark.parametrize("how", ["json", "excel", "reindex"])
def test_a_set_survives_files_and_reindexing(how, tmp_path):
    net, elements = farms(), (0, 1)
    set_uncertainty(net, "sgen", {"south": "free", "north": "fixed"}, a_set("across_farms"))
    (forecast, region), weights = stored(net), np.arange(12.0).reshape(6, 2) - 4
    if how == "reindex":
        pp.toolbox.reindex_elements(net, "sgen", elements := [7, 3])
    else:
        path = str(tmp_path / ("net.json" if how == "json" else "net.xlsx"))
        getattr(pp, f"to_{how}")(net, path)
        net = getattr(pp, f"from_{how}")(path)
    again, back = stored(net, elements)
    np.testing.assert_allclose(again, forecast)
    assert back.maximise(weights).bound == pytest.approx(region.maximise(weights).bound, rel=1e-7)


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize("market", ["day_ahead", "real_time"])
def test_the_other_markets_take_the_bounds(market):
    net, fitted = farms(), a_set()
    net.sgen["uncertainty_percent"] = 10.0
    pp_robust.set_profile(net, "sgen", "uncertainty_mw", pd.DataFrame({0: [1.0] * 6}))
    set_uncertainty(net, "sgen", [0, 1], fitted)
    result = pp_robust.clear(net, market)
    assert result.robust
    down = (fitted.forecast - fitted.lower).clip(lower=0)
    np.testing.assert_allclose(wide(result.uncertainty, "down_mw"), down, atol=1e-9)


def test_detaching_after_apply_keeps_the_forecast():
    net, fitted = farms(), a_set()
    set_uncertainty(net, "sgen", [0, 1], fitted)
    pp_robust.clear(net)
    pp_robust.apply(net, 2)
    set_uncertainty(net, "sgen", [0, 1], None)
    result = pp_robust.clear(net)
    assert result.uncertainty.empty and "market_ellipsoid" not in net
    assert not net.market_series["series"].str.contains("uncertainty").any()
    np.testing.assert_allclose(wide(result.unit, "p_mw", et="sgen"), fitted.forecast, atol=1e-6)


def test_a_new_day_replaces_the_old_and_other_elements_keep_theirs():
    net, fresh = farms(), farms()
    for own in (net, fresh):
        pp.create_sgen(own, 0, 5.0, controllable=False, uncertainty_mw=2.0)
        pp_robust.set_profile(own, "sgen", "scaling", pd.DataFrame({0: np.linspace(1, 2, 6)}))
    set_uncertainty(net, "sgen", [0, 1], a_set("ellipsoid", day=1))
    for own in (net, fresh):
        set_uncertainty(own, "sgen", [0, 1], a_set())
    assert net.market_ellipsoid.equals(fresh.market_ellipsoid)
    assert set(net.market_series["series"]) == set(fresh.market_series["series"])
    assert net.sgen.at[2, "uncertainty_mw"] == 2
    power = read_profiles(net).frames["sgen", "p_mw"][0] * np.linspace(1, 2, 6)
    np.testing.assert_allclose(power, a_set().forecast["north"])


def _short(net):
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [1.0, 2.0]}))


def _unscaled(net):
    net.sgen.loc[0, "scaling"] = 0.0


@pytest.mark.parametrize(
    ("edit", "et", "elements", "message"),
    [
        (None, "gen", [0, 1], "Only an 'sgen' or a 'load'"),
        (None, "sgen", 0, "one sgen of its own"),
        (None, "sgen", [0, 0], "one sgen of its own"),
        (None, "sgen", [0, 9], "is no index or name"),
        (None, "sgen", {"north": 0, "west": 1}, "Give north, south"),
        (_short, "sgen", [0, 1], "same length"),
        (_unscaled, "sgen", [0, 1], "net.sgen.scaling of sgen 0"),
        (lambda net: pp.create_load(net, 0, 1, controllable=True), "load", [0, 1], "controllable"),
    ],
)
def test_a_refused_set_leaves_the_net_as_it_was(edit, et, elements, message):
    net = farms()
    net.sgen["uncertainty_mw"] = 3.0
    if edit:
        edit(net)
    before = pp.to_json(net)
    with pytest.raises(pp_robust.InputError, match=message):
        set_uncertainty(net, et, elements, a_set())
    assert pp.to_json(net) == before


def test_the_worst_case_costs_more_with_more_confidence_and_bounds_each_day_in_the_set():
    north, bounds = [own["north"] for own in (FORECAST, ACTUAL)], []
    for confidence in (0.2, 0.5, 0.8):
        learnt = fit_uncertainty(*north, 100, window=3, confidence=confidence, samples=500)
        net, fitted = farms(), learnt.set_for(day_of(north[0], 5))
        set_uncertainty(net, "sgen", 0, fitted)
        result = pp_robust.clear(net, "worst_case")
        assert result.robust
        bounds.append(result.run.loc[0, ["lower_bound", "upper_bound"]].tolist())
    assert bounds[0][1] < bounds[1][0] and bounds[1][1] < bounds[2][0]

    days = [day for _, day in learnt.sample(fitted.forecast, 200).items() if fitted.contains(day)]
    set_uncertainty(net, "sgen", 0, None)
    for day in sorted(days, key=sum)[:3]:
        pp_robust.set_profile(net, "sgen", "p_mw", (day / 0.5).to_frame(0))
        assert bounds[0][1] < pp_robust.clear(net).cost <= bounds[2][1]
