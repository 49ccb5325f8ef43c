"""What a run warns of, and what it does not."""

import copy
import re
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pypower.case9 import case9

import pp_robust
from pp_robust.options import MARKETS
from tests.support.nets import assert_same_net, two_bus
from tests.support.warned import notes_of, one_bus, three_lines, vary

DEAR = {"price": 70.0, "high": 999.0}
THERMAL = {"price": 20.0, "low": 40.0, "startup_cost": 500.0}


def told(net, run=pp_robust.clear, **options):
    """The result, and its one warning."""
    result, (text,) = notes_of(run, net, **options)
    return result, text


def silent(net, run=pp_robust.clear, **options):
    result, notes = notes_of(run, net, **options)
    assert not notes
    return result


def windy(**columns):
    net = one_bus([80.0] * 3, DEAR)
    pp.create_sgen(net, 0, 50.0, name="Wind", **columns)
    return vary(net, "sgen", "p_mw", [0.0, 10.0, 200.0])


def test_one_warning_names_all_that_is_unread():
    net = windy(controllable=True, min_p_mw=0.0, max_p_mw=50.0)
    pp.create_sgen(net, 0, 1.0, ramp_up_mw_per_h=5.0)
    pp.create_poly_cost(net, 1, "sgen", 3.0)
    net.bus["startup_cost"] = 9.0
    net["market_reserves"] = pd.DataFrame({"up_mw": [5.0]})
    text = told(net)[1]
    assert re.search(r"profile of net.sgen.p_mw is not read for sgen 0\..*set_curtailable", text)
    assert "net.sgen.ramp_up_mw_per_h is not read for sgen 1." in text
    assert "net.poly_cost is not read for row 1." in text
    assert "net.bus.startup_cost is not read" in text
    assert "Did you mean 'market_reserve'" in text


def test_the_warning_comes_with_an_error_too_and_as_an_error_leaves_the_net():
    net = one_bus(50.0, THERMAL)
    before = copy.deepcopy(net)
    strict = warnings.catch_warnings(action="error", category=pp_robust.MarketWarning)
    with pytest.raises(pp_robust.MarketWarning), strict:
        pp_robust.clear(net)
    assert_same_net(net, before)
    net.load["p_mw"] = 10.0
    with pytest.warns(match="startup_cost is not read"), pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(net)


def test_a_cost_row_that_bids_replace():
    net = one_bus(50.0, DEAR)
    pp_robust.create_bid(net, "generation", 60.0, 5.0, unit=0)
    assert "runs by its bids alone" in told(net, market="security")[1]


def test_committed_in_a_market_that_commits():
    net = vary(one_bus([80.0] * 4, THERMAL, DEAR), "gen", "committed", [1, 0, 0, 1])
    assert "committed is not read, and the schedule of gen 0 departs" in told(net)[1]


@pytest.mark.parametrize(("columns", "warns"), [({"startup_cost": 500.0}, True), ({}, False)])
def test_limits_of_zero_are_no_outage(columns, warns):
    net = one_bus([80.0] * 4, {"price": 20.0, "low": 40.0, **columns}, DEAR)
    vary(vary(net, "gen", "min_p_mw", [40, 0, 0, 40]), "gen", "max_p_mw", [100, 0, 0, 100])
    assert ("create_outage" in "".join(notes_of(pp_robust.clear, net)[1])) == warns


@pytest.mark.parametrize(
    ("et", "column", "instead"),
    [
        ("storage", "efficiency_percent", "charge_efficiency_percent"),
        ("storage", "self-discharge_percent_per_day", "self_discharge_percent_per_h"),
        ("storage", "efficiency_dispatch", "discharge_efficiency_percent"),
        ("gen", "start_up_cost", "startup_cost"),
        ("gen", "ramp_limit_up", "ramp_up_mw_per_h"),
        ("gen", "ramp_30", "ramp_up_mw_per_h"),
        ("gen", "ramp_up_mw_per_min", "'ramp_up_mw_per_h'"),
        ("gen", "MinUpH", "'min_up_h'"),
        ("gen", "comittable", "'committable'"),
        ("gen", "startup_cost_series", "cannot vary"),
        ("load", "uncertainty_kw", "'uncertainty_mw'"),
        ("line", "emergency_limit", "'emergency_limit_mw'"),
    ],
)
def test_another_name_for_an_input(et, column, instead):
    net = two_bus()
    pp.create_storage(net, 1, 0.0, 20.0)
    net[et][column] = 0.8
    assert re.search(rf"net.{et}.{column} is not read\..*{instead}", told(net)[1])


