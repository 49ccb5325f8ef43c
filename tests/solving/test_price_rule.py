"""Prices where the duals are not unique, worked out by hand."""

import shutil

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust.solving import price_rule
from tests.support.nets import add_gen, add_line, audited, empty_net, two_bus, wide
from tests.support.round_market import MARKETS
from tests.support.scale import rescaled


def one_bus(load, *gens):
    net = empty_net(1)
    pp.create_load(net, 0, 0.0)
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: np.array(load, float)}))
    for price, low, high, columns in gens:
        add_gen(net, 0, price, low, high, **columns)
    return net


def merit_order(load):
    return one_bus(load, (20.0, 0.0, 100.0, {}), (70.0, 0.0, 50.0, {}))


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("shortage_price", [None, 5000.0])
def test_the_steps_of_a_merit_order(market, shortage_price):
    result = audited(merit_order([0, 60, 100, 150]), market=market, shortage_price=shortage_price)
    assert result.bus["lmp"].tolist() == pytest.approx([20, 20, 70, 70])
    assert result.bus["lmp_side"].tolist() == [1, 1, 1, -1]
    assert result.period["price_unique"].tolist() == [False, True, False, False]
    assert "not unique in 3 periods" in repr(result)


@pytest.mark.parametrize("shortage_price", [None, 5000.0])
@pytest.mark.parametrize(("load", "lmp", "side"), [(60, 20, 1), (100, 70, 1), (150, 70, -1)])
def test_the_first_period_alone(load, lmp, side, shortage_price):
    options = {"market": "real_time", "settle": "first", "shortage_price": shortage_price}
    result = audited(merit_order([load, load]), **options)
    assert result.bus.loc[0, ["lmp", "lmp_side"]].tolist() == pytest.approx([lmp, side])
    assert result.period["price_unique"][0] == (load == 60)


@pytest.mark.parametrize(("mw", "money"), [(1, 1), (1e-3, 1e4)])
def test_the_unit_that_sets_the_price_at_a_kink_explains_it(mw, money):
    net = rescaled(merit_order([0, 100, 150]), mw, money)
    pp_robust.clear(net)
    for period, (gen, price) in enumerate([(0, 20), (1, 70), (1, 70)]):
        units = pp_robust.explain_price(net, 0, period).units
        assert units["element"].tolist() == [gen]
        assert units["marginal_cost"].tolist() == pytest.approx([price * money / mw])


def test_a_unit_at_its_minimum_sets_the_price():
    base = 20.0, 300.0, 1000.0, {"min_down_h": 2.0, "startup_cost": 500.0}
    result = audited(one_bus([300, 80, 300, 800], base, (70.0, 40.0, 400.0, {})))
    assert result.bus["lmp"][2] == pytest.approx(20)


def test_an_hour_without_load_has_the_price_of_the_unit_that_runs():
    late = 20.0, 20.0, 100.0, {"initial_status_h": -9.0, "startup_ramp_mw": 10.0}
    result = audited(one_bus([0, 20, 70, 0], late, (70.0, 0.0, 1000.0, {})))
    assert result.bus["lmp"].tolist() == pytest.approx([70] * 4)


@pytest.mark.parametrize("shortage_price", [None, 5000.0])
def test_load_that_can_move_neither_way_has_the_marginal_cost_of_its_unit(shortage_price):
    starts = {"initial_status_h": -9.0, "startup_ramp_mw": 40.0}
    result = audited(one_bus([40, 60], (20.0, 40.0, 100.0, starts)), shortage_price=shortage_price)
    assert result.bus["lmp"].tolist() == pytest.approx([20, 20])
    assert result.bus["lmp_side"].tolist() == [0, 1]


@pytest.mark.parametrize("market", MARKETS)
def test_parallel_lines_that_are_just_full_share_their_price(market):
    net = two_bus(load=100.0)
    add_line(net, 0, 1, limit=50.0)
    net.gen["max_p_mw"] = 200.0
    result = audited(net, market=market)
    assert result.bus["lmp"].tolist() == pytest.approx([10, 30])
    assert result.branch["shadow_price"].tolist() == pytest.approx([20, 20])


