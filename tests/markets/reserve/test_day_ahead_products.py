"""Reserve offers and products in the day-ahead market, worked by hand."""

import pandapower as pp
import pandas as pd
import pytest

import pp_robust
from pp_robust import create_reserve_offer as offer
from pp_robust import create_reserve_product as product
from pp_robust import create_reserve_requirement as require
from tests.support.nets import audited, paid, scarce_reserve, wide
from tests.support.reserve_market import two_units


def test_an_offer_sets_the_ump_and_only_the_award_is_paid():
    net = two_units()
    net.load["uncertainty_mw"] = 15.0
    net.gen["reserve_up_cost"], net.gen["reserve_down_cost"] = [1.0, 4.0], [2.0, 3.0]
    result = audited(net)
    assert result.unit["reserve_up_mw"].tolist() == pytest.approx([0, 15])
    assert result.unit["reserve_down_mw"].tolist() == pytest.approx([15, 0])
    assert result.bus[["lmp", "ump_up", "ump_down"]].iloc[0].tolist() == pytest.approx([30, 4, -2])
    assert result.cost == pytest.approx(1600 + 4 * 15 + 2 * 15)
    assert paid(result, "gen", "reserve") == pytest.approx(90)
    assert result.profit["profit"].tolist() == pytest.approx([2000, 0])
    assert result.robust


def test_the_ump_is_the_offer_plus_the_lost_margin():
    net = scarce_reserve()
    pp_robust.set_profile(net, "gen", "reserve_up_cost", pd.DataFrame({0: [3.0]}))
    assert audited(net, period_minutes=15).bus["ump_up"].tolist() == pytest.approx([23])


def test_a_load_and_a_storage_undercut_the_units():
    net = two_units(reserve_up_cost=9.0)
    pp.create_storage(net, 0, 0, 100, soc_percent=50, min_p_mw=-5, max_p_mw=5, controllable=True)
    net.storage["final_soc_percent"], net.storage["reserve_up_cost"] = 50.0, 1.0
    pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=10)
    pp.create_poly_cost(net, 1, "load", -100.0)
    net.load.loc[1, ["max_reserve_up_mw", "reserve_up_cost"]] = 4.0, 2.0
    require(net, 12.0)
    result = audited(net)
    assert result.reserve["up_price"].tolist() == pytest.approx([9])
    assert result.unit["reserve_up_mw"].tolist() == pytest.approx([0, 3, 5])
    assert result.load["reserve_up_mw"].tolist() == pytest.approx([0, 4])


@pytest.mark.parametrize(("counts", "cost"), [(None, 10), ([], 5 + 5 * 7)])
def test_a_better_product_stands_in_where_it_is_cheaper(counts, cost):
    net = two_units(reserve_up_cost=7.0)
    require(net, 5.0, product="regulation_up")
    require(net, 5.0, product="spinning", counts=counts)
    offer(net, "regulation_up", 1, 1.0)
    assert audited(net).cost == pytest.approx(1600 + cost)


def test_a_fast_unit_stays_off_to_sell_non_spinning_reserve():
    net = two_units([100.0, 100.0], committable=True, initial_status_h=-5.0, low=10.0)
    require(net, 25.0, product="non_spinning")
    offer(net, "non_spinning", 1, 1.5, offline_mw=30.0)
    result = audited(net)
    assert wide(result.award, "offline_mw").tolist() == [[0, 25], [0, 25]]
    assert result.product["price"].tolist() == pytest.approx([1.5, 1.5])
    assert result.cost == pytest.approx(2 * (1000 + 37.5))


def test_a_requirement_that_is_wholly_short_costs_its_shortage_price():
    net = two_units(max_reserve_up_mw=0.0)
    require(net, 10.0)
    assert audited(net, reserve_shortage_price=5.0).reserve["up_price"].tolist() == pytest.approx(
        [5]
    )


def test_regulating_narrows_the_range_and_is_made_whole():
    net = two_units(105.0, regulation_min_p_mw=20.0, regulation_cost=7.0)
    product(net, "regulation_down", eligible="offers")
    offer(net, "regulation_down", 1)
    require(net, down_mw=5.0, product="regulation_down")
    result = audited(net)
    assert result.unit["p_mw"].tolist() == pytest.approx([80, 25])
    assert result.cost == pytest.approx(800 + 750 + 7)
    assert result.profit["uplift"].tolist() == pytest.approx([0, 20 * 20 + 7])


@pytest.mark.parametrize(
    ("share", "most"), [(None, 10), ("output", 10), ("rate", 5), ("mean_rate", 10)]
)
def test_awards_share_the_ramp(share, most):
    """Gen 1 uses 30 of its 60 MW an hour to follow the load."""
    net = two_units([120.0, 150.0], ramp_up_mw_per_h=60.0)
    net.gen.loc[0, "min_p_mw"] = 100.0
    product(net, "spinning", shares_ramp=share)
    require(net, product="spinning", shortage_price=100.0)
    pp_robust.set_profile(net, "market_reserve", "up_mw", pd.DataFrame({0: [0.0, 50.0]}))
    assert audited(net).product["held_mw"].tolist() == pytest.approx([0, most])