@pytest.mark.parametrize("market", ["real_time", "security"])
def test_a_run_that_passes_over_the_day_ahead_commitment(market):
    net = one_bus([50.0, 50.0], {"price": 10.0}, {"price": 70.0, "low": 40.0, "min_up_h": 1.0})
    day_ahead = silent(net)
    assert "gen 1. Call set_commitment" in told(net, market=market)[1]
    pp_robust.set_commitment(net, day_ahead)
    assert silent(net, market=market).cost == pytest.approx(1000)
    silent(net)


@pytest.mark.parametrize("column", ["max_i_ka", "max_loading_percent", "df"])
def test_a_rating_of_zero_is_no_limit_to_the_model_and_the_audit(column):
    net = three_lines(150.0)
    net.line[column] = 0.0
    result, text = told(net)
    assert f"net.line.{column} is 0 for line 0, 1, 2" in text
    assert result.cost == pytest.approx(1500)
    assert pp_robust.verify(net).ok


@pytest.mark.parametrize(
    ("load", "low", "columns", "column"),
    [
        ([50.0, 50.0], 0.0, {"initial_status_h": -9, "ramp_up_mw_per_h": 6000}, "startup_ramp_mw"),
        ([50.0, 50.0], 20.0, {"initial_status_h": -9, "ramp_up_mw_per_h": 60}, "startup_ramp_mw"),
        ([50.0, 5.0], 20.0, {"ramp_down_mw_per_h": 60}, "shutdown_ramp_mw"),
    ],
)
def test_a_default_ramp_that_changes_the_result(load, low, columns, column):
    net = one_bus(load, {"price": 20.0, "low": low, **columns}, DEAR)
    held, text = told(net)
    assert f"{column} is empty for gen 0," in text
    net.gen[column] = 100.0
    assert silent(net).cost < held.cost - 1


def test_a_unit_marked_off_but_run():
    net = one_bus(50.0, DEAR, {"price": 200.0, "low": 10.0, "initial_status_h": -9})
    assert "gen 1 is marked off" in told(net)[1]
    net.gen["committable"] = True
    assert silent(net).cost == pytest.approx(3500)


@pytest.mark.parametrize("market", MARKETS)
def test_a_clean_net_and_its_reruns_are_silent(market):
    net = two_bus([60.0, 80.0])
    net.gen = net.gen.assign(owner="A", fuel="gas", co2=0.4, max_p_mw_old=5.0, min_q_mvar=-9.0)
    pp.create_sgen(net, 1, 5.0, min_p_mw=0.0, max_p_mw=9.0, scaling=0.5, startup_cost=0.0)
    pp.create_poly_cost(net, pp.create_sgen(net, 1, 5.0, in_service=False), "sgen", 4.0)
    vary(vary(net, "load", "q_mvar", [1.0, 2.0]), "gen", "vm_pu", [1.0, 1.01])
    silent(net, market=market)
    pp_robust.apply(net, 1)
    silent(pp.from_json_string(pp.to_json(net)), market=market)


def typical():
    net = pp_robust.from_matpower(case9())
    pp_robust.add_typical_data(net, load_shape=[0.4, 1.0, 0.3], replace_zero_minimum=True)
    return net


@pytest.mark.parametrize(
    "case",
    [
        pp_robust.cases.three_bus,
        pp_robust.cases.four_bus,
        pp_robust.cases.six_bus,
        lambda: pp_robust.from_matpower(case9()),
        typical,
    ],
)
def test_shipped_cases_are_silent(case):
    silent(case())


