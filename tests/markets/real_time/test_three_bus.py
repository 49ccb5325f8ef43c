"""The paper's three-bus system. Its t = 1 is period 0; two of its misprints are corrected."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pp_robust
from tests.support.nets import wide


def cleared(net, **options):
    result = pp_robust.clear(net, **options)
    report = pp_robust.verify(net)
    assert report.ok, report
    return result


def assert_table(table, expected, periods=None, by="element"):
    for column, values in expected.items():
        assert_allclose(wide(table, column, by)[:periods], values, atol=1e-6, err_msg=column)


def profit(result, gen):
    money = result.settlement.query(f"et == 'gen' and element == {gen}")
    costs = result.unit.query(f"element == {gen} and period <= {money['period'].max()}")
    return money["amount"].sum() - costs["cost"].sum()


def without_line_limits(scenario):
    net = pp_robust.cases.three_bus()
    net.line["max_loading_percent"] = 1e4
    if scenario == 2:
        net.gen.loc[0, "max_p_mw"] = 150.0
        pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [80, 90, 85]}))
    return net


def test_tables_4_to_6_all_periods():
    result = cleared(pp_robust.cases.three_bus())
    assert result.robust and result.cost == pytest.approx(1380.9375)
    units = {
        "p_mw": [[126.5, 13.5], [131.65, 23.35], [143.6, 23.4]],
        "capacity_reserve_up_mw": [[53.5, 66.5], [48.35, 56.65], [36.4, 56.6]],
        "ramp_reserve_up_mw": [[19.85, 0.15], [13.05, 9.95], [25, 10]],
        "ramp_up_price": [[0, 15], [0, 7.5], [0, 0]],
        **dict.fromkeys(("capacity_up_price", "capacity_down_price", "ramp_down_price"), 0),
    }
    assert_table(result.unit, units)
    assert_table(result.bus, {"lmp": [[10, 10, 10], [10, 32.5, 23.5], [10, 32.5, 23.5]]}, by="bus")
    assert_table(
        result.settlement.query("item == 'reserve'"),
        {"amount": [[0, 0.5625], [0, 18.65625], [0, 0]]},
    )
    assert profit(result, 1) == pytest.approx(56.25)
    assert result.period["valuable_ramp_up_mw"].tolist() == pytest.approx([0.15, 9.95, 0])
    assert result.period["available_ramp_up_mw"].tolist() == pytest.approx([20, 23, 35])


def test_the_policy_of_the_last_period():
    policy = pp_robust.clear(pp_robust.cases.three_bus()).policy.query("period == 2")
    gains = policy.set_index(["element", "source_element"])["gain"].to_dict()
    assert gains == pytest.approx({(0, 1): 0.4, (1, 0): 1, (1, 1): 0.6})


def test_a_whole_memory_changes_nothing_since_the_policy_stays_causal():
    assert cleared(pp_robust.cases.three_bus(), policy_memory=9).cost == pytest.approx(1380.9375)


def test_tables_4_and_5_first_period():
    result = cleared(pp_robust.cases.three_bus(), settle="first")
    units = {
        "p_mw": [[126.5, 13.5]],
        "capacity_reserve_up_mw": [[53.5, 66.5]],
        "ramp_reserve_up_mw": [[25, 10]],
        "capacity_up_price": 0,
        "ramp_up_price": [[0, 15]],
    }
    assert_table(result.unit, units, 1)
    assert_table(result.bus, {"lmp": [[10, 25, 19], [np.nan] * 3, [np.nan] * 3]}, by="bus")
    assert profit(result, 1) == pytest.approx(37.5)


def test_tables_7_and_8_the_ramping_product_curtails():
    net = pp_robust.cases.three_bus()
    result = cleared(net, ramping="frp", settle="first", shortage_price=500)
    assert not result.robust and profit(result, 1) == pytest.approx(-15.75)
    assert_table(result.unit, {"p_mw": [[135.8, 4.2], [140.8, 14.2], [143.6, 23.4]]})
    assert_table(result.bus, {"lmp": [[10, 10, 10], [10, 40, 28], [10, 25, 19]]}, by="bus")
    assert_table(result.reserve, {"up_mw": [[25.5], [23], [0]], "down_mw": 0, "up_price": 0})

    net.gen["initial_p_mw"] = wide(result.unit, "p_mw")[0]
    pp_robust.set_profile(net, "load", "p_mw", pd.DataFrame({0: [97.5, 95], 1: [68, 72]}))
    pp_robust.set_profile(net, "load", "uncertainty_mw", pd.DataFrame({0: [0, 8], 1: [0, 3]}))
    result = cleared(net, ramping="frp", shortage_price=500)
    assert_table(result.unit, {"p_mw": [[142, 14.2], [143.6, 23.4]]})
    assert_table(result.load, {"shed_mw": [[9.3, 0], [0, 0]]})
    assert_table(result.bus, {"lmp": [[10, 500, 304], [10, 25, 19]]}, by="bus")
    assert_table(result.reserve, {"up_mw": [[12.5], [0]], "down_mw": [[9.5], [0]], "down_price": 0})


def test_the_robust_dispatch_serves_the_same_loads_in_full():
    net = pp_robust.cases.three_bus()
    pp_robust.clear(net, shortage_price=500)
    moved = pp_robust.redispatch(net, load=pd.DataFrame({0: [0, 7.5, 0], 1: [0, 3, 1]}))
    assert moved.inside and not moved.unanswered_mw.any()
    assert_allclose(wide(moved.unit, "p_mw"), [[126.5, 13.5], [142, 23.5], [144, 24]])
    assert (moved.branch["p_from_mw"].abs() <= moved.branch["limit_mw"] + 1e-9).all()
    paid = moved.settlement.query("period == 1 and et == 'load'")["amount"]
    assert paid.tolist() == pytest.approx([-7.5 * 32.5 / 4, -3 * 23.5 / 4])


@pytest.mark.parametrize(
    ("scenario", "p_mw", "lmp", "price", "credits"),
    [(1, [140, 0], 10, 0, [0, 0]), (2, [134.5, 5.5], 25, 15, [58.125, 37.5])],
)
def test_tables_9_to_12(scenario, p_mw, lmp, price, credits):
    product = cleared(without_line_limits(scenario), ramping="frp", settle="first")
    robust = cleared(without_line_limits(scenario), settle="first")
    for result, item in ((product, "required_reserve"), (robust, "reserve")):
        assert_table(result.unit, {"p_mw": [p_mw]}, 1)
        assert_table(result.bus, {"lmp": lmp}, 1, "bus")
        paid = result.settlement[result.settlement["item"] == item].query("et == 'gen'")
        # Downward prices are not unique, and not in the tables.
        down = (result.unit["ramp_down_price"] * result.unit["ramp_reserve_down_mw"]).fillna(0)[:2]
        assert_allclose(paid["amount"] - down.to_numpy() / 4, credits, atol=1e-6)
    assert_table(product.reserve, {"up_price": price, "down_price": 0}, 1)
    units = {
        "capacity_reserve_up_mw": [[40, 80] if scenario == 1 else [15.5, 74.5]],
        "ramp_reserve_up_mw": [[25, 10]],
        "capacity_up_price": [[price, 0]],
        "ramp_up_price": [[0, price]],
    }
    assert_table(robust.unit, units, 1)


def test_a_degenerate_first_period_price_is_that_of_tightening():
    result = pp_robust.clear(without_line_limits(1), settle="first")
    assert_table(result.unit, {"capacity_down_price": [[0, 15]], "ramp_down_price": [[0, 15]]}, 1)


@pytest.mark.parametrize(
    ("scenario", "cost", "lmp"), [(1, 1171.875, [2.5, 10, 17.5]), (2, 1238.75, [10, 40, 25])]
)
def test_case_3_over_all_periods(scenario, cost, lmp):
    result = cleared(without_line_limits(scenario))
    assert result.cost == pytest.approx(cost)
    assert_allclose(wide(result.bus, "lmp", "bus")[:, 0], lmp)
