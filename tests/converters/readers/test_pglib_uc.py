"""PGLib-UC instances."""

import json

import numpy as np
import pytest

from pp_robust import InputError, MarketWarning, clear, from_pglib_uc
from pp_robust_converters.store.profiles import read_profiles


def instance():
    coal = {
        "must_run": 1,
        "power_output_minimum": 50,
        "power_output_maximum": 200,
        "ramp_up_limit": 60,
        "ramp_down_limit": 70,
        "ramp_startup_limit": 50,
        "ramp_shutdown_limit": 55,
        "time_up_minimum": 4,
        "time_down_minimum": 3,
        "power_output_t0": 100,
        "unit_on_t0": 1,
        "time_up_t0": 9,
        "time_down_t0": 0,
        "startup": [{"lag": 3, "cost": 900}],
        "piecewise_production": [
            {"mw": 50, "cost": 800},
            {"mw": 100, "cost": 1300},
            {"mw": 200, "cost": 2800},
        ],
    }
    gas = coal | {
        "must_run": 0,
        "power_output_minimum": 20,
        "power_output_maximum": 80,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 2,
        "startup": [{"lag": 1, "cost": 100}, {"lag": 3, "cost": 250}, {"lag": 6, "cost": 400}],
        "piecewise_production": [{"mw": 20, "cost": 700}, {"mw": 80, "cost": 2500}],
    }
    wind = {"power_output_minimum": [0, 5, 0], "power_output_maximum": [30, 10, 0]}
    return {
        "time_periods": 3,
        "demand": [130, 160, 190],
        "reserves": [10, 25, 0],
        "thermal_generators": {"coal": coal, "gas": gas},
        "renewable_generators": {"wind": wind},
    }


@pytest.fixture
def load(tmp_path):
    def load(content, encoding="utf-8"):
        path = tmp_path / "day.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding)
        return from_pglib_uc(path)

    return load


def with_gas(**changes):
    content = instance()
    content["thermal_generators"]["gas"] |= changes
    return content


def curve(*points):
    return [{"mw": mw, "cost": cost} for mw, cost in points]


def tiers(*steps):
    return [{"lag": lag, "cost": cost} for lag, cost in steps]


@pytest.mark.filterwarnings("error::pp_robust.MarketWarning")
def test_thermal_units(load):
    net = load(instance())
    expected = {
        "name": ["coal", "gas"],
        "committable": [False, True],
        "min_p_mw": [50, 20],
        "max_p_mw": [200, 80],
        "min_up_h": [4, 1],
        "min_down_h": [3, 1],
        "initial_status_h": [9, -2],
        "initial_p_mw": [100, 0],
        "ramp_up_mw_per_h": [60, 60],
        "ramp_down_mw_per_h": [70, 70],
        "startup_ramp_mw": [50, 50],
        "shutdown_ramp_mw": [55, 55],
        "max_reserve_up_mw": [150, 60],
        "reserve_shares_ramp": [True, True],
        "startup_cost": [900, 100],
        "warm_startup_cost": [np.nan, 250],
        "warm_after_h": [np.nan, 3],
        "cold_startup_cost": [np.nan, 400],
        "cold_after_h": [np.nan, 6],
    }
    np.testing.assert_equal(net.gen[list(expected)].to_dict("list"), expected)
    assert net.pwl_cost.points.tolist() == [[[50, 100, 10], [100, 200, 15]], [[20, 80, 30]]]
    assert net.pwl_cost.cp0_eur.tolist() == [300, 100]


def test_profiles_and_renewables(load):
    net = load(instance(), "utf-16")
    assert {key: frame[0].tolist() for key, frame in read_profiles(net).frames.items()} == {
        ("load", "p_mw"): [130, 160, 190],
        ("market_reserve", "up_mw"): [10, 25, 0],
        ("sgen", "min_p_mw"): [0, 5, 0],
        ("sgen", "max_p_mw"): [30, 10, 0],
    }
    assert net.sgen.loc[0, ["controllable", "max_reserve_up_mw"]].tolist() == [True, 0]


@pytest.mark.filterwarnings("error::pp_robust.MarketWarning")
def test_reserve_within_the_ramp_forces_a_warm_start(load):
    # Coal gives 100, 150 and 190 MW, so in period 1 its ramp leaves 10 MW for reserve.
    coal_alone = 1300 + 2050 + 2650
    assert clear(load(instance() | {"reserves": [10, 10, 0]})).cost == pytest.approx(coal_alone)
    # For 45 MW of reserve, gas starts after three hours off and takes 20 MW from coal.
    with_start = coal_alone + 250 + 700 - 20 * 15
    assert clear(load(instance() | {"reserves": [10, 45, 0]})).cost == pytest.approx(with_start)


def test_unit_with_one_output_and_no_renewables(load):
    content = with_gas(power_output_maximum=20, piecewise_production=curve((20, 700)))
    net = load(content | {"renewable_generators": {}})
    assert (net.pwl_cost.cp0_eur[1], net.pwl_cost.points[1][0][2], len(net.sgen)) == (700, 0, 0)


def test_hourly_ramps_also_bind_at_a_start_and_a_stop(load):
    with pytest.warns(MarketWarning, match="For gas, ramp_shutdown_limit is lowered"):
        net = load(with_gas(ramp_up_limit=10, ramp_down_limit=15))
    assert (net.gen.startup_ramp_mw[1], net.gen.shutdown_ramp_mw[1]) == (30, 35)


def test_unknown_keys_are_stated(load):
    with pytest.warns(MarketWarning, match="left out: shutdown_cost, storage"):
        load(with_gas(shutdown_cost=5) | {"storage": {}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power_output_maximum": 10}, "power_output_maximum is 10. Give 20 or more"),
        ({"ramp_up_limit": "60"}, 'ramp_up_limit is "60". Give a finite number'),
        ({"ramp_up_limit": np.nan}, "ramp_up_limit is NaN"),
        ({"time_up_minimum": 1.5}, "time_up_minimum is 1.5. Give a whole number"),
        ({"must_run": "no"}, "must_run is .no.. Give 0 or 1"),
        ({"time_down_t0": 0}, "time_down_t0 is 0. Give 1 or more"),
        ({"startup": []}, "startup is a list of 0"),
        ({"startup": tiers((1, 1), (2, 2), (3, 3), (4, 4))}, "startup .* at most three tiers"),
        ({"startup": tiers((1, 9), (2, 5))}, r"startup\[1\].cost is 5. Give 9 or more"),
        ({"startup": tiers((2, 1), (4, 5))}, r"startup\[0\].lag is 2"),
        ({"piecewise_production": curve((20, 1), (70, 2))}, r".*\[1\].mw is 70"),
        ({"piecewise_production": curve((20, 0), (50, 90), (80, 99))}, ".*not convex"),
    ],
)
def test_bad_unit_is_named(load, changes, message):
    with pytest.raises(InputError, match=r"day.json: thermal_generators\['gas'\]\." + message):
        load(with_gas(**changes))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"reserves"', '"reserve"', "reserves is missing"),
        ("[130, 160, 190]", "[130, 160]", "demand is a list of 2. Give a list of 3"),
        ("[130, 160, 190]", "[130, null, 190]", r"demand\[1\] is null"),
        ("[0, 5, 0]", "[0, 15, 0]", "In period 1 it is above power_output_maximum"),
        ('"gas"', '"coal"', "has the key coal twice"),
        ("}}}", "}", "not valid JSON .*line 1"),
    ],
)
def test_bad_file(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(json.dumps(instance()).replace(old, new))
