"""Faulty and unread inputs of reserve, and what survives a file or other units."""

import copy

import numpy as np
import pandapower as pp
import pytest

import pp_robust
from pp_robust import create_reserve_offer as offer
from pp_robust import create_reserve_product as product
from pp_robust import create_reserve_requirement as require
from pp_robust.verification.per_unit import in_per_unit
from pp_robust_converters.per_unit import Base
from tests.support.nets import assert_same_net, audited, two_bus
from tests.support.reserve_market import mixed, two_units
from tests.support.warned import notes_of, vary

MARKETS = ("day_ahead", "worst_case", "real_time", "security")


def spinning():
    net = two_units()
    require(net, 10.0, product="spinning", shortage_price=[(2, 5.0), (None, np.inf)])
    offer(net, "spinning", 1, 7.0, zones=[1, "north"])
    return net


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: require(net, 5.0, product="spining"), "Did you mean 'spinning'"),
        (lambda net: require(net, 5.0, product="regulation_down"), "Give down_mw"),
        (lambda net: require(net, 5.0, product="spinning"), "required in that zone already"),
        (lambda net: require(net, 5.0, shortage_price=[(5, 9.0), (None, 3.0)]), "9 or more"),
        (lambda net: require(net, 5.0, shortage_price=[5, 9.0]), "pairs of"),
        (lambda net: require(net, 5.0, counts=[]), "Only a requirement for a product"),
        (lambda net: product(net, "spinning"), "exists"),
        (lambda net: product(net, "fast"), "direction is None"),
        (lambda net: product(net, "fast", "up", counts_for="slow"), "no reserve product 'slow'"),
        (lambda net: offer(net, "spinning", 1), "already"),
        (lambda net: offer(net, "supplemental", 9), "gen"),
        (lambda net: offer(net, "supplemental", ("line", 0)), "sells no reserve"),
        (lambda net: offer(net, "supplemental", 0, -1.0), "0 or more"),
        (lambda net: offer(net, "regulation_down", 0, offline_mw=5.0), "no downward reserve"),
    ],
)
def test_a_faulty_call_leaves_the_net_alone(call, message):
    net = spinning()
    before = copy.deepcopy(net)
    with pytest.raises(pp_robust.InputError, match=message):
        call(net)
    assert_same_net(net, before)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("gen", "reserve_up_cost", -1.0, "0 or more"),
        ("gen", "reserve_up_cost", np.inf, "finite"),
        ("market_reserve", "product", "other", "no such product"),
        ("market_reserve", "down_mw", 3.0, "other direction"),
        ("market_reserve", "counts", "supplemental", "Only these can count"),
        ("market_reserve", "step_1_price", np.nan, "together with step_1_mw"),
        ("market_reserve_product", "counts_for", "spinning", "circle"),
        ("market_reserve_product", "direction", "Up", "Choose from"),
        ("market_reserve_offer", "unit", "gen.7", "dropped"),
    ],
)
def test_a_faulty_cell_is_named(table, column, value, message):
    net = spinning()
    net[table][column] = value
    with pytest.raises(pp_robust.InputError, match=f"net.{table}.{column} .*{message}"):
        pp_robust.clear(net)


@pytest.mark.parametrize("form", ["json", "excel"])
def test_the_tables_survive_a_file(form, tmp_path):
    net = spinning()
    require(net, 4.0, product="spinning", zone=1)
    pp_robust.create_hub(net, [0], "7")
    cost = pp_robust.clear(net).cost
    path = str(tmp_path / ("net.json" if form == "json" else "net.xlsx"))
    getattr(pp, f"to_{form}")(net, path)
    net = getattr(pp, f"from_{form}")(path)
    assert pp_robust.verify(net).ok
    assert audited(net).cost == pytest.approx(cost) == 1600 + 2 * 5 + 8 * 7


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
@pytest.mark.parametrize("market", MARKETS)
def test_kilowatts_and_won_give_the_same_market(market):
    net = mixed(2)
    cost = pp_robust.clear(net, market, budget=1).cost
    small = in_per_unit(net, Base(3, -3))
    pp_robust.set_options(small, shortage_price=1e6)
    assert audited(small, market=market, budget=1).cost == pytest.approx(cost)


@pytest.mark.parametrize("market", MARKETS)
def test_an_offer_that_nothing_asks_for_is_named(market):
    net = two_units()
    offer(net, "spinning", 1, 7.0)
    assert "No requirement in service asks for" in notes_of(pp_robust.clear, net, market)[1][0]


@pytest.mark.parametrize("market", ["day_ahead", "worst_case"])
def test_the_ramp_of_uncertain_wind_is_named_and_passed_over(market):
    net = two_units([120.0, 120.0])
    pp.create_sgen(net, 0, 0.0, controllable=True, min_p_mw=0.0, uncertainty_mw=2.0)
    vary(net, "sgen", "max_p_mw", [5.0, 15.0])
    cost = pp_robust.clear(net, market).cost
    net.sgen["ramp_up_mw_per_h"] = 1.0
    with pytest.warns(pp_robust.MarketWarning, match="ramp_up_mw_per_h is not read for sgen 0"):
        assert audited(net, market=market).cost == pytest.approx(cost)


def test_typical_offers_are_a_share_of_the_cost_and_give_a_ump():
    net = two_bus(limit=500.0)
    net.poly_cost = net.poly_cost.iloc[:1].assign(cp2_eur_per_mw2=0.05)
    pp.create_pwl_cost(net, 1, "gen", [[0, 50, 20.0], [50, 200, 40.0]])
    plain = copy.deepcopy(net)
    assert "reserve_up_cost" not in set(pp_robust.add_typical_data(plain)["column"])
    pp_robust.add_typical_data(net, reserve_offers=True)
    assert net.gen["reserve_up_cost"].tolist() == pytest.approx([3, 6])
    assert net.gen["reserve_down_cost"].tolist() == pytest.approx([1.5, 3])
    assert (audited(net).bus["ump_up"] >= 3 - 1e-6).all()
