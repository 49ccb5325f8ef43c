"""Costs and limits, above all where `rundcopp` is wrong and so no oracle."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from tests.support.nets import add_gen, assert_replays, empty_net, two_bus, wide


def one_bus(price=10.0, load=0.0):
    net = empty_net(1)
    add_gen(net, 0, price)
    pp.create_load(net, 0, load)
    return net


def bidder(net):
    return pp.create_load(net, 0, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=80.0)


def test_a_load_keeps_the_signs_of_its_square_and_constant():
    net = one_bus()
    pp.create_poly_cost(net, bidder(net), "load", -30.0, cp0_eur=7.0, cp2_eur_per_mw2=0.25)
    result = pp_robust.clear(net)
    assert result.load["p_mw"].tolist() == pytest.approx([0, 40], abs=1e-3)
    assert result.cost == pytest.approx(400 - 1200 + 400 + 7)
    assert_replays(net)


def test_a_two_step_bid_buys_only_the_step_above_the_price():
    net = one_bus()
    pp.create_pwl_cost(net, bidder(net), "load", [[0, 30, -25], [30, 80, -5]])
    result = pp_robust.clear(net)
    assert result.load["p_mw"].tolist() == [0, 30]
    assert result.cost == pytest.approx(300 - 750)


def test_a_piecewise_cost_leaves_other_constants_alone():
    net = two_bus()
    net.poly_cost = net.poly_cost.iloc[:1].assign(cp0_eur=100.0)
    pp.create_pwl_cost(net, 1, "gen", [[0, 10, 20], [10, 25, 40]])  # the last segment extends
    result = pp_robust.clear(net)
    assert result.cost == pytest.approx(600 + 200 + 800)
    assert result.bus["lmp"].tolist() == [10, 40]


def test_the_cost_of_a_gen_out_of_service_touches_no_other():
    net = two_bus()
    add_gen(net, 0, 1.0, in_service=False)
    net.gen = net.gen.iloc[::-1]
    assert pp_robust.clear(net).cost == pytest.approx(1400)


def test_a_fixed_gen_is_scaled_and_paid_for():
    net = two_bus()
    add_gen(net, 1, 50.0, controllable=False, p_mw=20.0, scaling=0.5)
    result = pp_robust.clear(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([50, 20, 10])
    assert result.cost == pytest.approx(500 + 600 + 500)


def test_no_cost_row_is_free_and_an_empty_limit_is_no_limit():
    net = two_bus()
    pp.create_sgen(net, 1, 0.0, controllable=True, min_p_mw=0.0, max_p_mw=200.0)
    net.gen.loc[1, "min_p_mw"] = np.nan
    with pytest.warns(pp_robust.MarketWarning, match="min_p_mw is empty for gen 1"):
        result = pp_robust.clear(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([50, -170, 200])


def test_all_assumptions_come_in_one_warning():
    net = two_bus()
    net.poly_cost, net.line["max_loading_percent"], net.gen["min_up"] = net.poly_cost[:0], np.nan, 3
    with pytest.warns(pp_robust.MarketWarning) as caught:
        assert pp_robust.clear(net).cost == pytest.approx(80)
    (text,) = (str(own.message) for own in caught if own.category is pp_robust.MarketWarning)
    assert all(part in text for part in ("no costs", "no limit", "Did you mean 'min_up_h'"))


def test_storage_gives_no_more_than_it_holds():
    net = one_bus(load=50.0)
    pp.create_storage(
        net, 0, 0.0, 20.0, soc_percent=40.0, controllable=True, min_p_mw=-30, max_p_mw=30
    )
    assert pp_robust.clear(net).unit["p_mw"].tolist() == [42, -8]
    assert pp_robust.clear(net, period_minutes=30).unit["p_mw"].tolist() == [34, -16]


def test_storage_shifts_energy_at_its_losses_and_ends_as_full():
    net = two_bus(load=[20.0, 80.0])
    pp.create_storage(
        net, 1, 0.0, 100.0, soc_percent=50.0, controllable=True, min_p_mw=-30, max_p_mw=10
    )
    net.storage[["charge_efficiency_percent", "discharge_efficiency_percent"]] = 90.0, 80.0
    unit = pp_robust.clear(net).unit.query("et == 'storage'")
    assert unit["p_mw"].tolist() == pytest.approx([10, -7.2])
    assert unit["energy_mwh"].tolist() == pytest.approx([59, 50])
    assert_replays(net)


def test_full_storage_cannot_burn_power_at_a_negative_price():
    net = one_bus(price=-10.0, load=50.0)
    pp.create_storage(
        net, 0, 0.0, 20.0, soc_percent=100.0, controllable=True, min_p_mw=-30, max_p_mw=30
    )
    net.storage["charge_efficiency_percent"] = 50.0
    assert pp_robust.clear(net).cost == pytest.approx(-500)


def test_limits_and_costs_follow_their_profiles():
    net = two_bus(load=[80.0, 80.0, 80.0])
    pp_robust.set_profile(net, "line", "max_loading_percent", pd.DataFrame({0: [100, 50, 100]}))
    pp_robust.set_profile(net, "gen", "max_p_mw", pd.DataFrame({0: [100, 100, 10]}))
    pp_robust.set_profile(net, "poly_cost", "cp1_eur_per_mw", pd.DataFrame({1: [30, 35, 40]}))
    result = pp_robust.clear(net)
    assert wide(result.unit, "p_mw")[:, 0] == pytest.approx([50, 25, 10])
    assert wide(result.bus, "lmp", "bus").tolist() == [[10, 30], [10, 35], [40, 40]]
    assert_replays(net)


def test_a_period_in_which_nothing_can_move_has_no_price():
    net = two_bus(load=[0.0, 40.0])
    net.gen["min_p_mw"] = 10.0
    result = pp_robust.clear(net)
    assert result.bus["lmp"].isna().tolist() == [True, True, False, False]
    assert result.settlement["amount"].notna().all()


def test_a_reserve_requirement_is_priced_at_the_cost_of_making_room():
    net = two_bus(limit=500.0)
    net.gen["max_reserve_up_mw"] = [np.nan, 5.0]
    pp_robust.create_reserve_requirement(net, up_mw=35.0)
    result = pp_robust.clear(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([70, 10])
    assert result.reserve["up_price"].item() == pytest.approx(20)
    paid = result.settlement.query("item == 'required_reserve'")["amount"]
    assert paid.tolist() == pytest.approx([600, 100, -700])


def test_idle_storage_leaves_no_price_spread_that_it_could_earn():
    net = two_bus(load=[50.0, 50.0, 20.0])
    pp.create_storage(
        net, 1, 0.0, 99.0, soc_percent=50.0, controllable=True, min_p_mw=-5, max_p_mw=5
    )
    net.storage["charge_efficiency_percent"] = 80.0
    lmp = wide(pp_robust.clear(net).bus, "lmp", "bus")[:, 1]
    assert lmp.max() <= lmp.min() / 0.8 + 1e-9
    assert_replays(net)


def test_a_bid_that_nothing_can_supply_costs_nothing():
    net = two_bus()
    load = pp.create_load(
        net, pp.create_bus(net, 110.0), 5.0, controllable=True, min_p_mw=0, max_p_mw=9
    )
    pp.create_poly_cost(net, load, "load", -30.0, cp0_eur=40.0)
    assert pp_robust.clear(net).cost == pytest.approx(1400)
    assert_replays(net)
    net.load.loc[load, "min_p_mw"] = 2.0
    with pytest.raises(pp_robust.InfeasibleError, match="2 MW of load is cut off"):
        pp_robust.clear(net)


def test_the_cost_row_that_drop_elements_leaves_is_only_warned_of():
    net = two_bus()
    pp.toolbox.drop_elements(net, "gen", [add_gen(net, 0, 1.0)])
    with pytest.warns(pp_robust.MarketWarning, match=r"row 2 of net.poly_cost \(gen 2\)"):
        assert pp_robust.clear(net).cost == pytest.approx(1400)
