"""A price taken apart into limits, worst points and marginal units."""

import copy

import pandapower as pp
import pytest

import pp_robust
from pp_robust import explain_price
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
    assert "load 3 -31.15, load 0 +8.31" in repr(why)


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
    pp_robust.clear(net, market="security")
    with pytest.raises(pp_robust.InputError, match="Only day-ahead prices"):
        explain_price(net, 0)
