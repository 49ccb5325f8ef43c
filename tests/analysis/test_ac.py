import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust import check_ac
from tests.support.nets import add_line, empty_net, two_bus


def by_hand(net, load, local):
    """pandapower's own power flow, with the powers written in."""
    net = copy.deepcopy(net)
    net.load["p_mw"], net.gen.loc[1, "p_mw"] = load, local
    pp.runpp(net)
    return net


def test_each_period_is_a_power_flow_with_its_violations():
    net = two_bus([40.0, 80.0])
    net.gen.loc[1, "vm_pu"] = 0.97
    net.bus["min_vm_pu"] = [np.nan, 0.98]
    pp_robust.clear(net)
    before = pp.to_json(net)
    check, peak = check_ac(net, max_vm_pu=0.99), by_hand(net, 80, 30)
    assert pp.to_json(net) == before and not check.ok
    rows = check.violations.query("period == 1")
    assert rows[["kind", "et", "element", "limit"]].to_numpy().tolist() == [
        ["overload", "line", 0, 100],
        ["undervoltage", "bus", 1, 0.98],
        ["overvoltage", "bus", 0, 0.99],
    ]
    assert rows["value"].tolist() == pytest.approx([peak.res_line["loading_percent"][0], 0.97, 1])
    assert check.summary["slack_mw"][1] == pytest.approx(peak.res_line["pl_mw"][0])
    assert check.summary["violations"].tolist() == [3, 3]


@pytest.mark.parametrize("market", ["day_ahead", "worst_case"])
def test_a_worst_point_is_answered_before_the_power_flow(market):
    """Gen 1 can add only 5 MW, so the line must keep room, and is full at the worst point."""
    net = two_bus()
    net.load["uncertainty_mw"], net.gen["max_reserve_up_mw"] = 15.0, [99.0, 5.0]
    pp_robust.clear(net, market)
    assert check_ac(net).ok
    worst = check_ac(net, worst=True).summary
    expected = by_hand(net, 95, 45).res_line["loading_percent"].tolist()
    assert worst["max_loading_percent"].tolist() == pytest.approx(expected)
    assert worst["unanswered_mw"].tolist() == [0]


def test_a_deviation_of_ones_own_may_pass_the_reserve():
    net = two_bus()
    net.gen["max_reserve_up_mw"] = 5.0
    pp.create_sgen(net, 1, 0.0, min_p_mw=0.0, max_p_mw=20.0, controllable=True)
    pp_robust.clear(net)
    with pytest.raises(pp_robust.InputError, match="no worst point"):
        check_ac(net, worst=True)
    row = check_ac(net, load=pd.DataFrame({0: [4.0]}), sgen=pd.DataFrame({0: [-8.0]})).summary
    assert row["unanswered_mw"][0] == pytest.approx(7, abs=1e-4)
    net.sgen["p_mw"] = 12.0
    expected = by_hand(net, 84, 15).res_line["loading_percent"][0]
    assert row["max_loading_percent"][0] == pytest.approx(expected)


def test_the_real_time_policy_moves_a_second_ext_grid():
    net = empty_net(3)  # pandapower solves nothing where every bus is a slack
    add_line(net, 1, 2)
    add_line(net, 0, 1, limit=50.0)
    for bus, price, reserve in ((0, 10, 0.0), (1, 30, 99.0)):
        pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=100, max_reserve_up_mw=reserve)
        pp.create_poly_cost(net, bus, "ext_grid", price)
    pp.create_load(net, 0, 40.0, uncertainty_up_mw=20.0)
    pp_robust.clear(net, "real_time")
    check = check_ac(net, load=pd.DataFrame({0: [20.0]}))
    assert check.summary["max_loading_percent"][0] == pytest.approx(40, abs=0.1)


def test_a_power_flow_that_does_not_converge_is_a_violation():
    net = two_bus([40.0, 80.0])
    net.line["x_ohm_per_km"] = 280.0  # passes at most 110^2 / 280 = 43 MW
    pp_robust.clear(net)
    check = check_ac(net)
    assert check.summary["converged"].tolist() == [True, False]
    assert check.violations["kind"].tolist()[-1] == "not_converged"
    with pytest.raises(pp_robust.InputError, match="from 0 to 1"):
        check_ac(net, [0, 2])


def test_a_load_that_bids_gives_way_to_its_own_deviation():
    net = two_bus(load=30.0)
    net.gen["max_reserve_up_mw"] = 0.0
    net.load = net.load.assign(uncertainty_up_mw=10.0, max_reserve_up_mw=10.0)
    pp_robust.create_bid(net, "load", 20, 25.0, load=0)
    pp_robust.clear(net)
    row = check_ac(net, load=pd.DataFrame({0: [10.0]})).summary.iloc[0]
    expected = by_hand(net, 50, 0).res_line["loading_percent"][0]
    assert (row["max_loading_percent"], row["unanswered_mw"]) == (pytest.approx(expected), 0)
