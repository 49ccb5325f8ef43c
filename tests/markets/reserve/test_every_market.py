"""Reserve offers, requirements and products in each market, worked by hand."""

import numpy as np
import pandapower as pp
import pytest

import pp_robust
from pp_robust import create_reserve_offer as offer
from pp_robust import create_reserve_product as product
from pp_robust import create_reserve_requirement as require
from tests.support.nets import add_gen, audited, faults, paid, two_bus, wide
from tests.support.reserve_market import two_units
from tests.support.warned import vary

MARKETS = {
    "day_ahead": {},
    "worst_case": {"market": "worst_case"},
    "real_time": {"market": "real_time"},
    "first": {"market": "real_time", "settle": "first"},
    "frp": {"market": "real_time", "ramping": "frp"},
    "security": {"market": "security"},
}
everywhere = pytest.mark.parametrize("market", MARKETS.values(), ids=list(MARKETS))


def cascade():
    """Gen 1 ramps 10 MW in 5 minutes and 20 in 10, so gen 0 must give up 5 MW of energy."""
    net = two_units(ramp_up_mw_per_h=120.0)
    require(net, 5.0, product="regulation_up")
    require(net, 20.0, product="spinning")
    require(net, 10.0, product="supplemental")
    offer(net, "regulation_up", 1, 6.0)
    offer(net, "regulation_up", 0, max_mw=0.0)
    offer(net, "spinning", 1, 2.0)
    offer(net, "supplemental", 1, 1.0)
    return net


@everywhere
def test_prices_cascade(market):
    result = audited(cascade(), **market)
    assert result.product["price"].tolist() == pytest.approx([24, 20, 1])
    assert wide(result.award, "mw", product="spinning").tolist() == [pytest.approx([5, 15])]
    assert result.cost == pytest.approx(950 + 750 + 5 * 6 + 15 * 2 + 10)
    assert paid(result, "load", "product_reserve") == pytest.approx(-(5 * 24 + 20 * 20 + 10))


@everywhere
def test_an_offer_may_name_its_zone(market):
    net = two_units(reserve_up_cost=3.0)
    offer(net, "spinning", 0, zones=["north"])
    require(net, 10.0, product="spinning")
    require(net, 4.0, product="spinning", zone="north")
    result = audited(net, **market)
    assert result.product["price"].tolist() == pytest.approx([3, 17])
    assert result.award["price"].tolist() == pytest.approx([20, 3])


@everywhere
@pytest.mark.parametrize("name", [None, "spinning"])
def test_the_loads_of_a_zone_pay_for_its_requirement(market, name):
    net = two_bus(120.0, limit=500.0)
    net.bus["zone"], net.gen["reserve_up_cost"] = ["west", "east"], [1.0, 2.0]
    pp.create_load(net, 0, 10.0)
    require(net, 6.0, zone="west", product=name)
    result = audited(net, period_minutes=15, **market)
    assert result.cost == pytest.approx((940 + 36 * 30 + 6) / 4)
    item = "product_reserve" if name else "required_reserve"
    bills = result.settlement[result.settlement["item"] == item].query("et == 'load'")
    assert bills.set_index("element")["amount"].to_dict() == pytest.approx({1: -6 * 21 / 4})
    if not name:
        assert result.unit["reserve_up_mw"].tolist() == pytest.approx([6, 0])
        assert result.reserve["up_price"].tolist() == pytest.approx([21])


@everywhere
@pytest.mark.parametrize("name", [None, "spinning"])
@pytest.mark.parametrize(("mw", "price", "cost"), [(18, 8, 25 + 24), (40, 20, 65 + 20 * 20)])
def test_shortage_is_priced_step_by_step(market, name, mw, price, cost):
    net = two_units(max_reserve_up_mw=10.0)
    require(net, mw, product=name, shortage_price=[(5, 5.0), (5, 8.0)])
    result = audited(net, **market)
    found = result.product["price"] if name else result.reserve["up_price"]
    assert (found.iloc[0], result.cost) == pytest.approx((price, 1600 + cost))


@everywhere
def test_a_regulating_unit_keeps_its_range(market):
    net = two_units(105.0, regulation_min_p_mw=20.0, regulation_cost=7.0)
    product(net, "regulation_down", eligible="offers")
    offer(net, "regulation_down", 1)
    require(net, down_mw=5.0, product="regulation_down")
    result = audited(net, **market)
    assert result.unit["p_mw"].tolist() == pytest.approx([80, 25])
    assert result.cost == pytest.approx(800 + 750 + 7)


@everywhere
@pytest.mark.parametrize("out", [False, True])
def test_a_unit_that_is_off_sells_non_spinning_reserve_unless_it_is_out(market, out):
    net = two_units([100.0, 100.0], committable=True, initial_status_h=-5.0, low=10.0)
    net.poly_cost.loc[1, "cp0_eur"] = 5000.0
    require(net, 25.0, product="non_spinning", shortage_price=50.0)
    offer(net, "non_spinning", 1, 1.5, offline_mw=30.0)
    if out:
        pp_robust.create_outage(net, "gen", 1, 1, 2)
    result = audited(net, **market)
    assert wide(result.award, "offline_mw")[:, 1].tolist() == [25, 0 if out else 25]
    assert result.cost == pytest.approx(2000 + 37.5 + (25 * 50 if out else 37.5))


