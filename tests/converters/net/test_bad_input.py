"""Each fault gets its own message, and leaves the net as it was."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust_converters.net import checks
from tests.support.nets import add_line, assert_same_net, two_bus


def refused(net, message, **options):
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match=message):
        pp_robust.clear(net, **options)
    assert_same_net(net, before)


@pytest.mark.parametrize(
    ("et", "cells", "message"),
    [
        ("load", {"p_mw": np.nan}, "net.load.p_mw of load 0 is NaN. Give a finite"),
        ("load", {"p_mw": np.inf}, "net.load.p_mw of load 0 is inf"),
        ("load", {"bus": 9}, "net.load.bus of load 0 is 9. net.bus has no such bus"),
        ("load", {"uncertainty_mw": -1.0}, "uncertainty_mw of load 0 is -1.0. Give 0 or more"),
        ("load", {"uncertainty_mw": np.inf}, "uncertainty_mw of load 0 is inf"),
        ("load", {"uncertainty_mw": "5 MW"}, "is '5 MW'. Give a number"),
        ("load", {"uncertainty_mw": 1.0, "uncertainty_percent": 5.0}, "Keep one of the two"),
        ("load", {"uncertainty_mw": 1.0, "controllable": True}, "cannot be uncertain"),
        ("load", {"min_up_h": 2.0}, "Only gen, sgen, ext_grid take this column"),
        ("gen", {"uncertainty_mw": 2.0}, "Only load, sgen take this column"),
        ("gen", {"min_p_mw": 150.0}, "min_p_mw of gen 0 is 150.0. That is above max_p_mw"),
        ("gen", {"committable": "no"}, "committable of gen 0 is 'no'. Give True or False"),
        ("gen", {"committable": True, "max_p_mw": np.nan}, "needs both min_p_mw and max_p_mw"),
        ("gen", {"ramp_up_mw_per_h": -5.0}, "ramp_up_mw_per_h of gen 0 is -5.0"),
        ("gen", {"startup_cost": np.inf}, "startup_cost of gen 0 is inf"),
        ("gen", {"initial_status_h": 0.0}, "hours on as a positive number"),
        ("gen", {"initial_status_h": -2.0, "initial_p_mw": 5.0}, "says that the unit is off"),
        ("gen", {"initial_status_h": -1.0, "min_down_h": 3.0}, "min_down_h forbids"),
        ("gen", {"cold_startup_cost": 5.0}, "cold_after_h of gen 0 is NaN"),
        ("gen", {"startup_cost": 9.0, "warm_startup_cost": 5.0, "warm_after_h": 2.0}, "no less"),
        ("line", {"x_ohm_per_km": 0.0}, "x_ohm_per_km of line 0 is 0.0. .* closed switch"),
        ("line", {"length_km": np.nan}, "length_km of line 0 is NaN"),
        ("line", {"to_bus": 7}, "to_bus of line 0 is 7"),
        ("line", {"max_loading_percent": -1.0}, "max_loading_percent of line 0 is -1.0"),
        ("bus", {"vn_kv": 0.0}, "vn_kv of bus 0 is 0.0"),
        ("poly_cost", {"cp1_eur_per_mw": np.nan}, "cp1_eur_per_mw of poly_cost 0 is NaN"),
        ("poly_cost", {"cp2_eur_per_mw2": -0.1}, "not convex"),
        ("poly_cost", {"element": 5}, "element of poly_cost 0 is 5. net.gen has no such row"),
        ("poly_cost", {"element": 1}, "gen 1 has duplicate cost rows: row 0 .* row 1"),
        ("poly_cost", {"et": "generator"}, "That table has no costs"),
    ],
)
def test_a_bad_cell(et, cells, message):
    net = two_bus()
    for column, value in cells.items():
        net[et].loc[0, column] = value
    refused(net, message)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0, 50, 30], [50, 100, 20]], "not convex"),
        ([[0, 40, 20], [50, 100, 30]], "each from where the last one ends"),
        ([[0, 100, np.nan]], "all numbers"),
        ([[0, 100]], "from, to, slope"),
    ],
)
def test_a_bad_curve(points, message):
    net = two_bus()
    net.poly_cost = net.poly_cost.iloc[:1]
    pp.create_pwl_cost(net, 1, "gen", points)
    refused(net, f"points of pwl_cost 0 .*{message}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budgett": 1}, "Did you mean 'budget'"),
        ({"budget": -1}, "budget is -1. Give 0 or more"),
        ({"budget": np.nan}, "budget is nan"),
        ({"mip_gap": "0.01"}, "mip_gap is '0.01'"),
        ({"cost_segments": 2.5}, "whole number"),
        ({"time_limit_s": True}, "time_limit_s is True"),
        ({"period_minutes": 0}, "positive number of minutes"),
        ({"market": "day-ahead"}, "Did you mean 'day_ahead'"),
        ({"solver": "abacus"}, "no solver 'abacus'"),
    ],
)
def test_a_bad_option(options, message):
    refused(two_bus(), message, **options)


def test_a_fault_in_a_profile_names_its_period():
    net = two_bus()
    pp_robust.set_profile(net, "gen", "min_p_mw", pd.DataFrame({1: [0, 0, 120]}))
    refused(net, "min_p_mw of gen 1 is 120.0 in period 2")


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
def test_an_unbounded_market_names_the_missing_limits():
    net = two_bus()
    net.gen[["min_p_mw", "max_p_mw"]], net.line["max_loading_percent"] = np.nan, np.nan
    refused(net, "unbounded.* net.gen.max_p_mw of gen 0, net.gen.min_p_mw of gen 1")


def test_faults_of_the_whole_net():
    net = two_bus()
    net.gen["in_service"] = False
    refused(net, "no unit in service")
    net = two_bus()
    add_line(net, 0, 1, x=-10.0)
    refused(net, "reactances cancel")
    net = two_bus()
    pp.create_switch(net, 0, 0, "l")
    net.line = net.line.iloc[:0]
    refused(net, "element of switch 0 is 0. net.line has no such row")
    with pytest.raises(pp_robust.InputError, match="Expected a pandapower net, got str"):
        pp_robust.clear("case9.m")


def test_a_market_past_the_size_limit():
    net = two_bus()
    pp.create_gens(net, [0] * 200, 0.0, min_p_mw=0.0, max_p_mw=1.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: np.ones(8760)}))
    refused(net, f"1,769,520 periods times units; the limit is {checks.MOST_UNIT_PERIODS:,}")