def test_a_simulation_tells_once_and_only_what_neither_market_reads():
    load = [80.0, 10.0, 80.0, 80.0]
    net = one_bus(load, THERMAL, DEAR)
    pp.create_storage(net, 0, 0.0, 9.0, soc_percent=50.0)
    pp.create_storage(
        net, 0, 0.0, 9.0, soc_percent=50.0, min_p_mw=-1, max_p_mw=1, controllable=True
    )
    pp_robust.set_options(net, shortage_price=1000, ramping="frp")
    pp_robust.create_ftr(net, 0, 0, 5.0)
    actual = {("load", "p_mw"): pd.DataFrame({0: load})}
    silent(net, pp_robust.simulate, actual=actual, day_hours=2, window=1)
    net.load["service_security"] = 0.5
    actual["gen", "p_mw"] = actual["gen", "committed"] = pd.DataFrame({0: [0.0] * 4})
    text = told(net, pp_robust.simulate, actual=actual, day_hours=2, window=1)[1]
    names = "net.load.service_security", "net.gen.p_mw", "net.gen.committed"
    assert [text.count(name) for name in names] == [1, 1, 1]


def test_a_sweep_and_a_comparison_tell_once():
    net = one_bus(50.0, DEAR)
    pp.create_load(net, 0, 0.0, min_p_mw=0.0, max_p_mw=5.0, controllable=True)
    net.load.loc[0, "uncertainty_mw"] = 5.0
    grid = {"grid": {"load_scale": [1.0, 1.1]}, "workers": 1}
    silent(net, pp_robust.sweep, **grid)
    silent(net, pp_robust.compare_reserve)
    net.gen["min_up_h"] = 2.0
    assert told(net, pp_robust.sweep, **grid)[1].count("net.gen.min_up_h") == 1
    assert told(net, pp_robust.compare_reserve)[1].count("net.gen.min_up_h") == 1


def test_set_curtailable_moves_the_profiles_to_the_limit():
    net = windy(scaling=0.5)
    pp.create_sgen(net, 0, 8.0, scaling=0.5)
    other = pp.create_sgen(net, 0, 1.0)
    for _ in range(2):
        pp_robust.set_curtailable(net, ["Wind", 1])
        assert pp_robust.get_profile(net, "sgen", "max_p_mw")[0].tolist() == [0, 5, 100]
        assert net.sgen.loc[1, "max_p_mw"] == 4
    assert not net.sgen.loc[other, "controllable"]
    assert silent(net).cost == pytest.approx(70 * (75 + 70))
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match="Did you mean 'Wind'"):
        pp_robust.set_curtailable(net, [other, "Wnd"])
    assert_same_net(net, before)


@pytest.mark.parametrize("start", [None, "2024-01-01", "2024-03-31 00:00"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_get_profile_returns_what_was_set(start, zone):
    net = two_bus()
    index = start and pd.date_range(start, periods=4, freq="h", tz=zone)
    frame = pd.DataFrame({0: [1.0, 2, 3, 4], 1: [5.0, 6, 7, 8]}, index)
    pp_robust.set_profile(net, "gen", "max_p_mw", frame)
    back = pp_robust.get_profile(net, "gen", "max_p_mw")
    assert back.to_dict() == frame.to_dict()
    with pytest.raises(pp_robust.InputError, match=r"no profile.*gen\.max_p_mw"):
        pp_robust.get_profile(net, "load", "p_mw")


def test_a_cost_profile_goes_by_its_units_name(tmp_path):
    net = two_bus(20.0)
    net.gen["name"] = ["Coal", "Gas"]
    net.poly_cost = net.poly_cost.iloc[::-1].reset_index(drop=True)
    vary(net, "poly_cost", "cp1_eur_per_mw", [5.0, 50.0], "Gas")
    np.testing.assert_allclose(silent(net).period["cost"], [100, 200])
    (tmp_path / "fuel.csv").write_text("Coal\n1\n2\n")
    pp_robust.read_profile(net, "poly_cost", "cp1_eur_per_mw", tmp_path / "fuel.csv")
    assert pp_robust.get_profile(net, "poly_cost", "cp1_eur_per_mw")[1].tolist() == [1, 2]


def test_shares_above_one_are_told_in_the_one_warning_at_the_callers_line():
    net = two_bus(10.0)
    net.gen["outage_generation_share"] = 0.7
    pp_robust.create_contingencies(net, {"gen": [0, 1]})
    with pytest.warns(pp_robust.MarketWarning) as caught:
        pp_robust.clear(net, "security", shortage_price=100, budget=1)
    (told,) = (own for own in caught if own.category is pp_robust.MarketWarning)
    assert "lost units sum to 1.4" in str(told.message) and "budget" in str(told.message)
    assert told.filename == __file__