@everywhere
def test_a_storage_and_a_load_sell_a_product(market):
    """The storage has energy for 3 MW."""
    net = two_units(reserve_up_cost=9.0)
    pp.create_storage(net, 0, 0, 6, soc_percent=50, min_p_mw=-5, max_p_mw=5, controllable=True)
    net.storage["final_soc_percent"] = 50.0
    pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=10)
    pp.create_poly_cost(net, 1, "load", -100.0)
    offer(net, "spinning", ("load", 1), 2.0, max_mw=4.0)
    require(net, 12.0, product="spinning")
    result = audited(net, **market)
    assert result.award.groupby("et")["mw"].sum().to_dict() == pytest.approx(
        {"gen": 5, "load": 4, "storage": 3}
    )
    assert result.product["price"].tolist() == pytest.approx([9])


@everywhere
def test_a_requirement_that_cannot_be_met_is_named(market):
    net = two_units()
    require(net, 90.0, product="spinning", shortage_price=np.inf)
    with pytest.raises(
        pp_robust.InfeasibleError, match="10 MW less 'spinning' than row 0"
    ) as error:
        pp_robust.clear(net, reserve_shortage_price=50.0, **market)
    assert error.value.limits == [("market_reserve", 0, "up_mw")]


@everywhere
def test_the_audit_finds_a_changed_figure(market):
    net = cascade()
    pp_robust.clear(net, **market)
    for table, column, check in (
        ("res_market_award", "mw", "award"),
        ("res_market_award", "price", "product_price"),
        ("res_market_product", "shadow_price", "product_price"),
        ("res_market_product", "short_mw", "requirement"),
        ("market_reserve_offer", "price", "cost" if "settle" in market else "equilibrium"),
        ("market_reserve", "up_mw", "requirement"),
    ):
        assert check in faults(net, lambda own, t=table, c=column: own[t].update(own[t][c] + 3.0))


@everywhere
def test_a_price_that_an_award_sets_is_explained(market):
    """Gen 1 is full, so more load takes a MW of gen 0's award, which gen 2 must then hold."""
    net = two_units(150.0, high=60.0)
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 5.0
    add_gen(net, 0, 90.0, committable=False, reserve_up_cost=7.0)
    require(net, 20.0, product="spinning")
    audited(net, **market)
    row = pp_robust.explain_price(net, 0).units.iloc[0]
    assert row[["element", "held_by"]].tolist() == [0, "reserve"]
    assert row[["marginal_cost", "opportunity_cost"]].tolist() == pytest.approx([10, 7])


def test_a_deviation_that_fails_beside_products_names_them():
    net = two_units()
    net.load["uncertainty_mw"] = 30.0
    require(net, 60.0, product="spinning")
    with pytest.raises(pp_robust.InfeasibleError, match=r"net\.market_reserve"):
        pp_robust.clear(net)


def uncertain():
    net = two_units()
    net.load["uncertainty_mw"] = 15.0
    net.gen["reserve_up_cost"], net.gen["reserve_down_cost"] = [1.0, 4.0], [2.0, 3.0]
    return net


def test_the_policy_follows_the_offers_and_the_sources_pay_them():
    result = audited(uncertain(), market="real_time")
    # One gain serves both ways, and gen 0 has no headroom: 4 + 3 is less than 20 + 1 + 2.
    assert result.unit["reserve_up_mw"].tolist() == pytest.approx([0, 15])
    assert result.cost == pytest.approx(1600 + 7 * 15)
    assert paid(result, "gen", "reserve") == pytest.approx(-paid(result, "load", "uncertainty"))
    assert paid(result, "gen", "reserve") == pytest.approx(7 * 15)


def test_an_offer_is_part_of_the_ulmp():
    result = audited(uncertain(), market="worst_case")
    assert result.unit["reserve_up_mw"].tolist() == pytest.approx([15, 0])
    assert result.cost == pytest.approx(1000 + 35 * 30 + 15)
    assert result.bus[["lmp", "ulmp"]].iloc[0].tolist() == pytest.approx([30, 31])


def test_a_rule_bounds_the_worst_case_with_offers_and_products():
    """Twelve periods have too many vertices to try."""
    net = uncertain()
    vary(net, "load", "p_mw", [120.0] * 12)
    require(net, 10.0, product="spinning")
    offer(net, "spinning", 1, 2.0)
    result = audited(net, market="worst_case", budget=4)
    assert result.cost == pytest.approx(12 * 1620 + 4 * (15 * 30 + 15))
    assert result.run["upper_bound"].iloc[0] >= result.cost - 1e-6
    assert result.robust


@pytest.mark.parametrize("market", ["real_time", "worst_case"])
def test_a_load_that_names_a_price_covers_deviations(market):
    net = two_units([120.0], max_reserve_up_mw=0.0)
    net.load["uncertainty_up_mw"], net.gen.loc[0, "max_reserve_up_mw"] = 5.0, 0.0
    pp.create_load(net, 0, 0, controllable=True, min_p_mw=0, max_p_mw=10)
    pp.create_poly_cost(net, 1, "load", -100.0)
    net.load.loc[1, "max_reserve_up_mw"] = 8.0
    warned = pytest.warns(pp_robust.MarketWarning, match="give a reserve_up_cost")
    with warned, pytest.raises(pp_robust.InfeasibleError):
        pp_robust.clear(net, market=market)
    net.load.loc[1, "reserve_up_cost"] = 2.0
    result = audited(net, market=market)
    assert result.robust
    assert result.load["reserve_up_mw"].tolist() == pytest.approx([0, 5])
    assert result.cost == pytest.approx(1900 - 1000 + 10 + (500 if market == "worst_case" else 0))