@pytest.mark.parametrize("market", ["day_ahead", "real_time", "worst_case"])
def test_a_line_that_a_deviation_just_fills(market):
    """Only the far unit holds reserve, so more load needs the dear unit."""
    net = two_bus(load=40.0)
    net.load["uncertainty_up_mw"] = 10.0
    net.gen["max_reserve_up_mw"] = 100.0, 0.0
    result = audited(net, market=market)
    assert result.bus["lmp"].tolist() == pytest.approx([10, 30])
    assert not result.period["price_unique"][0]


@pytest.mark.parametrize("market", ["day_ahead", "security"])
def test_a_line_that_an_outage_just_fills(market):
    net = two_bus(load=50.0)
    add_line(net, 0, 1, limit=50.0)
    net.gen["max_reserve_up_mw"] = 100.0, 0.0
    pp_robust.create_contingency(net, {"line": [0]})
    assert audited(net, market=market).bus["lmp"].tolist() == pytest.approx([10, 30])


@pytest.mark.parametrize("market", MARKETS)
def test_a_full_line_to_a_load_that_no_unit_can_relieve(market):
    net = two_bus(load=50.0)
    net.gen["bus"] = 0
    result = audited(net, market=market)
    assert result.bus["lmp"].tolist() == pytest.approx([10, 10])
    assert result.bus["lmp_side"].tolist() == [1, -1]


def test_a_requirement_that_is_just_met_has_the_cost_of_more():
    net = one_bus([90], (10.0, 0.0, 100.0, {}), (30.0, 0.0, 50.0, {"max_reserve_up_mw": 0.0}))
    pp_robust.create_reserve_requirement(net, 10.0)
    result = audited(net)
    assert (result.bus["lmp"][0], result.reserve["up_price"][0]) == pytest.approx((30, 20))


def test_a_simulation_settles_no_hour_at_a_penalty():
    net = pp_robust.cases.six_bus()
    actual = pd.DataFrame(wide(pp_robust.clear(net).load, "p_mw"), columns=net.load.index)
    run = pp_robust.simulate(net, {("load", "p_mw"): actual}, shortage_price=1000)
    assert run.bus["lmp"].between(0, 100).all()
    assert run.bus.query("period == 22")["lmp"].iloc[0] == pytest.approx(14.972, abs=1e-3)
    assert not run.period["price_unique"][22]


@pytest.mark.parametrize(("solver", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
@pytest.mark.parametrize("market", MARKETS)
def test_another_solver_gives_the_same_prices(market, solver, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    result = audited(merit_order([0, 100, 150]), market=market, solver=solver)
    assert result.bus["lmp"].tolist() == pytest.approx([20, 70, 70])


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("make", [lambda: merit_order([60, 100]), lambda: two_bus(load=50.0)])
def test_the_audit_finds_a_valid_price_that_breaks_the_rule(market, make, monkeypatch):
    def least(face, optimum, demand, prices, kinks):
        face.minimise(prices.T @ (1.0 * (kinks.less & ~kinks.unique).ravel()))

    monkeypatch.setattr(price_rule, "_choose", least)
    net = make()
    assert pp_robust.clear(net, market).bus["lmp"].max() < 30
    assert set(pp_robust.verify(net).findings["check"]) == {"price_rule"}
    del net.res_market_bus["lmp_side"]
    assert set(pp_robust.verify(net).findings["check"]) == {"price_rule"}


@pytest.mark.parametrize("market", ["day_ahead", "real_time", "security"])
def test_the_audit_finds_a_false_claim_that_no_more_can_be_served(market):
    net = merit_order([60])
    pp_robust.clear(net, market)
    net.res_market_bus["lmp_side"] = -1.0
    assert set(pp_robust.verify(net).findings["check"]) == {"price_rule"}


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize(("load", "lmp"), [(29_995, 200), (30_000, 200.001), (39_995, 200.001)])
def test_two_steps_of_nearly_one_price_make_no_false_kink(market, load, lmp):
    net = one_bus([load], (900.0, 0.0, 50_000.0, {}), (0.0, 0.0, 50_000.0, {}))
    net.poly_cost = net.poly_cost.iloc[:1]
    steps = [[0, 30_000, 200.0], [30_000, 40_000, 200.001], [40_000, 50_000, 200.002]]
    pp.create_pwl_cost(net, 1, "gen", steps)
    result = audited(net, market=market)
    assert result.bus["lmp"].tolist() == pytest.approx([lmp], abs=1e-7)
    assert result.period["price_unique"].tolist() == [load != 30_000]
