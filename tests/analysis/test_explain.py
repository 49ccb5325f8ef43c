"""A price taken apart into limits, worst points and marginal units."""

import copy

import pandapower as pp
import pytest

import pp_robust
from pp_robust import explain_price
from tests.markets.side.test_unit_limits import MARKETS
from tests.support.nets import add_gen, add_line, empty_net, scarce_reserve, two_bus


def test_the_papers_highest_price():
    net = pp_robust.cases.six_bus()
    pp_robust.clear(net)
    why = explain_price(net, "Bus 4", 20)
    assert why.lmp == pytest.approx(43.71, abs=0.005)
    assert why.limits["cause"].tolist() == ["energy", "reserve"] and why.limits["element"][1] == 1
    assert why.units["marginal_cost"].tolist() == pytest.approx([32.638, 14.972])  # Table IV
    for table in (why.limits, why.units):
        assert table["contribution"].sum() == pytest.approx(why.lmp)
    assert why.worst_points["ump_up"].sum() == pytest.approx(25.94, abs=0.005)
    assert why.worst_points["contribution"].sum() == pytest.approx(why.limits["contribution"][1])
    assert "load 3 -31.15, load 0 +8.31" in why.worst_points["deviations"].tolist()
    assert repr(why).startswith("Bus 4 in period 20") and "Line 1-4" in repr(why)
    assert "Uncertainty at bus 1 -31.15, Load at bus 3 +8.31" in repr(why)


def test_the_marginal_units_move_as_they_do_when_the_market_is_cleared_again():
    net = empty_net(3)
    for ends, limit in (((0, 1), 99.0), ((1, 2), 99.0), ((0, 2), 50.0)):
        add_line(net, *ends, limit=limit)
    add_gen(net, 0, 10.0)
    add_gen(net, 1, 30.0)
    pp.create_load(net, 2, 90.0)
    before = pp_robust.clear(net).unit["p_mw"]
    why = explain_price(net, 2)
    net.load["p_mw"] += 1
    moved = pp_robust.clear(net).unit["p_mw"] - before
    assert why.units.sort_values("element")["change_mw"].tolist() == pytest.approx(moved.tolist())
    assert why.units["contribution"].tolist() == pytest.approx([60, -10])
    cheap = explain_price(net, 0).limits
    assert cheap.loc[1, ["flow_per_mw", "contribution"]].tolist() == pytest.approx([-2 / 3, -40])


def test_a_unit_that_gives_up_reserve_has_an_opportunity_cost():
    net = scarce_reserve(45.0)
    net.gen.loc[1, "max_p_mw"] = 5.0
    pp_robust.clear(net, reserve_shortage_price=100.0)
    row = explain_price(net, 0).units.iloc[0]
    assert row[["marginal_cost", "opportunity_cost", "held_by"]].tolist() == [10, 100, "reserve"]
    net.load["uncertainty_up_mw"], net.gen["max_p_mw"] = 0.0, 5.0
    pp_robust.clear(net, shortage_price=500.0)
    row = explain_price(net, 0).units.iloc[0]
    assert row[["et", "change_mw", "contribution"]].tolist() == ["load", -1, 500]


def test_bad_questions_and_stale_results_are_refused():
    net = two_bus()
    pp.create_bus(net, 110.0)
    with pytest.raises(pp_robust.InputError, match="no market results"):
        explain_price(net, 0)
    pp_robust.clear(net)
    for bus, period, words in ((9, 0, "bus"), (0, 1, "from 0 to 0"), (2, 0, "has no price")):
        with pytest.raises(pp_robust.InputError, match=words):
            explain_price(net, bus, period)
    edited = copy.deepcopy(net)
    edited.poly_cost["cp1_eur_per_mw"] += 1
    with pytest.raises(pp_robust.InputError, match="changed since it was cleared"):
        explain_price(edited, 0)


def parts_of(table, key):
    return dict(zip(table[key], table["contribution"], strict=True))


@pytest.mark.parametrize("market", MARKETS)
def test_a_passed_interface_in_each_market(market):
    net = empty_net(2)
    add_line(net, 0, 1)
    for bus, price, high in ((0, 10.0, 100.0), (0, 15.0, 20.0), (1, 50.0, 100.0)):
        add_gen(net, bus, price, high=high, committable=False)
    pp.create_load(net, 1, 80.0)
    pp_robust.create_interface(net, {"line": [0]}, max_mw=30.0, violation_price=7.0, name="gate")
    pp_robust.create_energy_limit(net, {"gen": [0]}, max_mwh=70)
    pp_robust.clear(net, market=market)
    assert parts_of(explain_price(net, 1).units, "et") == pytest.approx(
        {"gen": 15, "market_interface": 7}
    )
    row = explain_price(net, 0).limits.iloc[1]
    assert row[["name", "limit_mw", "contribution"]].tolist() == ["gate", 30, pytest.approx(-7)]


@pytest.mark.parametrize("market", MARKETS)
def test_the_marginal_unit_makes_up_for_the_losses(market):
    net = two_bus(40.0)
    net.line["r_ohm_per_km"] = 3.0
    before = pp_robust.clear(net, market=market, losses=True).unit["p_mw"][0]
    assert explain_price(net, 0).limits["cause"].tolist() == ["energy", "losses"]
    change = explain_price(net, 1).units["change_mw"].item()
    net.load["p_mw"] += 0.1
    after = pp_robust.clear(net, market=market, losses=True).unit["p_mw"][0]
    assert change > 1.01 and change == pytest.approx((after - before) / 0.1, rel=2e-3)


def test_a_contingency_has_its_own_part_in_the_security_market():
    net = empty_net(2)
    for _ in range(2):
        add_line(net, 0, 1, limit=50.0)
    add_gen(net, 0, 10.0)
    add_gen(net, 1, 30.0, max_reserve_up_mw=5.0)
    pp.create_load(net, 1, 80.0)
    pp_robust.create_contingency(net, {"line": [0]}, name="first")
    pp_robust.clear(net, market="security")
    why = explain_price(net, 1)
    assert parts_of(why.limits, "cause") == pytest.approx({"energy": 10, "contingency": 20})
    assert why.limits["name"][1] == "first"
    assert why.units[["element", "change_mw"]].values.tolist() == [[1, pytest.approx(1)]]


@pytest.mark.parametrize("market", MARKETS[1:3])
def test_a_limit_that_binds_under_a_deviation(market):
    net = two_bus(45.0)
    net.load["uncertainty_mw"] = 10.0
    net.gen.loc[1, "max_reserve_up_mw"] = 2.0
    pp_robust.clear(net, market=market)
    why = explain_price(net, 0)
    assert why.limits["cause"].tolist() == ["energy", "reserve"]
    assert why.units["element"].tolist() == [0]
    assert ("ULMP" in repr(why), "load 0 +10" in repr(why)) == (market == "worst_case",) * 2


def test_a_load_that_bids_in_the_worst_case_market():
    net = two_bus([20.0, 20.0])
    net.load["uncertainty_mw"] = 5.0
    pp_robust.create_bid(net, "load", 100, 25.0, load=0)
    pp_robust.clear(net, market="worst_case")
    why = pp_robust.explain_price(net, 1)
    assert why.units["contribution"].sum() == pytest.approx(why.lmp)
    assert "none" not in why.units["et"].tolist()
